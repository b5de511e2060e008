"""A ROS 1 bag (format 2.0), read from front to back, so that one without its index opens."""

import struct
from collections import Counter
from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO

from arslo_ros.recordings.bags.storage import Channel, check_size, decompress

__all__ = ["MAGIC", "Ros1File"]

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE = b"\x02"
_CHUNK = b"\x05"
_CHUNK_INFO = b"\x06"
_CONNECTION = b"\x07"
_UNREADABLE = (struct.error, ValueError, KeyError)


class Ros1File:
    """The `Storage` of a `.bag` or `.bag.active` file."""

    def __init__(self, path: Path) -> None:
        self.damage = ""
        self._path = path
        self._file = path.open("rb")
        self._size = path.stat().st_size
        self._channels: dict[bytes, Channel] = {}
        try:
            seen = self._read_index()
        except _UNREADABLE:
            self.damage = "is cut off, or was never closed"
            seen = Counter(channel for channel, _, _ in self.records(None))
        self.counts = {channel: seen[channel] for channel in self._channels.values()}

    def records(self, topics: Collection[str] | None) -> Iterator[tuple[Channel, int, bytes]]:
        """Yield the messages of `topics`, or of all topics."""
        self._file.seek(len(MAGIC))
        try:
            for header, data in self._contents():
                if header["op"] == _CONNECTION:
                    self._add_channel(header, data)
                elif header["op"] == _MESSAGE:
                    channel = self._channels[header["conn"]]
                    if topics is None or channel.topic in topics:
                        seconds, nanoseconds = struct.unpack("<II", header["time"])
                        yield channel, seconds * 10**9 + nanoseconds, data
        except _UNREADABLE:
            self.damage = self.damage or "has a damaged record"

    def close(self) -> None:
        """Close the file."""
        self._file.close()

    def _read_index(self) -> Counter[Channel]:
        self._file.seek(len(MAGIC))
        header, _ = next(self._split(self._file, self._size), ({}, b""))
        (offset,) = struct.unpack("<Q", header["index_pos"])
        if not 0 < offset <= self._size:
            raise ValueError("no index")
        (chunks,) = struct.unpack("<I", header["chunk_count"])
        self._file.seek(offset)
        seen: Counter[Channel] = Counter()
        for header, data in self._split(self._file, self._size):
            if header["op"] == _CONNECTION:
                self._add_channel(header, data)
            elif header["op"] == _CHUNK_INFO:
                chunks -= 1
                for connection, count in struct.iter_unpack("<4sI", data):
                    seen[self._channels[connection]] += count
        if chunks:
            raise ValueError("an incomplete index")
        return seen

    def _contents(self) -> Iterator[tuple[dict[str, bytes], bytes]]:
        for header, data in self._split(self._file, self._size):
            if header["op"] == _CHUNK:
                plain = decompress(data, header["compression"].decode(), self._path)
                yield from self._split(BytesIO(plain), len(plain))
            else:
                yield header, data  # a chunk that was never closed has length 0: its records follow

    def _split(self, stream: BinaryIO, size: int) -> Iterator[tuple[dict[str, bytes], bytes]]:
        """Yield header and data of each record. Only a chunk may be incomplete."""
        while stream.tell() < size:
            header = _fields(self._sized(stream, size)[0])
            data, whole = self._sized(stream, size)
            if not whole and header["op"] != _CHUNK:
                raise ValueError("an incomplete record")
            yield header, data

    def _sized(self, stream: BinaryIO, size: int) -> tuple[bytes, bool]:
        (length,) = struct.unpack("<I", stream.read(4))
        check_size(min(length, size), self._path)
        data = stream.read(min(length, size))
        return data, len(data) == length

    def _add_channel(self, header: dict[str, bytes], data: bytes) -> None:
        details = _fields(data)
        definition = details["message_definition"].decode(errors="replace")
        channel = Channel(
            header["topic"].decode(), details["type"].decode(), "ros1", definition, "ros1msg"
        )
        self._channels.setdefault(header["conn"], channel)


def _fields(data: bytes) -> dict[str, bytes]:
    fields = {}
    end = 0
    while end < len(data):
        start = end + 4
        end = start + struct.unpack_from("<I", data, end)[0]
        name, _, value = data[start:end].partition(b"=")
        fields[name.decode()] = value
    return fields
