"""Say whether a gain's commands would fit their range, and their limits of rate and the like."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.riccati import lyapunov
from arslo_ros.settings.model import LearnerSettings

__all__ = ["usage"]


@dataclass(frozen=True)
class HeadroomRules:
    """The constants of this check."""

    deviations: float = 3.0  # that must fit inside a limit; a rare clip does no harm


RULES = HeadroomRules()

# The variances of a signal and of its first three differences, from its autocovariances.
_DIFFERENCES = np.array([[1, 0, 0, 0], [2, -2, 0, 0], [6, -8, 2, 0], [20, -30, 12, -2]])


def usage(design: Design, K: Array, settings: LearnerSettings) -> float:
    """Return the largest share of its room that a command, or a difference of it, takes."""
    room = _room(settings)
    if np.isinf(room).all():
        return 0.0
    L = design.A + design.B @ K
    try:
        shared = lyapunov(L.T, design.W) @ K.T
    except SolveError:
        return np.inf
    covariances = []
    for _ in _DIFFERENCES:
        covariances.append(np.einsum("ij,ji->i", K, shared))
        shared = L @ shared
    variances = _DIFFERENCES @ covariances
    return float((RULES.deviations * np.sqrt(np.abs(variances)) / room).max())


def _room(settings: LearnerSettings) -> Array:
    low, high = settings.command_range()
    nearer = np.minimum(high - settings.trim, settings.trim - low)
    # A trim at the end of its range is a guess that has not been made.
    least = np.where(np.isfinite(high - low), (high - low) / 4, settings.excitation)
    rate, *others = settings.largest_differences()
    # The job's own motion needs the other half of an acceleration or a jerk.
    return np.array([np.maximum(nearer, least), rate, *np.divide(others, 2)])
