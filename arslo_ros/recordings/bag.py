"""One door to every kind of bag: MCAP, SQLite and ROS 1; whole, split, compressed or cut off.

It takes the folder or one file, with or without metadata.yaml. All that is readable is read, and a
warning says how much. Types come from the bag's own definitions. SQLite bags from before ROS 2 Iron
have none, so only their standard types decode, and a trajectory controller's state. Service events
are counted but not decoded. A compressed SQLite or MCAP file is unpacked into a temporary one.

A bag is refused past the limits in `bags.storage` (256 MiB for a chunk or message; for a compressed
file, that or 1000 times its size) and `bags.decoding` (a definition of 1,000,000 characters,
32 levels or 100,000 fields).
"""

import re
import struct
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from rosbags.serde import SerdeError
from typing_extensions import Self

from arslo_ros.errors import ArsloError, RecordingError
from arslo_ros.recordings.bags import mcap_file, ros1_file, sqlite_file
from arslo_ros.recordings.bags.decoding import full_type, make_decoder
from arslo_ros.recordings.bags.storage import ZSTD_MAGIC, Channel, Storage, decompress, unpack_file
from arslo_ros.settings.files import read_mapping
from arslo_ros.signals.paths import near

__all__ = ["Bag", "is_bag"]

_BAG_FILE = re.compile(r".*\.(mcap|db3|bag|bag\.active)(\.zstd?)?", re.IGNORECASE)
_MAGICS = (mcap_file.MAGIC, sqlite_file.MAGIC, ros1_file.MAGIC, ZSTD_MAGIC)


class BagTopic(NamedTuple):
    """A topic's type, and how many of its messages the bag holds."""

    type: str
    messages: int


def is_bag(path: Path) -> bool:
    """Tell a bag (a folder, its metadata.yaml or one of its files) from a text file."""
    if path.is_dir() or path.name == "metadata.yaml" or _BAG_FILE.fullmatch(path.name):
        return True
    return _magic(path).startswith(_MAGICS)


