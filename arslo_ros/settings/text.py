"""Users' text: files in whichever usual encoding they were saved, and names in a terminal."""

import io
import os
from typing import TextIO

import chardet

from arslo_ros.errors import ArsloError, SettingsError

__all__ = ["open_text", "printable"]

_SAMPLE_BYTES = 2**20
# Digits and punctuation are the same in every legacy code page, so one stands for them all.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")


def open_text(path: str | os.PathLike[str], *, error: type[ArsloError] = SettingsError) -> TextIO:
    """Open `path` for reading as a stream, with every kind of line end turned into a newline.

    Raises `error` when the file cannot be opened or is not text.
    """
    try:
        stream = io.BufferedReader(io.FileIO(path), _SAMPLE_BYTES)
    except OSError as cause:
        raise error(f"{path}: cannot be read: {cause.strerror}. Check the path.") from cause
    sample = stream.peek().replace(bytes(4), b"")  # a power loss leaves runs of zeros in a log
    found = chardet.detect(sample, max_bytes=_SAMPLE_BYTES, include_encodings=_ENCODINGS)
    if found["encoding"] is None:
        stream.close()
        raise error(f"{path}: this is not a text file. Save it as plain text, in UTF-8.")
    return io.TextIOWrapper(stream, encoding=found["encoding"], errors="replace")


def printable(text: str) -> str:
    """Replace control characters, with which a name in a file could drive a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else "\ufffd" for c in text)
