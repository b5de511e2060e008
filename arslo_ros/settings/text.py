"""Users' text: files in whichever usual encoding they were saved, and names in a terminal."""

import codecs
import io
import os
import re
from typing import TextIO

from arslo_ros.errors import ArsloError, SettingsError

__all__ = ["open_text", "printable"]

_SAMPLE_BYTES = 4096
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
    for mark, encoding in _BYTE_ORDER_MARKS:
        if sample.startswith(mark):
            return encoding
    # A power loss pads a log with zeros; they say nothing about its encoding.
    sample = sample.rstrip(b"\0")
    if b"\0" not in sample or _has_stray_zeros(sample):
        return "utf-8-sig"
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) <= len(sample) / 100:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _has_stray_zeros(sample: bytes) -> bool:
    """Whether this is text but for a few runs of zeros, as a serial line or a crash leaves."""
    runs = len(re.findall(b"\0+", sample))
    return runs <= len(sample) / 100 and not re.search(b"[\1-\10\16-\31]", sample)


def _read_as_code_page(failure: UnicodeError) -> tuple[str, int]:
    assert isinstance(failure, UnicodeDecodeError)
    return failure.object[failure.start : failure.end].decode("cp1252", "replace"), failure.end


codecs.register_error(_CODE_PAGE_FALLBACK, _read_as_code_page)