class Bag:
    """A bag, open for reading. Use it in a `with` block, which removes any temporary copies.

    Attributes:
        topics: Each topic by name. The files are the authority, not metadata.yaml.

    Raises:
        RecordingError: The path holds no readable bag.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self.topics: dict[str, BagTopic] = {}
        self._stack = ExitStack()
        self._files: dict[str, Storage] = {}
        self._notes: list[str] = []
        self._promised = 0
        self._undecodable: Counter[str] = Counter()
        try:
            self._open_files()
        except BaseException:
            self._stack.close()
            raise
        self._count_topics()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def warnings(self) -> list[str]:
        """What was missing or damaged. Reading messages can add to it."""
        found = self._notes + [
            f"{name} {file.damage}." for name, file in self._files.items() if file.damage
        ]
        total = sum(topic.messages for topic in self.topics.values())
        if found or total < self._promised:
            of = f" of the {self._promised} that metadata.yaml lists" if self._promised else ""
            found = [" ".join([*found, f"All that is readable is read: {total} messages{of}."])]
        return found + [
            f"{count} messages of {topic} do not match its type and are skipped."
            for topic, count in self._undecodable.items()
        ]

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, Any]]:
        """Yield topic, bag time in nanoseconds and message, in the order of recording.

        A message has the fields of its ROS type, with NumPy arrays for arrays of numbers.

        Raises:
            RecordingError: A topic is not in the bag, or its type cannot be decoded.
        """
        for topic in topics:
            if topic not in self.topics:
                raise RecordingError(f"{self.path}: no topic {topic!r}{near(topic, self.topics)}")
        skipped: Counter[str] = Counter()
        for storage in self._files.values():
            known_damage = storage.damage
            yield from self._decode(storage.records(set(topics)), skipped)
            if storage.damage != known_damage:  # then the file's index counts too many
                seen = Counter(channel for channel, _, _ in storage.records(set(self.topics)))
                storage.counts = {channel: seen[channel] for channel in storage.counts}
                self._count_topics()

    def _decode(
        self, records: Iterator[tuple[Channel, int, bytes]], skipped: Counter[str]
    ) -> Iterator[tuple[str, int, Any]]:
        decoders: dict[Channel, Callable[[bytes], Any]] = {}
        for channel, time, data in records:
            if channel not in decoders:
                decoders[channel] = make_decoder(channel)
            if data.startswith(ZSTD_MAGIC) and channel.encoding == "cdr":
                data = decompress(data, "zstd", self.path)
            try:
                message = decoders[channel](data)
            except (SerdeError, struct.error, ValueError, IndexError, AssertionError):
                skipped[channel.topic] += 1
                self._undecodable[channel.topic] = skipped[channel.topic]
                continue
            yield channel.topic, time, message

    def _count_topics(self) -> None:
        topics: dict[str, BagTopic] = {}
        for storage in self._files.values():
            for channel, count in storage.counts.items():
                earlier = topics.get(channel.topic, BagTopic("", 0)).messages
                topics[channel.topic] = BagTopic(full_type(channel.type), earlier + count)
        self.topics = topics

    def _open_files(self) -> None:
        folder = self.path.parent if self.path.name == "metadata.yaml" else self.path
        try:
            files = self._list_files(folder) if folder.is_dir() else [self.path]
            failures = []
            for file in files:
                if (storage := self._open(file)) is None:
                    failures.append(f"{file.name} is empty, or no MCAP, SQLite or ROS 1 bag file.")
                else:
                    self._stack.callback(storage.close)
                    self._files[file.name] = storage
        except OSError as error:
            raise RecordingError(f"{error.filename or self.path}: {error.strerror}.") from None
        if not self._files:
            raise RecordingError(f"{self.path}: {failures[0]}")
        self._notes += failures

    def _list_files(self, folder: Path) -> list[Path]:
        """List the bag's files in order: those that metadata.yaml names, or else all there are."""
        present = {
            _plain_name(file.name): file  # of x.db3.zstd and x.db3, the latter stays
            for file in sorted(folder.iterdir(), reverse=True)
            if _BAG_FILE.fullmatch(file.name) and file.is_file() and file.name[0] != "."
        }
        if not present:
            inside = sorted(p.name for p in folder.iterdir() if p.is_dir() or p.suffix == ".csv")
            hint = f" Name one of these in it: {', '.join(inside[:8])}." if inside else ""
            raise RecordingError(f"{folder}: this folder has no .mcap, .db3 or .bag file.{hint}")
        listed = self._read_metadata(folder)
        if not any(name in present for name in listed):
            return [present[name] for name in sorted(present, key=_natural_order)]
        self._notes += [f"{name} is missing." for name in listed if name not in present]
        return [present[name] for name in listed if name in present]

    def _read_metadata(self, folder: Path) -> list[str]:
        if not (folder / "metadata.yaml").exists():
            if not any(folder.glob("*.bag*")):  # ROS 1 has none
                self._notes.append("The bag has no metadata.yaml.")
            return []
        try:
            metadata = read_mapping(folder / "metadata.yaml")["rosbag2_bagfile_information"]
            self._promised = int(metadata["message_count"])
            names = (re.split(r"[/\\]", name)[-1] for name in metadata["relative_file_paths"])
            return list(dict.fromkeys(map(_plain_name, names)))
        except (ArsloError, KeyError, TypeError, ValueError):
            self._notes.append("The bag's metadata.yaml cannot be read.")
            return []

    def _open(self, file: Path) -> Storage | None:
        if _magic(file).startswith(ZSTD_MAGIC):
            packed = file
            file = self._scratch() / _plain_name(file.name)
            unpack_file(packed, file)
        magic = _magic(file)
        if magic.startswith(mcap_file.MAGIC):
            return mcap_file.McapFile(file)
        if magic.startswith(sqlite_file.MAGIC):
            return sqlite_file.SqliteFile(file, self._scratch())
        if magic.startswith(ros1_file.MAGIC):
            return ros1_file.Ros1File(file)
        return None

    def _scratch(self) -> Path:
        return Path(self._stack.enter_context(TemporaryDirectory(prefix="arslo-")))


def _magic(path: Path) -> bytes:
    if not path.is_file():
        problem = "this is not a regular file" if path.exists() else "no such file or folder"
        raise RecordingError(f"{path}: {problem}.")
    try:
        with path.open("rb") as file:
            return file.read(16)
    except OSError as error:
        raise RecordingError(f"{path}: {error.strerror}.") from None


def _plain_name(name: str) -> str:
    return re.sub(r"\.zstd?$", "", name)


def _natural_order(name: str) -> str:
    """Sort bag_10 after bag_9."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
