"""Where the true [A B] lies, with probability 1 − δ at all times at once.

Models are held as [A B], which is the paper's Θᵀ.
"""

import math
from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.theory.constants import Problem

__all__ = ["Ellipsoid", "Prior", "warmup_prior"]


@dataclass(frozen=True)
class Ellipsoid:
    """The models whose error Δ from `centre` has tr(Δ V Δᵀ) ≤ r (eq:confSet1_tighterghfff2)."""

    centre: Array
    V: Array
    radius: float  # r

    def distance(self, model: Array) -> float:
        """tr(Δ V Δᵀ)/r, which is at most 1 for a model inside."""
        error = model - self.centre
        return float(np.vdot(error @ self.V, error)) / self.radius

    def ball_radius(self) -> float:
        """ε_w, the Frobenius radius of the least ball that holds it (eq:radiuswarmup)."""
        least = np.linalg.eigvalsh(self.V)[0]
        if not least > 0:
            raise SolveError("λmin(V) is lost in rounding: the states are too large")
        return math.sqrt(self.radius / least)

    def ball(self) -> "Ellipsoid":
        """That ball."""
        return Ellipsoid(self.centre, np.eye(len(self.V)), self.ball_radius() ** 2)

    def mu(self, theta_bound: float) -> float:
        """μ = r + 2ϑ√(r‖V‖), as lem:purturbation needs it."""
        return self.radius + 2 * theta_bound * math.sqrt(self.radius * np.linalg.norm(self.V, 2))

    def optimism(self, theta_bound: float) -> Array:
        """U = μV⁻¹, for the relaxed SDPs."""
        U = self.mu(theta_bound) * np.linalg.inv(self.V)
        return (U + U.T) / 2


@dataclass(frozen=True)
class Prior:
    """Least squares' starting point: the truth is within `error` of `centre` (Frobenius norm)."""

    problem: Problem
    centre: Array  # Θ₀
    error: float  # ε
    ridge: float  # λ

    def growth(self, spectrum: Array) -> float:
        """log(det V / det λI), from the eigenvalues of ZᵀZ, so that a huge λ does not hide them."""
        return float(np.log1p(np.maximum(spectrum, 0) / self.ridge).sum())

    def radius(self, growth: float) -> float:
        """r_t (radius_centralEl_realTime200, eq:rwwarm); before any data, λε² as in the boxes."""
        n, delta = self.problem.n, self.problem.delta
        noise = math.sqrt(2 * n * (math.log(n / delta) + growth)) if growth else 0.0
        return (self.problem.noise_std * noise + math.sqrt(self.ridge) * self.error) ** 2

    def ellipsoid(self, gram: Array, cross: Array) -> Ellipsoid:
        """The confidence ellipsoid from gram = Σ z zᵀ and cross = Σ x⁺zᵀ (eq:LSE_Sol123)."""
        V = gram + self.ridge * np.eye(len(gram))
        centre = self.centre + np.linalg.solve(V, (cross - self.centre @ gram).T).T
        return Ellipsoid(centre, V, self.radius(self.growth(np.linalg.eigvalsh(gram))))


def warmup_prior(problem: Problem) -> Prior:
    """All that warm-up knows: ‖Θ‖_F ≤ √n ϑ, with the ridge ρ = σ²/ϑ² (eq:LSE_Sopp)."""
    n, bound = problem.n, problem.theta_bound
    ridge = (problem.noise_std / bound) ** 2
    return Prior(problem, np.zeros((n, n + problem.m)), math.sqrt(n) * bound, ridge)
