"""States and commands, one pair a period: what every analysis starts from."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.recordings.series import RESET_GAP
from arslo_ros.recordings.spool import Spool

__all__ = ["Samples", "Selection"]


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
        gaps: How many samples, after the first, do not follow on from the one before.
    """

    def __init__(self, selection: Selection, period: float) -> None:
        self.n, self.m, self.period = len(selection.state), len(selection.command), period
        self._window = selection.window
        self.averaged = False
        self.method = ""
        self.measured_every = period
        self.warnings: list[str] = []
        self.gaps = 0
        self._spool = Spool(2 + self.n + self.m)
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
        self._last, self._elapsed = times[-1], elapsed[-1]
        rows = np.column_stack([elapsed, linked, values])
        rows = rows[(elapsed >= self._window[0]) & (elapsed <= self._window[1])]
        self.gaps += int(np.sum(rows[0 if len(self) else 1 :, 1] == 0))
        self._spool.append(rows)

    def block(self, start: int, stop: int) -> Block:
        """Return the samples from `start` up to `stop`."""
        return self._split(self._spool.rows(start, stop))

    def blocks(self) -> Iterator[Block]:
        """Yield all samples, a block at a time."""
        return map(self._split, self._spool.blocks())

    def _split(self, rows: Array) -> Block:
        return Block(rows[:, 0], rows[:, 1] > 0, rows[:, 2 : 2 + self.n], rows[:, 2 + self.n :])
