"""How a gain does on the true plant, and the exact answer for a linear one."""

import math
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.lqr.history import history_of, pad_columns, with_history
from arslo_ros.lqr.riccati import average_cost, optimal_gain

__all__ = ["LinearTruth", "Verdict"]


class Verdict(NamedTuple):
    """The costs are infinite where the gain is unstable."""

    over_expert: float
    over_k0: float
    bears_delay: bool  # whether it is stable with one more period of delay


class LinearTruth(NamedTuple):
    """x⁺ = A x + B u(t − delay) + w. A gain sees the first states, as many as `Q` weighs."""

    A: Array
    B: Array
    W: Array
    Q: Array
    R: Array
    delay: int

    def verdict(self, K: Array, K0: Array) -> Verdict:
        """Compare `K` with the LQR that sees every state, and with `K0`."""
        A, B, Q, W = self._with_history(self.delay)
        least = average_cost(A, B, Q, self.R, optimal_gain(A, B, Q, self.R)[0], W)
        cost, later = self.cost(K), self._replace(delay=self.delay + 1)
        return Verdict(cost / least, cost / self.cost(K0), math.isfinite(later.cost(K)))

    def cost(self, K: Array) -> float:
        """Return the mean cost of a step under `K`, which may have history."""
        seen, (n, m) = len(self.Q), self.B.shape
        A, B, Q, W = self._with_history(max(history_of(K, seen), self.delay))
        places = np.arange(len(A)) % (n + m)
        columns = np.flatnonzero((places < seen) | (places >= n))
        wide = np.zeros((m, len(A)))
        wide[:, columns] = pad_columns(K, len(columns))
        return average_cost(A, B, Q, self.R, wide, W)

    def _with_history(self, history: int) -> tuple[Array, Array, Array, Array]:
        A, B = with_history(self.A, self.B, history, self.delay)
        Q, W = (np.pad(M, (0, len(A) - len(M))) for M in (self.Q, self.W))
        return A, B, Q, W
