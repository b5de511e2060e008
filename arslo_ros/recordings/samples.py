"""States and commands, one pair a period: what every analysis starts from."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.recordings.series import RESET_GAP
from arslo_ros.recordings.spool import BLOCK_ROWS, Spool

__all__ = ["Block", "Repair", "Samples", "Selection"]

_NAMED_PLACES = 5


@dataclass(frozen=True)
class Selection:
    """What to take from a recording."""

    state: list[str]
    command: list[str]
    period: float | None = None  # None: that of the slowest state
    time_column: str | None = None
    angles: dict[int, float] = field(default_factory=dict)  # setpoints of the states that wrap
    window: tuple[float, float] = (0.0, np.inf)  # seconds from the first sample
    until: float = np.inf  # the bag time, in nanoseconds, after which messages are left out
    time_unit: float | None = None  # in seconds, of a CSV's time column


@dataclass(frozen=True)
class Repair:
    """A flaw of the recording that was mended or left out."""

    fault: str
    signal: str | None
    message: str
    times: Sequence[tuple[float, float]] = ()  # from and to; none where it is everywhere


class Block(NamedTuple):
    """Consecutive samples. Command u[k] answers state x[k], and holds until the next sample."""

    time: Array  # seconds since the first sample
    linked: Array  # whether this sample is exactly one period after the one before it
    x: Array
    u: Array


class Samples:
    """The samples of a recording, kept on disk.

    Attributes:
        method: How they were made, as a sentence.
        measured_every: Seconds between the measurements of the slowest state.
        averaged: Whether commands changed several times in a period, and were averaged.
        warnings: What was skipped or assumed on the way.
        repairs: What was mended. Each is among the warnings too.
        lines: For a CSV file, rows of a time on the recording's clock and its line.
        gaps: How many samples, after the first, do not follow on from the one before.
    """

    def __init__(self, selection: Selection, period: float) -> None:
        self.n = len(selection.state)
        self.m = len(selection.command)
        self.period = period
        self._window = selection.window
        self.averaged = False
        self.method = ""
        self.measured_every = period
        self.warnings: list[str] = []
        self.repairs: list[Repair] = []
        self.lines: Spool | None = None
        self.gaps = 0
        self._spool = Spool(3 + self.n + self.m)
        self._last = np.nan
        self._elapsed = 0.0

    def __len__(self) -> int:
        return len(self._spool)

    def append(self, times: Array, values: Array, linked: Array | None = None) -> None:
        """Add rows of states and commands. Unless given, their times say which are linked."""
        if not len(times):
            return
        steps = np.diff(times, prepend=self._last)
        if linked is None:
            linked = np.abs(steps - self.period) <= 0.25 * self.period
        linked = linked & ~np.isnan(steps)
        steps = np.nan_to_num(np.where(steps > RESET_GAP / 2, self.period, steps))
        elapsed = self._elapsed + np.cumsum(steps)
        self._last = times[-1]
        self._elapsed = elapsed[-1]
        rows = np.column_stack([elapsed, linked, times, values])
        rows = rows[(elapsed >= self._window[0]) & (elapsed <= self._window[1])]
        self.gaps += int(np.sum(rows[0 if len(self) else 1 :, 1] == 0))
        self._spool.append(rows)

    def block(self, start: int, stop: int) -> Block:
        """Return the samples from `start` up to `stop`."""
        return self._split(self._spool.rows(start, stop))

    def blocks(self) -> Iterator[Block]:
        """Yield all samples, a block at a time."""
        return map(self._split, self._spool.blocks())

    def mended(self, mend: Callable[[int, Block], None], margin: int = 0) -> "Samples":
        """Return a copy with as many samples, after `mend` has changed each block in place.

        `mend` is given the index of the block's first sample, and `margin` more on either side.
        """
        other = copy(self)
        other.warnings, other.repairs = [*self.warnings], [*self.repairs]
        other._spool = Spool(self._spool.width)
        other.gaps = 0
        for start in range(0, len(self), BLOCK_ROWS):
            first = max(start - margin, 0)
            rows = self._spool.rows(first, start + BLOCK_ROWS + margin).copy()
            mend(first, block := self._split(rows))
            rows[:, 1] = block.linked
            rows = rows[start - first :][:BLOCK_ROWS]
            other.gaps += int(np.sum(rows[0 if start else 1 :, 1] == 0))
            other._spool.append(rows)
        return other

    def part(self, start: int, stop: int) -> "Samples":
        """Return a copy of the samples from `start` up to `stop`."""
        other = copy(self)
        other._spool = Spool(self._spool.width)
        other.gaps = 0
        for first in range(start, stop, BLOCK_ROWS):
            rows = self._spool.rows(first, min(first + BLOCK_ROWS, stop))
            other.gaps += int(np.sum(rows[int(first == start) :, 1] == 0))
            other._spool.append(rows)
        return other

    def note(
        self, fault: str, signal: str | None, text: str, spans: Sequence[Sequence[float]] = ()
    ) -> None:
        """Record a repair. `spans` are pairs of times on the recording's clock."""
        if len(spans):
            places = [self._place(first, last) for first, last in spans[:_NAMED_PLACES]]
            more = len(spans) - len(places)
            text += f" Where: {', '.join(places)}{f' and {more} more' if more else ''}."
        times = [(self._elapsed_at(first), self._elapsed_at(last)) for first, last in spans[:1000]]
        self.repairs.append(Repair(fault, signal, text, times))
        self.warnings.append(text)

    def clock(self, index: int) -> float:
        """Return a sample's time on the recording's clock."""
        return float(self._spool.rows(index, index + 1)[0, 2])

    def _elapsed_at(self, time: float) -> float:
        if not len(self):
            return 0.0
        elapsed, _, clock = _row_at(self._spool, 2, time)[:3]
        return round(float(elapsed + time - clock), 6)

    def _place(self, first: float, last: float) -> str:
        ends = [first, last] if last > first else [first]
        seconds = " to ".join(f"{self._elapsed_at(time):g}" for time in ends) + " s"
        if self.lines is None:
            return seconds
        lines = (_row_at(self.lines, 0, time - 1e-6 * self.period)[1] for time in ends)
        noun = "line" if len(ends) == 1 else "lines"
        return f"{noun} {' to '.join(f'{n:.0f}' for n in lines)} ({seconds})"

    def _split(self, rows: Array) -> Block:
        return Block(rows[:, 0], rows[:, 1] > 0, rows[:, 3 : 3 + self.n], rows[:, 3 + self.n :])


def _row_at(spool: Spool, column: int, time: float) -> Array:
    """Return the first row whose rising `column` has reached `time`, or else the last."""
    index = bisect_left(range(len(spool) - 1), time, key=lambda i: spool.rows(i, i + 1)[0, column])
    return spool.rows(index, index + 1)[0]
