"""What the learning rivals share: a warm-up, least squares, and one gain an epoch."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from arslo_ros.arrays import Array
from arslo_ros.benchmark.regret.laws import Law
from arslo_ros.errors import SolveError
from arslo_ros.lqr.riccati import optimal_gain

RIDGE = 1e-12  # only keeps V invertible
SHORTEST_EPOCH = 10
LONGEST_STRETCH = 100  # between two looks at det V


class EpochLearner(ABC):
    """Applies K0 with noise for `warmup` steps, then one gain an epoch, from least squares.

    `excitation` is the warm-up noise's standard deviation, and `on_gain` is told each new gain.
    When the estimate has no stabilising gain, the old one stays.
    """

    def __init__(
        self,
        K0: ArrayLike,
        Q: Array,
        R: Array,
        *,
        excitation: ArrayLike = 1.0,
        warmup: int = 100,
        seed: int | None = None,
        on_gain: Callable[[Law], None] = lambda gain: None,
    ) -> None:
        self.gain: Array = np.array(K0, dtype=float, ndmin=2)
        self.steps = 0
        self.warmup_steps: int | None = None
        self._Q = Q
        self._R = R
        self._on_gain = on_gain
        self._m, self._n = self.gain.shape
        self._excitation = np.asarray(excitation, dtype=float)
        self._rng = np.random.default_rng(seed)
        # The triangular factor of all rows [x, u, x⁺] so far, and the rows [x, u] not yet in it.
        self._factor: Any = math.sqrt(RIDGE) * np.eye(2 * self._n + self._m)
        self._rows: list[list[float]] = []
        self._epochs = 0
        self._epoch_start = 0
        self._epoch_log_det = -math.inf
        self._plan(warmup, 1.0)

    @property
    def law(self) -> Law:
        """What is being applied, less the noise."""
        return self.gain

    def step(self, x: Array) -> Array:
        """Learn from the last transition, and return the command for state x."""
        if self.steps >= self._next_review:
            self._absorb(x.tolist())
            if self._epochs == 0 or self._epoch_is_over():
                self.update()
            else:
                self._plan(*self._next_stretch())
        u = self._feedback(x) + next(self._noise)
        self.observe(x, u)
        return u

    def observe(self, x: Array, u: Array) -> None:
        """Learn from the command u, given at state x."""
        self._rows.append(x.tolist() + u.tolist())
        self.steps += 1

    def skip(self) -> None:
        """Do not learn across the gap between the last state and the next."""
        if self._rows:
            self._absorb(self._rows.pop()[: self._n])

    def update(self) -> None:
        """Start an epoch, on the data up to the last review or gap."""
        if self._epochs == 0:
            self.warmup_steps = self.steps
        self._epochs += 1
        self._epoch_start, self._epoch_log_det = self.steps, self._log_det()
        if np.isfinite(self._factor).all():
            with suppress(SolveError, np.linalg.LinAlgError):
                self.gain = self._design()
                self._on_gain(self.law)
        self._plan(*self._next_stretch())

    @abstractmethod
    def _design(self) -> Array:
        """Return the next epoch's gain, or raise SolveError."""

    def _feedback(self, x: Array) -> Array:
        return self.gain.dot(x)

    def _next_stretch(self) -> tuple[int, Array | float]:
        """Return the steps until the next review, and their noise as a multiple of `excitation`."""
        return min(max(SHORTEST_EPOCH, self.steps // 20), LONGEST_STRETCH), 0.0

    def _epoch_is_over(self) -> bool:
        return self._log_det() > self._epoch_log_det + math.log(2)

    def _plan(self, steps: int, deviation: Array | float) -> None:
        self._next_review = self.steps + steps
        noise = self._rng.standard_normal((steps, self._m)) * deviation * self._excitation
        self._noise: Iterator[Array] = iter(noise)

    def _absorb(self, last_state: list[float]) -> None:
        if self._rows:
            z = np.array(self._rows)
            transitions = np.hstack([z, np.vstack([z[1:, : self._n], last_state])])
            self._factor = np.linalg.qr(np.vstack([self._factor, transitions]), mode="r")
            self._rows.clear()

    def _log_det(self) -> float:
        return 2 * float(np.log(np.abs(self._factor.diagonal()[: -self._n])).sum())

    def _fit(self) -> tuple[Array, Array, Array]:
        """Return the estimate [A B], and factors F and G with V⁻¹ = FᵀF and Ŵ = GGᵀ."""
        d = self._n + self._m
        F = np.linalg.inv(self._factor[:d, :d]).T
        G = self._factor[d:, d:].T / math.sqrt(max(self.steps - d, 1))
        return self._factor[:d, d:].T @ F, F, G

    def _lqr(self, model: Array) -> tuple[Array, Array]:
        return optimal_gain(model[:, : self._n], model[:, self._n :], self._Q, self._R)
