"""Finds the period, nearest to the one asked for, at which the states can be learned from.

All times are integer nanoseconds.
"""

import math
from collections.abc import Sequence
from statistics import fmean, median

from arslo_ros.signals.sampling import SLOW, TOLERANCE

__all__ = ["fitting_period", "why_untimely"]

_EVIDENCE = 15  # gaps
_NEAR, _STEADY = 0.25, 0.75  # a rate is steady if this near to the median lies this share of gaps
_TIE = 0.05  # of a gap. A tie goes to the shorter period, at which K0 is likelier to work.


def fitting_period(gaps: Sequence[Sequence[int]], wanted: int) -> int | None:
    """Return a period that each signal's spacing divides, to three digits; None if there is none.

    `gaps` has the recent times between the readings of each signal.
    """
    spacings = [_spacing(each) for each in gaps]
    if not all(spacings):
        return None
    slowest = max(spacings)
    if min(spacings) < SLOW * wanted <= slowest:  # control must not slow down for a held signal
        return None
    count = max(math.ceil(wanted / slowest - 0.5 - _TIE), 1)
    other = count + 1 if count * slowest < wanted else count - 1
    for period in (count * slowest, other * slowest):
        if period and all(abs(math.remainder(period, s)) <= TOLERANCE * period for s in spacings):
            return round(float(f"{period:.3g}"))
    return None


def why_untimely(spacing: int, period: int) -> str:
    """Say of a signal that usually comes every `spacing` why most steps are not learned."""
    rate = f"comes every {spacing / 1e6:.3g} ms"
    if spacing < SLOW * period and abs(math.remainder(period, spacing)) <= TOLERANCE * period:
        return (
            f"{rate}, which fits the period, but states are lost or uneven, or commands are late. "
            "Take load off the computer and the network, or choose a longer period"
        )
    return f"{rate}, and period, {period / 1e6:g} ms, must be a whole multiple of that"


def _spacing(gaps: Sequence[int]) -> float:
    """Return the usual gap, which neither drops nor jitter move; 0 if there is none."""
    if len(gaps) < _EVIDENCE:
        return 0.0
    middle = median(gaps)
    usual = [gap for gap in gaps if abs(gap - middle) <= _NEAR * middle]
    return fmean(usual) if len(usual) >= _STEADY * len(gaps) else 0.0
