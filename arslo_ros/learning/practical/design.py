"""What the estimated plant says of a gain: its cost, the optimistic one, its dwell time."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg
from typing_extensions import Self

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.identification.model import Model
from arslo_ros.lqr import fast
from arslo_ros.lqr.history import history_of, pad_columns
from arslo_ros.lqr.relaxed import solve_relaxed
from arslo_ros.lqr.riccati import (
    doubled_riccati,
    greedy_gain,
    lyapunov,
    optimal_gain,
    spectral_radius,
)
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Design", "exponent_of"]

SETTLED = 1e-8  # how far a candidate's Riccati equation is followed


def exponent_of(settings: LearnerSettings) -> float:
    """Return ρ̄. ARSLO's condition on the optimism is that of ρ̄ = 8."""
    return 8.0 if settings.algorithm == "arslo" else settings.rho_bar


class _Balanced(NamedTuple):
    """The LQR problem and its solution with a unit diagonal in C, so that units do not matter."""

    A: Array
    B: Array
    C: Array
    K: Array
    P: Array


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

    def cost(self, K: Array) -> float:
        """Return the mean cost of a step under `K`. Raises SolveError unless `K` stabilises."""
        return float(np.vdot(self.value(K), self.W))

    @property
    def optimal_gain(self) -> Array:
        """The gain of certainty equivalence. Raises SolveError."""
        return self._in_users_units(self._balanced.K)

    def optimistic_gain(self, settings: LearnerSettings, price: float = 0.0) -> Array:
        """Return the gain of the relaxed SDP (eq:RelaxedSDP). Raises SolveError.

        μ is the lemmas', clipped to the paper's condition or, if that is more, to `price`/tr P.
        """
        A, B, C, K, P = self._balanced
        U = self._optimism(np.c_[A, B], C, P, settings, price)
        if settings.solver == "fast":  # it refuses an optimism that cancels all the noise
            return self._in_users_units(fast.solve(A, B, C, U, "trace", K).K)
        return self._in_users_units(solve_relaxed(A, B, C, U, solver=settings.solver).K)

    def restrained_gain(
        self, anchor: Array, *, effort: float = 1.0, caution: float = 0.0, tether: float = 0.0
    ) -> Array:
        """Return the LQR gain for a cost with three restraints. Raises SolveError.

        `effort` multiplies R, which buys margin. `caution` adds that much of V⁻¹, which is optimism
        with its sign turned: it keeps [ξ; u] where the data have pinned the plant down. `tether`
        adds that much of ‖u − anchor ξ‖² in the metric R, which shortens the step from `anchor`.
        """
        size = len(self.A)
        change = np.c_[-anchor, np.eye(len(anchor))]
        C = tether * change.T @ self.R @ change
        C[:size, :size] += self.Q
        C[size:, size:] += effort * self.R
        if caution:
            C += caution * self._uncertainty
        # This much feedback cancels the cost's cross term.
        K = -np.linalg.solve(C[size:, size:], C[size:, :size])
        A = self.A + self.B @ K
        Q = C[:size, :size] + C[:size, size:] @ K
        R = C[size:, size:]
        with np.errstate(all="ignore"):
            return K + greedy_gain(A, self.B, R, doubled_riccati(A, self.B, Q, R, SETTLED))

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

    @cached_property
    def _balanced(self) -> _Balanced:
        states = self._state_scale()
        inputs = np.sqrt(self.R.diagonal())
        A, B = states[:, None] * self.A / states, states[:, None] * self.B / inputs
        Q, R = self.Q / np.outer(states, states), self.R / np.outer(inputs, inputs)
        return _Balanced(A, B, scipy.linalg.block_diag(Q, R), *optimal_gain(A, B, Q, R))

    def _in_users_units(self, K: Array) -> Array:
        return K * self._state_scale() / np.sqrt(self.R.diagonal())[:, None]

    def _state_scale(self) -> Array:
        n = self.model.n
        weights, noise = self.Q.diagonal()[:n], self.W.diagonal()[:n]
        # A state that costs nothing is measured against its noise, as the others are on average.
        states = np.sqrt(np.where(weights > 0, weights, (weights @ noise) / n / noise))
        return np.resize(np.r_[states, np.sqrt(self.R.diagonal())], len(self.A))

    @cached_property
    def _uncertainty(self) -> Array:
        """V⁻¹ on [ξ; u]."""
        selector = self.model.selector(history_of(self.B.T, self.model.n))
        spread = selector[:, :-1].T @ self.model.spread
        return spread @ spread.T

    def _optimism(
        self, theta: Array, C: Array, P: Array, settings: LearnerSettings, price: float
    ) -> Array:
        """Return μV⁻¹ on x and u. The paper's condition is eq: verygoodRep2."""
        model, n = self.model, self.model.n
        scale = np.r_[self._state_scale()[:n], np.sqrt(self.R.diagonal())]
        now = np.ix_(*2 * [np.r_[:n, len(self.A) : len(C)]])
        inverse = self._uncertainty[now] / np.outer(scale, scale)
        widths = np.linalg.eigvalsh(inverse)
        widths = np.maximum(widths, 1e-16 * widths[-1])
        variance = np.linalg.norm(model.W * np.outer(scale[:n], scale[:n]), 2)
        r = 2 * n * variance * (math.log(n / settings.delta) + np.log(widths[-1] / widths).sum())
        mu = r + 2 * np.linalg.norm(theta[:n], 2) * math.sqrt(r / widths[0])

        costs = np.linalg.eigvalsh(C[now])
        alpha0 = costs[costs > 1e-9][0]  # the paper's costs have no zero weight
        kappa = math.sqrt(2 * np.linalg.norm(P, 2) / alpha0)
        proved = alpha0 / (4 * kappa ** exponent_of(settings) * P.trace() * widths[-1])
        mu = settings.optimism * min(mu, max(proved, price / P.trace()))
        U = np.zeros_like(C)
        U[now] = mu * inverse
        return U
