"""Finds a state that wraps, such as degrees or a counter, and makes it continuous.

The sign of it is jumps across the whole range, amid small steps. The span is 2π, 360, a power of 2
from 256 on, or any other if the signal keeps its direction. Roll, pitch, yaw and the states listed
in `angles` are unwrapped in any case, with no warning.
"""

from collections.abc import Iterator
from math import tau

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.recordings.series import Flaw, Series

__all__ = ["unwrap_counter"]

USUAL_SPANS = np.array([tau, 360.0, *2.0 ** np.arange(8, 33)])
_JUMP, _SMOOTH = (
    0.6,
    0.3,
)  # of the range: a wrap is more than the one, and motion less than the other
_MOST_JUMPS = 100_000


def unwrap_counter(series: Series) -> Flaw | None:
    """Unwrap the series if it jumps across its whole range, amid much smaller steps.

    A square wave does that too. So the span must be a usual one, or else the signal must be on its
    way out of the range before each jump, and go on that way after it.
    """
    if (series.unwrap and series.unwrap.is_angle) or len(series.spool) < 10:
        return None
    extremes = np.array([(values.min(), values.max()) for _, values, _ in _despiked(series)])
    low = extremes[:, 0].min()
    high = extremes[:, 1].max()
    jumps = _jumps(series, high - low)
    if jumps is None:
        return None
    times, sizes, before, after = jumps.T
    spans = np.abs(sizes - (before + after) / 2)
    pace = np.median(np.abs(before) + np.abs(after)) / 2
    span = np.median(spans)
    doubt = np.median(np.abs(before - after)) + 1e-9 * (high - low)
    usual = USUAL_SPANS[np.abs(USUAL_SPANS - span).argmin()]
    centred = -usual / 2 * 1.0001 <= low and high <= usual / 2 * 1.0001
    fits = (centred or (low >= 0 and high <= usual * 1.0001)) and high - low < usual * 1.0001
    if (
        fits
        and abs(usual - span) <= 3 * max(doubt, pace, 1e-3 * span)
        and (pace or high - low < usual)
    ):
        span = usual
    elif np.mean((before * sizes < 0) & (after * sizes < 0)) > 0.9 and span > 0.999 * (high - low):
        span = _roundest(span, doubt / np.sqrt(len(spans)))
    else:
        return None
    last: list[float] = []

    def unwrap(rows: Array) -> Array:
        rows[:, 2] = np.unwrap(np.r_[last, rows[:, 2]], period=span)[len(last) :]
        last[:] = rows[-1:, 2]
        return rows

    series.rewrite(unwrap)
    text = f"{series.name} wraps with a span of {span:.10g}, so it is unwrapped."
    return Flaw("wrap", series.name, text, np.c_[times, times].tolist())


def _despiked(series: Series) -> Iterator[tuple[Array, Array, Array]]:
    """Yield stamps, medians of three values, and the values. No outlier may set the range."""
    past = np.empty((0, 3))
    for block in series.spool.blocks():
        rows = np.vstack([past, block])
        values, past = rows[:, 2], rows[-5:]
        if len(rows) > 2:
            a = values[:-2]
            b = values[1:-1]
            c = values[2:]
            yield rows[1:-1, 1], np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c)), b


def _jumps(series: Series, extent: float) -> Array | None:
    """Return rows of a jump's time, its size, and the steps before and after it."""
    found = []
    rough = 0
    count = 0
    for times, medians, values in _despiked(series):
        sizes = np.abs(np.diff(medians))
        rough += int(np.sum((sizes > _SMOOTH * extent) & (sizes <= _JUMP * extent)))
        steps = np.diff(values)
        jumps = np.abs(steps) > _JUMP * extent
        at = 1 + np.flatnonzero((jumps & (sizes > _JUMP * extent))[1:-1])
        steps_beside = np.where(jumps, 0.0, steps)
        found.append(np.c_[times[at + 1], steps[at], steps_beside[at - 1], steps_beside[at + 1]])
        if (count := count + len(at)) > _MOST_JUMPS:
            return None
    return np.vstack(found) if count > 10 * rough and count < 0.3 * len(series.spool) else None


def _roundest(value: float, doubt: float) -> float:
    """Return the number with the fewest digits that the measurement allows."""
    rounded = (float(f"{value:.{digits}g}") for digits in range(1, 12))
    return next((each for each in rounded if abs(each - value) <= 3 * doubt), value)
