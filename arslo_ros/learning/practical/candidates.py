"""The gains to try when the optimistic one is not certified."""

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.history import history_of

__all__ = ["Candidate", "shorter_steps"]

CAUTIONS = (4, 16, 64, 128, 256, 512, 1024, 4096)  # times the optimal cost
FRACTIONS = (0.5, 0.25, 0.125)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A gain, and its name in an event."""

    name: str
    K: Array


def shorter_steps(design: Design, present: Array, target: Array) -> list[Candidate]:
    """Return cautious gains and parts of the way to them, the cheapest first.

    They are designed for the simplest plant that fits, which lacks the estimate's chance couplings.
    """
    model = design.model
    simplest = replace(model, theta=model.theta + model.simplest.T)
    plant = Design.of(simplest, design.Q, design.R, history_of(present, model.n))
    best = design.cost(target)
    aims = []
    for caution in CAUTIONS:
        with contextlib.suppress(SolveError, np.linalg.LinAlgError):
            K = plant.cautious_gain(caution * best)
            aims.append(Candidate(f"a step with caution {caution}", K))
    parts = [
        Candidate(f"{fraction:.0%} of {aim.name}", present + fraction * (aim.K - present))
        for aim in [Candidate("the whole step", target), *aims[1::2]]
        for fraction in FRACTIONS
    ]

    def cost(candidate: Candidate) -> float:
        try:
            return plant.cost(candidate.K)
        except SolveError:
            return math.inf

    return sorted(aims + parts, key=cost)
