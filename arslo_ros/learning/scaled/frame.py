"""The units in which the scaled tuning runs the paper's algorithm, and its bounds in them.

The paper measures a model's error in a ball, and spreads its noise evenly, so its results depend on
the units of x and u. Here x̃ = T x and ũ = S u. T makes the data know each direction of x̃ equally
well. S makes noise cost the same in each direction of ũ, and its size makes the data know ũ as well
as x̃. In those units σ² is ‖Ŵ‖, and ϑ is the norm of the estimate.

Given `noise_std` and `theta_bound`, nothing is estimated, and the user's units stay.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from typing_extensions import Self

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.identification.estimate import Estimate
from arslo_ros.identification.model import Structure, fit
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.theory.solves import PaperSettings, rho_bar_of
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.theory.confidence import Ellipsoid
from arslo_ros.theory.constants import Problem, cost_floor
from arslo_ros.theory.factors import Factors, Needs

__all__ = ["UnitFrame"]


@dataclass(frozen=True, eq=False)
class UnitFrame:
    """The units T and S, with W, ϑ and ϑ_B in them."""

    T: Array
    S: Array
    W: Array
    theta_bound: float
    b_bound: float

    @classmethod
    def given(cls, settings: LearnerSettings) -> Self | None:
        """Return the user's own units, if the settings have the bounds."""
        if settings.noise_std is None or settings.theta_bound is None:
            return None
        T, S = np.eye(settings.n), np.eye(settings.m)
        b_bound = settings.b_bound or settings.theta_bound
        return cls(T, S, settings.noise_std**2 * T, settings.theta_bound, b_bound)

    @classmethod
    def estimated(cls, settings: LearnerSettings, statistics: Statistics) -> Self:
        """Return the units of a least-squares fit. Raises SolveError if that gives none."""
        n = settings.n
        m = settings.m
        count = statistics.count
        model = fit(statistics, Structure())
        for index in sorted({*range(n + m)} - {*model.columns}):
            name = settings.state_name(index) if index < n else settings.input_name(index - n)
            raise SolveError(f"{name} has not moved")
        Q, R = np.array(settings.state_cost), np.array(settings.input_cost)
        V_inverse = model.spread @ model.spread.T
        weight = Needs(model.theta.T, model.W, Q, R, None).input_weight(V_inverse)
        size = np.linalg.solve(weight, V_inverse[n:, n:]).trace() / m
        T = np.linalg.cholesky(count * V_inverse[:n, :n]).T
        S = np.linalg.cholesky(count * size * weight).T
        estimate = T @ model.theta.T @ np.linalg.inv(block_diag(T, S))
        bounds = (float(np.linalg.norm(M, 2)) for M in (estimate, estimate[:, n:]))
        return cls(T, S, _symmetric(T @ model.W @ T.T), *bounds)

    @cached_property
    def joint(self) -> Array:
        """The matrix that gives z̃ from z."""
        return block_diag(self.T, self.S)

    @cached_property
    def commands(self) -> Array:
        """S⁻¹, which gives u from ũ."""
        return np.linalg.inv(self.S)

    @cached_property
    def _columns(self) -> Array:
        return block_diag(self.joint, 1.0, self.T).T

    def design(self, settings: LearnerSettings, factors: Factors) -> PaperSettings:
        """Return the problem in these units, with these factors on its constants."""
        problem = Problem(
            n=settings.n,
            m=settings.m,
            noise_std=math.sqrt(np.linalg.norm(self.W, 2)),
            theta_bound=self.theta_bound,
            b_bound=self.b_bound,
            delta=settings.delta,
        )
        states = np.linalg.inv(self.T)
        Q = _symmetric(states.T @ settings.state_cost @ states)
        R = _symmetric(self.commands.T @ settings.input_cost @ self.commands)
        return PaperSettings(
            settings, problem, rho_bar_of(settings), Q, R, cost_floor(Q, R), factors
        )

    def convert(self, statistics: Statistics) -> Statistics:
        """Return the data in these units. Only their `gram`, `cross` and `count` may be used."""
        return replace(statistics, plain=statistics.plain.dot(self._columns))

    def model_of(self, centre: Array) -> Array:
        """Return an [A B] of these units in the user's."""
        return np.linalg.solve(self.T, centre @ self.joint)

    def estimate(self, ellipsoid: Ellipsoid, samples: int) -> Estimate:
        """Return an ellipsoid of these units as an estimate in the user's."""
        states = np.linalg.inv(self.T)
        V_inverse = self.joint.T @ np.linalg.solve(ellipsoid.V, self.joint)
        W = states @ self.W @ states.T
        return Estimate.centred(self.model_of(ellipsoid.centre), V_inverse, W, samples)

    def to_json(self) -> list[Any]:
        """Return what a checkpoint keeps."""
        return [self.T.tolist(), self.S.tolist(), self.W.tolist(), self.theta_bound, self.b_bound]

    @classmethod
    def from_json(cls, saved: list[Any], n: int, m: int) -> Self:
        """Take back what `to_json` returned. Raises TypeError or ValueError otherwise."""
        *matrices, theta_bound, b_bound = saved
        T, S, W = (
            np.array(matrix, dtype=float).reshape(size, size)
            for matrix, size in zip(matrices, (n, m, n), strict=True)
        )
        return cls(T, S, W, float(theta_bound), float(b_bound))


def _symmetric(M: Array) -> Array:
    return (M + M.T) / 2
