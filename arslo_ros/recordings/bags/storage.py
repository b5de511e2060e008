"""What the three kinds of bag file share: channels, and decompression within limits."""

import bz2
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import lz4.frame
import zstandard

from arslo_ros.errors import RecordingError

__all__ = [
    "MAX_RECORD_BYTES",
    "ZSTD_MAGIC",
    "Channel",
    "Storage",
    "check_size",
    "decompress",
    "unpack_file",
]

MAX_RECORD_BYTES = 256 * 2**20  # one chunk or message, decompressed; recorders write about 1 MiB
MAX_EXPANSION = 1000  # of a compressed file that grows past MAX_RECORD_BYTES
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_PIECE_BYTES = 2**17


@dataclass(frozen=True, eq=False)
class Channel:
    """A topic as one file declares it."""

    topic: str
    type: str
    encoding: str  # of the messages: "cdr" or "ros1"
    definition: str = ""  # empty in bags from before ROS 2 Iron
    language: str = ""  # of the definition: "ros2msg", "ros2idl" or "ros1msg"


class Storage(Protocol):
    """One file of a bag."""

    counts: dict[Channel, int]
    damage: str  # what could not be read, as a phrase; empty for a sound file

    def records(self, topics: Collection[str]) -> Iterator[tuple[Channel, int, bytes]]:
        """Yield channel, bag time in nanoseconds and bytes, in the order of recording."""

    def close(self) -> None:
        """Release the file."""


def check_size(size: int, path: Path) -> None:
    """Refuse a chunk or message past the limit."""
    if size > MAX_RECORD_BYTES:
        raise RecordingError(
            f"{path}: one chunk or message takes more than {MAX_RECORD_BYTES >> 20} MiB, "
            "the limit. Record or convert the bag with smaller chunks."
        )


def decompress(data: bytes, method: str, path: Path) -> bytes:
    """Return as much of `data` as decompresses: a chunk that was cut off gives its start."""
    if method in ("", "none"):
        return data
    if method not in ("zstd", "lz4", "bz2"):
        raise RecordingError(f"{path}: its compression {method!r} is none of zstd, lz4 and bz2.")
    plain = bytearray()
    try:
        for piece in _pieces(data, method):
            plain += piece
            check_size(len(plain), path)
    except (zstandard.ZstdError, RuntimeError, OSError, EOFError):
        pass  # the caller sees that the result is short
    return bytes(plain)


def _pieces(data: bytes, method: str) -> Iterator[bytes]:
    if method == "zstd":
        yield from zstandard.ZstdDecompressor().read_to_iter(data, write_size=_PIECE_BYTES)
        return
    stream = lz4.frame.LZ4FrameDecompressor() if method == "lz4" else bz2.BZ2Decompressor()
    while not stream.eof and (piece := stream.decompress(data, max_length=8 * _PIECE_BYTES)):
        yield piece
        data = b""


def unpack_file(source: Path, target: Path) -> None:
    """Decompress a `.zstd` file into `target`, as far as it is sound."""
    limit = max(MAX_RECORD_BYTES, MAX_EXPANSION * source.stat().st_size)
    with source.open("rb") as packed, target.open("wb") as plain:
        try:
            for piece in zstandard.ZstdDecompressor().read_to_iter(packed):
                plain.write(piece)
                if plain.tell() > limit:
                    raise RecordingError(
                        f"{source}: it decompresses to more than {MAX_EXPANSION} times its size, "
                        "the limit. If you trust it, decompress it with `zstd -d` first."
                    )
        except zstandard.ZstdError:
            pass  # the storage reader reports the result as cut off
