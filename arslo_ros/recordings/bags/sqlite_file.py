"""A rosbag2 SQLite file of any version, read without writing to it or beside it."""

import os
import shutil
import sqlite3
import sys
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from arslo_ros.errors import RecordingError
from arslo_ros.recordings.bags.storage import MAX_RECORD_BYTES, Channel

__all__ = ["MAGIC", "SqliteFile"]

MAGIC = b"SQLite format 3\0"


class SqliteFile:
    """The `Storage` of a `.db3` file. `scratch` is a directory for a copy, if one is needed."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self.damage = ""
        self._database = _connect(path, scratch)
        try:
            self._channels = self._read_channels()
        except sqlite3.Error as error:
            self.close()
            raise RecordingError(
                f"{path}: this SQLite file is not a bag, or its list of topics is lost ({error})."
            ) from None
        # The index lies all over the file, so it is the first thing that a cut breaks.
        seen = Counter(row[0] for row in self._rows("SELECT topic_id FROM messages ORDER BY id"))
        self.counts = {channel: seen[number] for number, channel in self._channels.items()}

    def records(self, topics: Collection[str]) -> Iterator[tuple[Channel, int, bytes]]:
        """Yield the messages of `topics`."""
        channels = self._channels
        numbers = ",".join(str(n) for n, channel in channels.items() if channel.topic in topics)
        for number, time, data in self._rows(
            "SELECT topic_id, CAST(timestamp AS INTEGER), CAST(data AS BLOB) FROM messages "
            f"WHERE topic_id IN ({numbers}) ORDER BY id"
        ):
            yield channels[number], time or 0, data or b""

    def close(self) -> None:
        """Close the database."""
        self._database.close()

    def _rows(self, query: str) -> Iterator[Any]:
        try:
            # Not `yield from`: that would close the cursor, perhaps after the database.
            for row in self._database.execute(query):  # noqa: UP028
                yield row
        except sqlite3.Error as error:
            self.damage = f"is cut off or damaged ({error})"

    def _read_channels(self) -> dict[int, Channel]:
        run = self._database.execute
        run("PRAGMA writable_schema = ON")  # lets SQLite open a file shorter than its header says
        tables = {name for (name,) in run("SELECT name FROM sqlite_master WHERE type = 'table'")}
        if not tables >= {"topics", "messages"}:
            raise sqlite3.DatabaseError("no tables 'topics' and 'messages'")
        definitions = {}
        if "message_definitions" in tables:
            query = (
                "SELECT topic_type, encoded_message_definition, encoding FROM message_definitions"
            )
            definitions = {row[0]: (str(row[1]), str(row[2])) for row in self._rows(query)}
        return {
            number: Channel(str(topic), str(kind), encoding or "cdr", *definitions.get(kind, ()))
            for number, topic, kind, encoding in run(
                "SELECT CAST(id AS INTEGER), name, type, serialization_format FROM topics"
            )
        }


def _connect(path: Path, scratch: Path) -> sqlite3.Connection:
    log = path.with_name(path.name + "-wal")
    with path.open("rb") as file:
        page = int.from_bytes(file.read(18)[16:], "big")
    torn = path.stat().st_size % (page if page > 1 else 2**16)
    if log.is_file() and log.stat().st_size:
        # A recorder that was killed leaves its last messages here, and SQLite writes to merge them.
        shutil.copyfile(log, scratch / log.name)
        database = sqlite3.connect(shutil.copyfile(path, scratch / path.name))
    else:
        if torn:  # SQLite would fill the rest of the last page with zeros, and read them as data
            path = shutil.copyfile(path, scratch / path.name)
            os.truncate(path, path.stat().st_size - torn)
        database = sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)
    if sys.version_info >= (3, 11):  # before that, SQLite's own limit of 1 GB holds
        database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, MAX_RECORD_BYTES)
    return database
