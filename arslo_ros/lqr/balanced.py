"""The relaxed SDPs in the units that suit Clarabel, and the way back."""

import numpy as np
import scipy.linalg

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.lqr.problem import Relaxed
from arslo_ros.lqr.riccati import lyapunov, optimal_gain

VANISHED = 1e-6  # a variance within the solver's error of zero, beside the noise's 1


class Balanced:
    """The problem in units where the LQR's cost and covariance have equal diagonals.

    Clarabel scales a semidefinite cone only as a whole, and answers wrongly without this.
    """

    def __init__(self, A: Array, B: Array, C: Array, U: Array) -> None:
        n = len(A)
        model = np.hstack((A, B))
        cost, variance = _typical_sizes(A, B, C)
        self._units = units = (variance / cost) ** 0.25
        self._level = (cost * variance).max() ** 0.25  # halfway to 1 proved the most reliable
        self.model = model * np.outer(1 / units[:n], units)
        self.C = C * np.outer(units, units) / self._level
        self.U = U * np.outer(units, units) * self._level
        self.W = np.diag(units[:n] ** -2) / self._level

    def answer(self, Sigma: Array, P: Array) -> Relaxed:
        """K and P in the caller's units. Where heavy optimism makes Σxx vanish, K is zero."""
        n = len(P)
        scale = np.outer(self._units, self._units)
        Sigma, P = Sigma * scale * self._level, P / scale[:n, :n] * self._level
        K = Sigma[n:, :n] @ scipy.linalg.pinvh(Sigma[:n, :n], atol=VANISHED, rtol=0)
        return Relaxed(K, (P + P.T) / 2, "clarabel")


def _typical_sizes(A: Array, B: Array, C: Array) -> tuple[Array, Array]:
    """For each entry of z under the LQR: the cost of a unit of it, and its variance."""
    n = len(A)
    model = np.hstack((A, B))
    try:
        K, P = optimal_gain(A, B, C[:n, :n], C[n:, n:])
        X = lyapunov((A + B @ K).T, np.eye(n))
    except SolveError:
        return np.full(len(C), np.abs(C).max()), np.ones(len(C))
    cost = np.r_[P.diagonal(), (C + model.T @ P @ model).diagonal()[n:]]
    variance = np.r_[X.diagonal(), (K @ X @ K.T).diagonal()]
    # A past value may cost nothing, and an input may be idle.
    cost = np.where(cost > 1e-14 * cost.max(), cost, P.trace() / X.trace())
    return cost, np.maximum(variance, np.r_[np.ones(n), (cost * variance)[:n].min() / cost[n:]])
