"""The file of an exported law: one JSON object, {"format", "version", "crc32", "content"}.

The checksum is of the content's values and not of its text, so it survives an editor's or a
formatter's changes of layout, and is the same in any language.
"""

import json
import os
import struct
import zlib
from collections.abc import Iterator
from typing import Any

from arslo_ros.errors import LawError
from arslo_ros.settings.text import open_text
from arslo_ros.settings.writing import replace_file

__all__ = ["MAX_CHARACTERS", "law_text", "read_law", "write_law"]

FORMAT = "arslo_ros law"
VERSION = 1
MAX_CHARACTERS = 32 * 2**20


def law_text(content: dict[str, Any]) -> str:
    """Return the text of the file, with a line for each key of the content."""
    lines = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in content.items())
    head = f'"format": "{FORMAT}", "version": {VERSION}, "crc32": {_checksum(content)}'
    return f'{{{head}, "content": {{\n' + ",\n".join(lines) + "\n}}\n"


def write_law(content: dict[str, Any], path: str | os.PathLike[str]) -> None:
    """Replace the file in one step. Raises LawError."""
    try:
        replace_file(path, law_text(content))
    except (OSError, ValueError) as error:
        raise LawError(f"{path}: cannot write the law: {error}") from error


def read_law(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the content, once its checksum has been verified. Raises LawError."""
    with open_text(os.path.expanduser(path), error=LawError) as file:
        text = file.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise LawError(f"{path}: a law has at most {MAX_CHARACTERS >> 20} MiB. Check the path.")
    try:
        document = json.loads(text)
        found = document.get("format") if isinstance(document, dict) else None
        if found != FORMAT:
            is_checkpoint = found == "arslo_ros checkpoint"
            cure = ": it is a checkpoint, which `arslo export` turns into one"
            raise LawError(f"{path}: this is not an exported law{cure if is_checkpoint else ''}")
        if document["version"] > VERSION:
            raise LawError(
                f"{path}: the law has format version {document['version']!r}, and this release "
                f"reads version {VERSION}; upgrade arslo_ros"
            )
        if document["version"] != VERSION:
            raise ValueError("it has no known format version")
        if document["crc32"] != _checksum(document["content"]):
            raise ValueError("its checksum does not match")
        return dict(document["content"])
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
        raise LawError(f"{path}: the law is damaged ({error}); export it again") from error


def _checksum(content: Any) -> int:
    return zlib.crc32(b"".join(_pieces(content)))


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, dict):
        for key in sorted(value):
            yield key.encode()
            yield from _pieces(value[key])
    elif isinstance(value, list):
        yield b"["
        for item in value:
            yield from _pieces(item)
        yield b"]"
    elif isinstance(value, str):
        yield value.encode()
    elif value is None:
        yield b"null"
    else:  # a formatter may write 1.0 as 1, and -0.0 as 0
        yield struct.pack("<d", value + 0.0)
