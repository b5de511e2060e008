"""Puts signals on one clock, that of the slowest state, and gives each state its command.

That clock is the header stamp, or the bag time where there are no usable stamps. Other states are
interpolated onto it. A command answers the last state that was recorded before it, and holds until
the next command. So simulation time, lockstep and unstamped commands need no option.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import RecordingError
from arslo_ros.recordings.series import Series
from arslo_ros.recordings.spool import BLOCK_ROWS

__all__ = ["Aligned", "align", "rhythm_of", "slowest", "state_rhythm"]

_SAME_CLOCK = 0.5  # seconds; a stamp further than this from where its arrival puts it is not used


class Rhythm(NamedTuple):
    """How often something happens, and whether it keeps time."""

    interval: float
    regular: bool

    @property
    def gap(self) -> float:
        """The longest interval that may be bridged."""
        return (1.5 if self.regular else 4.0) * self.interval


class Aligned(NamedTuple):
    """Rows at the times of the slowest state. What is not known is NaN."""

    time: Array
    x: Array
    u: Array  # in force until the next row
    answers: Array  # how many messages each command had before the next row


def rhythm_of(times: Array) -> Rhythm:
    """Measure the rhythm of at least two rising times. Dropped beats do not make it irregular."""
    steps = np.diff(times)
    typical = float(np.median(steps))
    beats = steps / typical
    steady = np.mean(np.abs(beats - np.maximum(np.round(beats), 1)) < 0.1) >= 0.95
    # Under a timer with jitter a long step is followed by a short one; in a free loop it is not.
    error = beats[beats < 1.9] - np.mean(beats[beats < 1.9])
    jitter = error[1:] @ error[:-1] < -0.3 * (error @ error) and np.mean(beats < 1.9) > 0.8
    if not (steady or jitter):
        return Rhythm(typical, False)
    near = np.abs(beats - 1) < 0.5
    return Rhythm(float(np.mean(steps[near])) if near.any() else typical, True)


def state_rhythm(series: Series) -> Rhythm:
    """Measure a state's rhythm on its first values."""
    stamps = np.unique(series.spool.rows(0, BLOCK_ROWS)[:, 1])
    if len(stamps) < 2:
        raise RecordingError(f"{series.name} has a value at one time only: nothing to analyse.")
    return rhythm_of(stamps)


def slowest(states: list[Series]) -> Series:
    """Return the state that sets the clock: the first one that is not clearly faster than all."""
    intervals = [state_rhythm(series).interval for series in states]
    return next(s for s, each in zip(states, intervals, strict=True) if each > 0.8 * max(intervals))


def align(lead: Series, states: list[Series], commands: list[Series]) -> Iterator[Aligned]:
    """Yield blocks of rows: other states interpolated, and commands held.

    A command answers the last state that arrived before it, whatever the clocks say. That also
    holds when a simulator runs faster than real time, and when commands have no stamps.
    """
    gaps = [state_rhythm(series).gap for series in states]
    for rows, end in _without_repeats(lead):
        arrivals, times = rows[:, 0], rows[:, 1]
        x = [
            rows[:, 2] if series is lead else _interpolate(series, gap, lead.stamped, rows)
            for series, gap in zip(states, gaps, strict=True)
        ]
        u, answers = zip(*(_hold(series, np.r_[arrivals, end]) for series in commands), strict=True)
        yield Aligned(times, *map(np.column_stack, (x, u, answers)))


def _without_repeats(lead: Series) -> Iterator[tuple[Array, float]]:
    """Yield blocks with the first row of each stamp, and the arrival time of the next row."""
    pending = np.empty((0, 3))
    for block in lead.spool.blocks():
        rows = np.vstack([pending, block])
        rows = rows[np.diff(rows[:, 1], prepend=-np.inf) > 0]
        if len(rows) > 1:
            yield rows[:-1], rows[-1, 0]
        pending = rows[-1:]
        step = rows[-1, 0] - rows[max(len(rows) - 2, 0), 0]
    yield pending, pending[0, 0] + step


def _interpolate(series: Series, gap: float, stamped: bool, lead: Array) -> Array:
    arrivals, stamps, values = series.around(lead[0, 0], lead[-1, 0]).T
    times = arrivals + np.interp(arrivals, lead[:, 0], lead[:, 1] - lead[:, 0])
    if stamped and series.stamped:
        tolerance = max(_SAME_CLOCK, gap)
        inside = (arrivals >= lead[0, 0]) & (arrivals <= lead[-1, 0])
        # Outside the block the guess is poor when simulation time runs at its own speed.
        trusted = np.abs(stamps - times) < tolerance
        times = stamps if not inside.any() or np.mean(trusted[inside]) > 0.9 else times
    times, first = np.unique(times, return_index=True)
    wanted = lead[:, 1]
    edges = np.r_[-np.inf, times, np.inf]
    after = np.searchsorted(edges, wanted)
    early, late = wanted - edges[after - 1], edges[after] - wanted
    known = (early + late <= gap) | (np.minimum(early, late) < 1e-3 * gap)
    return np.where(known, np.interp(wanted, times, values[first]), np.nan)


def _hold(series: Series, edges: Array) -> tuple[Array, Array]:
    """Return the command between each two arrival times, and how many messages made it."""
    arrivals, _, values = series.around(edges[0], edges[-1]).T
    before = np.searchsorted(arrivals, edges)
    counts = np.diff(before)
    held = np.r_[np.nan, values][before[1:]]
    means = np.diff(np.r_[0.0, np.cumsum(values)][before]) / np.maximum(counts, 1)
    return np.where(counts > 1, means, held), counts
