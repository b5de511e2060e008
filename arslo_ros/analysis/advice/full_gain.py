"""Gains on the whole history: LQR, restrained step by step until the judge is content."""

import math

import numpy as np

from arslo_ros.analysis.advice.judge import GainRater, Rated
from arslo_ros.errors import SolveError

__all__ = ["EFFORTS", "full_gains"]

EFFORTS = (1.0, 1.7, *np.geomspace(3, 1e6, 12))  # factors on R
CAUTIONS = (0.0, 3.0, 30.0, 300.0, 3000.0)  # 1 is the cost that the posterior's spread adds


def full_gains(judge: GainRater) -> list[Rated]:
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
