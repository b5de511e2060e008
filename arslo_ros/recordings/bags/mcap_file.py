"""An MCAP file, read from front to back, so that one without its end still opens."""

import struct
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path

from mcap import records as mcap_records
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.reader import SeekingReader

from arslo_ros.recordings.bags.storage import MAX_RECORD_BYTES, Channel, check_size, decompress

__all__ = ["MAGIC", "McapFile"]

MAGIC = b"\x89MCAP0\r\n"
_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE = struct.Struct("<H4xQ8x")  # channel, log time
_CHUNK = struct.Struct("<16xQII")  # decompressed size, CRC, length of the compression's name
_UNREADABLE = (McapError, struct.error, ValueError, KeyError, OSError, OverflowError)


class McapFile:
    """The `Storage` of an MCAP file. Its summary is used when there is one, and never needed."""

    def __init__(self, path: Path) -> None:
        self.damage = ""
        self._path = path
        self._file = path.open("rb")
        self._size = path.stat().st_size
        self._schemas: dict[int, mcap_records.Schema] = {}
        self._channels: dict[int, Channel] = {}
        self._chunk_topics: dict[int, set[str]] = {}  # by the chunk's offset
        try:
            self.counts = self._read_summary()
        except _UNREADABLE:
            self.counts = {}
        if not self.counts:
            seen = Counter(channel for channel, _, _ in self.records(None))
            self.counts = {channel: seen[channel] for channel in self._channels.values()}

    def records(self, topics: Collection[str] | None) -> Iterator[tuple[Channel, int, bytes]]:
        """Yield the messages of `topics`, or of all topics."""
        message = int(Opcode.MESSAGE)
        channels = self._channels
        for block in self._blocks(topics):
            end = 0
            try:
                while end < len(block):
                    opcode, length = _RECORD.unpack_from(block, end)
                    start = end + _RECORD.size
                    end = start + length
                    if end > len(block) or not opcode:
                        raise ValueError("an incomplete record")
                    if opcode != message:
                        self._declare(opcode, block[start:end])
                        continue
                    number, time = _MESSAGE.unpack_from(block, start)
                    channel = channels.get(number)
                    if channel and (topics is None or channel.topic in topics):
                        yield channel, time, block[start + _MESSAGE.size : end]
            except _UNREADABLE:
                self.damage = self.damage or "has a damaged record"

    def close(self) -> None:
        """Close the file."""
        self._file.close()

    def _read_summary(self) -> dict[Channel, int]:
        self._file.seek(-len(MAGIC), 2)
        if self._file.read() != MAGIC:
            return {}
        self._file.seek(0)
        summary = SeekingReader(self._file, record_size_limit=MAX_RECORD_BYTES).get_summary()
        if not summary or not summary.statistics:
            return {}
        self._schemas.update(summary.schemas)
        for channel in summary.channels.values():
            self._add_channel(channel)
        for chunk in summary.chunk_indexes:
            if numbers := chunk.message_index_offsets:
                topics = {self._channels[number].topic for number in numbers}
                self._chunk_topics[chunk.chunk_start_offset] = topics
        counts = summary.statistics.channel_message_counts
        return {channel: counts.get(number, 0) for number, channel in self._channels.items()}

    def _blocks(self, topics: Collection[str] | None) -> Iterator[bytes]:
        """Yield runs of records: the content of each chunk, and each record outside one."""
        end = len(MAGIC)
        while True:
            start = self._file.seek(min(end, self._size))
            head = self._file.read(_RECORD.size)
            if len(head) < _RECORD.size or not head[0]:  # a power loss can leave zeros
                self.damage = f"is cut off after {start:,} bytes"
                return
            opcode, length = _RECORD.unpack(head)
            end = start + _RECORD.size + length
            length = min(length, self._size - start)
            if opcode in (Opcode.DATA_END, Opcode.FOOTER):
                return
            if opcode in (Opcode.MESSAGE, Opcode.SCHEMA, Opcode.CHANNEL):
                check_size(length, self._path)
                yield head + self._file.read(length)
            elif opcode == Opcode.CHUNK and self._may_contain(start, topics):
                check_size(length, self._path)
                yield self._unpack_chunk(self._file.read(length), whole=end <= self._size)

    def _may_contain(self, offset: int, topics: Collection[str] | None) -> bool:
        contained = self._chunk_topics.get(offset)
        return topics is None or contained is None or not contained.isdisjoint(topics)

    def _unpack_chunk(self, chunk: bytes, *, whole: bool) -> bytes:
        if len(chunk) < _CHUNK.size:
            return b""
        size, checksum, name_length = _CHUNK.unpack_from(chunk)
        check_size(size, self._path)
        name_end = _CHUNK.size + name_length
        if len(chunk) < name_end:
            return b""
        method = chunk[_CHUNK.size : name_end].decode(errors="replace")
        plain = decompress(chunk[name_end + 8 :], method, self._path)
        if whole and (len(plain) != size or (checksum and checksum != zlib.crc32(plain))):
            self.damage = "has a damaged chunk, which is left out"
            return b""
        return plain

    def _declare(self, opcode: int, body: bytes) -> None:
        if opcode == Opcode.SCHEMA:
            schema = mcap_records.Schema.read(ReadDataStream(BytesIO(body)))
            self._schemas[schema.id] = schema
        elif opcode == Opcode.CHANNEL:
            self._add_channel(mcap_records.Channel.read(ReadDataStream(BytesIO(body))))

    def _add_channel(self, declared: mcap_records.Channel) -> None:
        unknown = mcap_records.Schema(id=0, name="", encoding="", data=b"")
        schema = self._schemas.get(declared.schema_id, unknown)
        definition = schema.data.decode(errors="replace")
        channel = Channel(
            declared.topic, schema.name, declared.message_encoding, definition, schema.encoding
        )
        self._channels.setdefault(declared.id, channel)
