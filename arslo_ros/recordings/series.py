"""One signal as it was recorded, with its clocks and angles made continuous."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from math import tau
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.recordings.spool import Spool

__all__ = ["LARGEST", "RESET_GAP", "Flaw", "ForwardClock", "Series", "Unwrapper"]

LARGEST = 1e30  # drivers write the largest float for "no value"; its square would overflow
RESET_GAP = 2.0**20  # seconds; a clock that jumps back is moved on by this, which makes it a gap


class Flaw(NamedTuple):
    """What a reader mended, as the arguments of `Samples.note`."""

    fault: str
    signal: str | None
    text: str
    spans: Sequence[Sequence[float]] = ()


class ForwardClock:
    """Makes times rise. Falls of up to `jitter` are flattened, and larger ones become gaps."""

    def __init__(self, jitter: float = 0.0) -> None:
        self._jitter = jitter
        self._last = self._latest = -np.inf
        self._shift = 0.0

    def __call__(self, times: Array) -> Array:
        """Convert the next times."""
        falls = -np.diff(times, prepend=self._last)
        jumps = np.where(falls > self._jitter, RESET_GAP * np.ceil(falls / RESET_GAP + 0.5), 0.0)
        shifts = self._shift + np.cumsum(jumps)
        rising = np.maximum.accumulate(np.maximum(times + shifts, self._latest))
        self._last = times[-1]
        self._shift = shifts[-1]
        self._latest = rising[-1]
        return rising


class Unwrapper:
    """Removes an angle's jumps of a full turn.

    With a `centre` the signal is known to be an angle, and starts within half a turn of it.
    Without, it is taken for one once it jumps by a turn, in a range of a turn, among small steps.
    """

    def __init__(self, centre: float | None) -> None:
        self.guessed = False
        self.is_angle = centre is not None
        self._last = centre

    def __call__(self, values: Array) -> Array:
        """Convert the next values."""
        joined = np.r_[values[0] if self._last is None else self._last, values]
        if not self.is_angle:
            steps = np.abs(np.diff(joined))
            turns = steps > 0.85 * tau
            smooth = np.all(turns | (steps < 0.15 * tau)) and np.mean(turns) < 0.2
            bounded = np.ptp(joined) < 1.001 * tau and np.abs(joined).max() < 1.001 * tau
            self.is_angle = self.guessed = bool(turns.any() and smooth and bounded)
        if self.is_angle:
            values = np.unwrap(joined)[1:]
        self._last = values[-1]
        return values


class Series:
    """Rows of arrival time, stamp and value. An unstamped signal's stamp is its arrival time."""

    def __init__(self, name: str, unwrap: Unwrapper | None = None) -> None:
        self.name = name
        self.unwrap = unwrap
        self.stamped = False
        self.clock_offset = 0.0  # arrival less stamp, for a message that took no time
        self.not_finite = 0
        self.turns: list[float] = []  # the stamps at which an angle was unwrapped
        self.spool = Spool(3)
        self._added = 0.0

    def extend(self, arrivals: Array, stamps: Array, values: Array) -> None:
        """Add the finite values. Both clocks must come from a `ForwardClock`."""
        finite = np.isfinite(values)
        if finite.any():
            stamps, values = stamps[finite], values[finite]
            if self.unwrap:
                added = (whole := self.unwrap(values)) - values
                self.turns += stamps[np.abs(np.diff(added, prepend=self._added)) > 1].tolist()
                values = whole
                self._added = added[-1]
            self.spool.append(np.column_stack([arrivals[finite], stamps, values]))

    def rewrite(self, change: Callable[[Array], Array]) -> None:
        """Replace each block of rows with what `change` makes of a copy."""
        spool = Spool(3)
        for rows in self.spool.blocks():
            spool.append(change(rows.copy()))
        self.spool = spool

    def around(self, first: float, last: float) -> Array:
        """Return the rows that arrived from `first` to `last`, and a few on either side."""
        start, stop = (
            bisect_left(range(len(self.spool)), time, key=lambda i: self.spool.rows(i, i + 1)[0, 0])
            for time in (first, last)
        )
        return self.spool.rows(start - 256, stop + 256)
