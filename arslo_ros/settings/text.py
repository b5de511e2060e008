"""Users' text: files in whichever usual encoding they were saved, and names in a terminal."""

import codecs
import io
import os
import re
from typing import TextIO

from arslo_ros.errors import ArsloError, SettingsError

__all__ = ["open_text", "printable"]

_SAMPLE_BYTES = 4096
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_CODE_PAGE_FALLBACK = "arslo_ros.cp1252"


def open_text(path: str | os.PathLike[str], *, error: type[ArsloError] = SettingsError) -> TextIO:
    """Open `path` for reading as a stream, with every kind of line end turned into a newline.

    UTF-8 and UTF-16 are recognised with or without a byte-order mark, and UTF-32 with one.
    Bytes that are not UTF-8 are read as Windows-1252, so reading never fails on a legacy code
    page: digits and punctuation are the same in all of them.

    Raises `error` when the file cannot be opened or is not text.
    """
    try:
        stream = open(path, "rb")  # noqa: SIM115 - the caller closes it, through the wrapper
    except OSError as cause:
        raise error(f"{path}: cannot be read: {cause.strerror}. Check the path.") from cause
    encoding = _encoding(stream.peek(_SAMPLE_BYTES)[:_SAMPLE_BYTES])
    if encoding is None:
        stream.close()
        raise error(f"{path}: this is not a text file. Save it as plain text, in UTF-8.")
    errors = _CODE_PAGE_FALLBACK if encoding == "utf-8-sig" else "replace"
    return io.TextIOWrapper(stream, encoding=encoding, errors=errors)


def printable(text: str) -> str:
    """Replace control characters, with which a name in a file could drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "\ufffd" for c in text)


def _encoding(sample: bytes) -> str | None:
    """The encoding of a file that starts with `sample`, or None if it is binary."""
    if _is_narrow(sample.rstrip(b"\0")):
        return "utf-8-sig"
    import charset_normalizer  # slow to load, and seldom needed

    # A power loss pads a log with zeros. Taking out four at a time keeps the characters aligned.
    text = sample.replace(b"\0" * 4, b"").rstrip(b"\0")
    whole = text[: len(text) // 4 * 4]
    best = charset_normalizer.from_bytes(
        whole, cp_isolation=_WIDE, preemptive_behaviour=False
    ).best()
    if best is None:
        return None
    return "utf_16" if best.bom and best.encoding != "utf_32" else best.encoding


def _is_narrow(sample: bytes) -> bool:
    """Whether it has no zeros, or only the few runs that a serial line or a crash leaves."""
    runs = len(re.findall(b"\0+", sample))
    return not runs or (runs <= len(sample) / 100 and not re.search(b"[\1-\10\16-\31]", sample))


def _read_as_code_page(failure: UnicodeError) -> tuple[str, int]:
    assert isinstance(failure, UnicodeDecodeError)
    return failure.object[failure.start : failure.end].decode("cp1252", "replace"), failure.end


codecs.register_error(_CODE_PAGE_FALLBACK, _read_as_code_page)
