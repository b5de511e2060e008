"""Say whether a gain's commands would fit their range and their rate limit."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.riccati import lyapunov
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.settings.shapes import filled

__all__ = ["usage"]


@dataclass(frozen=True)
class Rules:
    """The constants of this check."""

    deviations: float = 3.0  # that must fit inside a limit; a rare clip does no harm


RULES = Rules()


def usage(design: Design, K: Array, settings: LearnerSettings) -> float:
    """Return the largest share of its room that a command, or its change, takes at rest."""
    room = _room(settings)
    if np.isinf(room).all():
        return 0.0
    L = design.A + design.B @ K
    try:
        covariance = lyapunov(L.T, design.W)
    except SolveError:
        return np.inf
    outputs = np.vstack((K, K @ (L - np.eye(len(L)))))
    variances = np.einsum("ij,jk,ik->i", outputs, covariance, outputs)
    variances[len(K) :] += (K @ design.W @ K.T).diagonal()
    return float((RULES.deviations * np.sqrt(np.abs(variances)) / room).max())


def _room(settings: LearnerSettings) -> Array:
    low, high = settings.command_range()
    nearer = np.minimum(high - settings.trim, settings.trim - low)
    # A trim at the end of its range is a guess that has not been made.
    least = np.where(np.isfinite(high - low), (high - low) / 4, settings.excitation)
    change = filled(settings.input_rate_limit, settings.m, np.inf) * settings.period
    return np.r_[np.maximum(nearer, least), change]
