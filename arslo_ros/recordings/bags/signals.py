"""Reads `topic:field` signals out of a bag."""

from typing import Any

import numpy as np

from arslo_ros.errors import RecordingError, SettingsError
from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.series import LARGEST, Flaw, ForwardClock, Series
from arslo_ros.signals.access import Reader
from arslo_ros.signals.paths import SignalPath, near, stamp_of

__all__ = ["read_bag_series"]

_BATCH = 2**14
_TIE_BREAK = 10  # nanoseconds
_ARRIVAL_JITTER = 0.5  # seconds by which a recorder may write messages out of order


def read_bag_series(bag: Bag, series: list[Series], until: float) -> list[Flaw]:
    """Fill each series from the signal that its name spells, up to the bag time `until`.

    Raises RecordingError.
    """
    origins: dict[str, int] = {}
    topics: dict[str, _TopicReader] = {}
    order = _FileOrder()
    try:
        for one in series:
            path = SignalPath.parse(one.name)
            topic = _find_topic(bag, path.topic)
            topics.setdefault(topic, _TopicReader(origins)).signals.append((path, one))
        for topic, time, message in bag.messages(topics):
            if time <= until:
                topics[topic].add(order(topic, time), message)
    except SettingsError as error:
        raise RecordingError(f"{bag.path}: {error}") from None
    for topic, reader in topics.items():
        reader.flush()
        for path, one in reader.signals:
            if not len(one.spool):
                raise RecordingError(f"{bag.path}: {_why_empty(bag, topic, path, one, reader)}")
    if order.ties < 0.2 * order.count:
        return []
    text = (
        "The recorder's clock is coarser than the messages, as with a slow /clock. States and "
        "commands are paired by their stamps and their order in the file."
    )
    return [Flaw("coarse_clock", None, text)]


class _FileOrder:
    """Keeps the file's order among messages of one bag time, once a topic has repeated a time."""

    def __init__(self) -> None:
        self.count = self.ties = 0
        self._time = self._rank = 0
        self._seen: dict[str, int] = {}

    def __call__(self, topic: str, time: int) -> int:
        self.count += 1
        if self._seen.get(topic) == time:
            self.ties += 1
        self._rank = self._rank + 1 if self.ties and time == self._time else 0
        self._time = self._seen[topic] = time
        return time + _TIE_BREAK * self._rank


def _find_topic(bag: Bag, name: str) -> str:
    for spelling in (name, f"/{name}", name.lstrip("/")):
        if spelling in bag.topics:
            return spelling
    raise RecordingError(f"{bag.path}: no topic {name!r}{near(name, bag.topics)}")


def _why_empty(bag: Bag, topic: str, path: SignalPath, one: Series, reader: "_TopicReader") -> str:
    if reader.example is None:
        return " ".join([f"{topic} has no readable message.", *bag.warnings])
    if one.not_finite:
        return f"{path} is never a finite number."
    return path.why_absent(reader.example)


class _TopicReader:
    """Gathers one topic's numbers in plain lists, and hands them on in batches."""

    def __init__(self, origins: dict[str, int]) -> None:
        self.signals: list[tuple[SignalPath, Series]] = []
        self.example: Any = None
        self._origins = origins  # shared by all topics; nanoseconds since 1970 do not fit a float
        self._readers: list[Reader] = []
        self._has_header = False
        self._stamped: bool | None = None
        self._arrival_clock = ForwardClock(_ARRIVAL_JITTER)
        self._stamp_clocks: list[ForwardClock] = []
        self._arrivals: list[int] = []
        self._stamps: list[int] = []
        self._values: list[float | None] = []

    def add(self, time: int, message: Any) -> None:
        if self.example is None:
            self.example = message
            self._readers = [path.reader(message) for path, _ in self.signals]
            self._stamp_clocks = [ForwardClock() for _ in self.signals]
            self._has_header = hasattr(getattr(getattr(message, "header", None), "stamp", 0), "sec")
        self._arrivals.append(time)
        if self._has_header:
            self._stamps.append(stamp_of(message))
        for read in self._readers:
            self._values.append(read(message))
        if len(self._arrivals) == _BATCH:
            self.flush()

    def flush(self) -> None:
        if not self._arrivals:
            return
        if self._stamped is None:  # stamps that are zero, or never change, say nothing
            self._stamped = len(set(self._stamps)) > 1
        arrivals = self._arrival_clock(self._seconds("arrival", self._arrivals))
        stamps = self._seconds("stamp", self._stamps) if self._stamped else arrivals
        columns = np.array(self._values, dtype=float).reshape(len(arrivals), -1).T  # None is NaN
        for index, (_, series) in enumerate(self.signals):
            finite = np.abs(columns[index]) < LARGEST
            if not finite.all():
                absent = self._values[index :: len(columns)].count(None)
                series.not_finite += int(np.sum(~finite)) - absent
            if finite.any():
                # Publishers that share a topic interleave their stamps, so each signal has a clock.
                series.stamped = self._stamped
                if self._stamped:
                    series.clock_offset = (self._origins["stamp"] - self._origins["arrival"]) / 1e9
                own = self._stamp_clocks[index](stamps[finite])
                series.extend(arrivals[finite], own, columns[index][finite])
        self._arrivals = []
        self._stamps = []
        self._values = []

    def _seconds(self, clock: str, nanoseconds: list[int]) -> Any:
        origin = self._origins.setdefault(clock, nanoseconds[0])
        return np.array([time - origin for time in nanoseconds], dtype=float) / 1e9
