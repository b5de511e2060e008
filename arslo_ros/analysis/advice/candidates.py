"""The gains that are tried: optimal ones, restrained step by step until they are safe."""

import math

import numpy as np

from arslo_ros.analysis.advice.descent import CostedPlant, descend, stabilise
from arslo_ros.analysis.advice.judge import GainRater, Rated
from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError

__all__ = ["hedged_gains", "lqr_gains"]

EFFORTS = (1.0, 1.7, *np.geomspace(3, 1e6, 12))  # factors on R
CAUTIONS = (0.0, 3.0, 30.0, 300.0, 3000.0)  # 1 is the cost that the posterior's spread adds
HEDGE = 0.05  # the weight of each delayed plant's cost at first; it grows to 1 with the effort
WARINESS = 30.0  # the caution that comes with each unit of added effort
SCALES = (0.7, 0.5, 0.3, 0.1, 0.03)


def lqr_gains(judge: GainRater) -> list[Rated]:
    """Return the safe ones among those tried, best first."""
    design, found = judge.design, []
    anchor, best = np.zeros_like(design.B.T), math.inf
    for effort in EFFORTS:
        try:
            bold = design.restrained_gain(anchor, effort=effort)
        except SolveError:
            continue
        cost = judge.cost(bold)
        if math.isfinite(cost) and cost >= best:
            break
        for caution in CAUTIONS if math.isfinite(cost) else ():
            try:
                K = design.restrained_gain(anchor, effort=effort, caution=caution * cost)
            except SolveError:
                break
            rated = judge.rate(K, best)
            if math.isfinite(rated.score):
                found.append(rated)
                best = min(best, rated.score)
            if judge.cost(K) * 1.02 >= best:
                break
    return sorted(found, key=lambda rated: rated.score)


def hedged_gains(
    judge: GainRater, starts: list[Array], free: Array | None = None, best: float = math.inf
) -> list[Rated]:
    """Return the gains tried, each optimal for the estimate with and without the spare delay.

    They have the shape of the `starts`, and only the entries marked in `free`. The search ends when
    none can beat the score `best`.
    """
    free = np.ones(starts[0].shape, dtype=bool) if free is None else free
    K = stabilise(_plants(judge, 1.0, 0.0), [start * free for start in starts], free)
    if K is None:
        return []
    found: list[Rated] = []
    first = last = 0.0  # costs on the estimate
    for effort in EFFORTS:
        K = descend(_plants(judge, effort, WARINESS * (effort - 1) * first), K, free)
        if (cost := judge.cost(K)) >= best:
            break
        first = first or cost
        if abs(cost - last) > 0.005 * cost:
            found.append(judge.rate(K, best))
            best = min(best, found[-1].score)
            last = cost
    # Where the cost hardly depends on R, only scaling detunes.
    for scale in SCALES if best == math.inf else ():
        found.append(judge.rate(scale * K, best))
        best = min(best, found[-1].score)
    return found


def _plants(judge: GainRater, effort: float, caution: float) -> list[CostedPlant]:
    weight = min(HEDGE * effort**2, 1.0)
    late = [panel.costed(effort, caution, weight) for panel in judge.late]
    return [judge.panel.costed(effort, caution, 1.0), *late]
