"""The gain that made the recorded commands, as far as the data show one."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from arslo_ros.analysis.transitions import regress
from arslo_ros.arrays import Array
from arslo_ros.recordings.samples import Samples
from arslo_ros.recordings.spool import BLOCK_ROWS

__all__ = ["Feedback", "fit_feedback"]

_SIGNIFICANT = 1e-4
_TWO_LEVELS = 1.45  # kurtosis: 1 for a command that is always at one of two limits, 1.5 for a sine


@dataclass(frozen=True, eq=False)
class Feedback:
    """u ≈ K x + a constant, toward the end of the recording. The arrays go by input."""

    K: Array  # zero in the rows of inputs that do not answer the state
    answers: Array  # whether the input answers the state
    explained: Array  # the share of its variance that K explains, between its limits
    switches: Array  # whether it mostly jumps between two limits


def fit_feedback(samples: Samples) -> Feedback:
    """Regress each command on the state, where the command is not at a limit."""
    _, _, x, u = samples.block(len(samples) - BLOCK_ROWS, len(samples))
    states = np.c_[x - x[0], np.ones(len(x))]
    rows = [_fit_input(states, column - column[0]) for column in u.T]
    return Feedback(*map(np.array, zip(*rows, strict=True)))


def _fit_input(states: Array, u: Array) -> tuple[Array, bool, float, bool]:
    n = states.shape[1] - 1
    if len(u) < 3 * (n + 3) or np.ptp(u) <= 1e-9 * np.abs(u).max():
        return np.zeros(n), False, 0.0, False
    switches = bool(np.mean(((u - u.mean()) / u.std()) ** 4) < _TWO_LEVELS)
    fresh = np.abs(np.diff(u, prepend=np.inf)) > 1e-9 * np.ptp(u)
    if len(np.unique(u[fresh])) >= 3 * (n + 3):  # a held command answered an earlier state
        states, u = states[fresh], u[fresh]
    # A slow command moves the state with it, so the state must say more than the last commands do.
    past = np.c_[u[1:-1], u[:-2], np.ones(len(u) - 2)]
    alone, joined = _squares(past, u[2:]), _squares(np.c_[past, states[2:, :n]], u[2:])
    answers = _better(alone, joined, n, len(u) - n - 5)
    free = (u > u.min()) & (u < u.max())
    if len(np.unique(u[free])) >= 3 * (n + 3):
        states, u = states[free], u[free]
    cut = 3 * len(u) // 4
    split = _squares(states[:cut], u[:cut]) + _squares(states[cut:], u[cut:])
    if _better(_squares(states, u), split, n + 1, len(u) - 2 * n - 2):  # the gain has changed
        states, u = states[cut:], u[cut:]
    coefficients, residuals = regress(states, u[:, None])
    explained = 1 - float(residuals.var() / u.var()) if np.ptp(u) else 0.0
    answers = answers or explained > 0.999
    return coefficients[:n, 0] * answers, answers, explained * answers, switches


def _squares(Z: Array, u: Array) -> float:
    return float((regress(Z, u[:, None])[1] ** 2).sum() + 1e-16 * (u @ u) + 1e-300)


def _better(plain: float, rich: float, added: int, freedom: int) -> bool:
    ratio = max(plain - rich, 0) / added / (rich / max(freedom, 1))
    return freedom > 0 and bool(fdtrc(added, freedom, ratio) < _SIGNIFICANT)
