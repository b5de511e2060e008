"""What the estimated plant says of a gain: the optimistic one, its feed-forward, its dwell time."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.linalg

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.learning.model import Model
from arslo_ros.learning.policy import Policy
from arslo_ros.lqr.history import history_of, pad_columns
from arslo_ros.lqr.relaxed import solve_relaxed
from arslo_ros.lqr.riccati import lyapunov, optimal_gain, spectral_radius

__all__ = ["Design"]

HOLDING_COST = 1e-3  # of R: enough to keep the feed-forward from chasing what it cannot reach


@dataclass(frozen=True, eq=False)
class Design:
    """The estimate and the costs, on the state ξ with history: ξ⁺ = A ξ + B u + offset + w."""

    model: Model
    A: Array
    B: Array
    offset: Array
    W: Array
    Q: Array
    R: Array

    @classmethod
    def of(cls, model: Model, Q: Array, R: Array, history: int) -> Self:
        """Return the design problem with `history` past steps, at least the model's own."""
        A, B, offset = model.matrices(history)
        W, Q = (pad_columns(pad_columns(M, len(A)).T, len(A)) for M in (model.W, Q))
        return cls(model, A, B, offset, W, Q, R)

    def value(self, K: Array) -> Array:
        """Return P, the cost to go under `K`. Raises SolveError unless `K` stabilises."""
        return lyapunov(self.A + self.B @ K, self.Q + K.T @ self.R @ K)

    def optimistic_gain(
        self, held: Array, free: Array, *, rho_bar: float, delta: float, solver: str
    ) -> Array:
        """Return the gain of the relaxed SDP (eq:RelaxedSDP) for the `free` inputs.

        The other inputs keep their rows of `held`.
        """
        K = held * ~free[:, None]
        A, B = self.A + self.B @ K, self.B[:, free]
        Q, R = self.Q + K.T @ self.R @ K, self.R[np.ix_(free, free)]
        # With a unit diagonal in Q and R, the user's units do not matter.
        states, inputs = self._state_scale(), np.sqrt(R.diagonal())
        A, B = states[:, None] * A / states, states[:, None] * B / inputs
        Q, R = Q / np.outer(states, states), R / np.outer(inputs, inputs)
        P = optimal_gain(A, B, Q, R)[1]
        C = scipy.linalg.block_diag(Q, R)
        U = self._optimism(np.c_[A, B], C, P, free, rho_bar, delta)
        K[free] = solve_relaxed(A, B, C, U, solver=solver).K * states / inputs[:, None]
        return K

    def policy(self, K: Array) -> Policy:
        """Return `K` with the feed-forward that brings the resting state nearest the setpoint."""
        n, m = self.model.n, self.model.m
        L = self.A + self.B @ K
        rest = np.linalg.solve(np.eye(len(L)) - L, np.c_[self.B, self.offset])
        command = K @ rest + np.eye(m, m + 1)
        state_weight = np.linalg.cholesky(self.Q[:n, :n]).T
        input_weight = np.linalg.cholesky(HOLDING_COST * self.R).T
        residual = np.vstack((state_weight @ rest[:n], input_weight @ command))
        wanted = np.c_[-residual[:, m], np.vstack((state_weight, np.zeros((m, n))))]
        bias = np.linalg.lstsq(residual[:, :m], wanted, rcond=None)[0]
        holding = command[:, :m] @ bias
        holding[:, 0] += command[:, m]
        # Columns of zeros are past values that nothing needs any longer.
        needed = max(np.flatnonzero(K.any(axis=0)), default=0) + 1
        history = max(math.ceil((needed - n) / (n + m)), 0)
        return Policy(K[:, : n + history * (n + m)], bias, holding)

    def dwell(self, old: Array, new: Array) -> int:
        """Return the steps that `new` needs to undo the jump from `old`'s Lyapunov function."""
        try:
            before, after = self.value(old), self.value(new)
        except SolveError:
            return 0
        padding = np.diag(self._state_scale() ** 2)  # past values alone may cost nothing
        jump = scipy.linalg.eigvalsh(after + padding, before + padding)[-1]
        radius = max(spectral_radius(self.A + self.B @ new), 1e-9)
        return math.ceil(math.log(max(jump, 1.0)) / (-2 * math.log(min(radius, 1 - 1e-9))))

    def _state_scale(self) -> Array:
        n = self.model.n
        states = np.sqrt(self.Q.diagonal()[:n])
        return np.resize(np.r_[states, np.sqrt(self.R.diagonal())], len(self.A))

    def _optimism(
        self, theta: Array, C: Array, P: Array, free: Array, rho_bar: float, delta: float
    ) -> Array:
        """Return μV⁻¹ on x and u, with the lemmas' μ clipped to the condition eq: verygoodRep2."""
        model, n, size = self.model, self.model.n, len(self.A)
        scale = np.sqrt(np.r_[self.Q.diagonal()[:n], self.R.diagonal()[free]])
        now = np.r_[:n, size + np.flatnonzero(free)]
        spread = model.selector(history_of(self.B.T, n)).T[now] @ model.spread / scale[:, None]
        inverse = spread @ spread.T
        widths = np.linalg.eigvalsh(inverse)
        widths = np.maximum(widths, 1e-16 * widths[-1])
        variance = np.linalg.norm(model.W * np.outer(scale[:n], scale[:n]), 2)
        r = 2 * n * variance * (math.log(n / delta) + np.log(widths[-1] / widths).sum())
        mu = r + 2 * np.linalg.norm(theta[:n], 2) * math.sqrt(r / widths[0])

        scaled = np.r_[:n, size : len(C)]
        alpha0 = np.linalg.eigvalsh(C[np.ix_(scaled, scaled)])[0]
        kappa = math.sqrt(2 * np.linalg.norm(P, 2) / alpha0)
        mu = min(mu, alpha0 / (4 * kappa**rho_bar * P.trace() * widths[-1]))
        U = np.zeros_like(C)
        U[np.ix_(scaled, scaled)] = mu * inverse
        return U
