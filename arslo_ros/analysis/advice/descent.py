"""One gain for several plants at once, on only some of their states: optimal output feedback.

The descent is Anderson and Moore's (Linear Optimal Control, 1971), with a line search.
"""

import math
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.lqr.history import pad_columns
from arslo_ros.lqr.riccati import lyapunov, spectral_radius

__all__ = ["LARGE", "CostedPlant", "descend", "stabilise", "total_cost"]

LARGE = 400  # entries of a gain
_STEPS = 20
_SETTLED = 2e-3  # a smaller fall of the cost ends the descent
_SHORTEST = 1e-4  # of a step
_DISCOUNTS = 20


class CostedPlant(NamedTuple):
    """ξ⁺ = A ξ + B u + w, where w has the covariance W, and a step costs [ξ; u]ᵀ C [ξ; u]."""

    A: Array
    B: Array
    C: Array
    W: Array

    def closed(self, K: Array) -> tuple[Array, Array]:
        """Return A + B K, and the matrix that gives [ξ; u] from ξ."""
        wide = pad_columns(K, len(self.A))
        return self.A + self.B @ wide, np.vstack([np.eye(len(self.A)), wide])

    def value(self, K: Array) -> Array:
        """Return the cost to go. Raises SolveError unless `K` stabilises."""
        loop, signals = self.closed(K)
        return lyapunov(loop, signals.T @ self.C @ signals)


def total_cost(plants: list[CostedPlant], K: Array) -> float:
    """Return the sum of the mean costs of a step; inf if `K` leaves a plant unstable."""
    try:
        return sum(float(np.vdot(plant.value(K), plant.W)) for plant in plants)
    except SolveError:
        return math.inf


def descend(plants: list[CostedPlant], K: Array, free: Array, steps: int = _STEPS) -> Array:
    """Lower the total cost of the stabilising gain `K`, by changing its `free` entries."""
    cost, length = total_cost(plants, K), 1.0
    for _ in range(steps):
        try:
            step = _newton(plants, K, free)
        except SolveError:
            break
        length = min(2 * length, 1.0)
        while not (lower := total_cost(plants, K - length * step)) < cost:
            length /= 3
            if length < _SHORTEST:
                return K
        K = K - length * step
        if lower > (1 - _SETTLED) * cost:
            break
        cost = lower
    return K


def stabilise(plants: list[CostedPlant], starts: list[Array], free: Array) -> Array | None:
    """Return the best start. If none is stable, descend on plants that are ever less discounted."""
    K = min(starts, key=lambda start: total_cost(plants, start))
    if total_cost(plants, K) < math.inf:
        return K
    K = min(starts, key=lambda start: _radius(plants, start))
    radius = _radius(plants, K)
    for _ in range(_DISCOUNTS):
        discount = radius + max(0.1 * (radius - 1), 1e-4)
        slowed = [plant._replace(A=plant.A / discount, B=plant.B / discount) for plant in plants]
        K = descend(slowed, K, free, 4)
        radius, before = _radius(plants, K), radius
        if radius < 1 - 1e-6:
            return K
        if radius - 1 > 0.99 * (before - 1):
            break
    return None


def _newton(plants: list[CostedPlant], K: Array, free: Array) -> Array:
    """Solve ∑ Ψ D Σ = ∑ slope for the free entries of D. Σ is the covariance that `K` sees."""
    terms, slope = [], np.zeros(K.shape)
    for plant in plants:
        size, P = len(plant.A), plant.value(K)
        loop, signals = plant.closed(K)
        spread = lyapunov(loop.T, plant.W)[:, : K.shape[1]]
        slope += (plant.C[size:] @ signals + plant.B.T @ P @ loop) @ spread
        sigma = spread[: K.shape[1]] + np.diag(1e-10 * spread.diagonal() + 1e-300)
        terms.append((plant.C[size:, size:] + plant.B.T @ P @ plant.B, sigma))
    if free.all() and K.size > LARGE:  # one Ψ for all plants then makes two small equations of it
        sigma = np.sum([sigma for _, sigma in terms], axis=0)
        return np.linalg.solve(sigma, np.linalg.solve(terms[0][0], slope).T).T
    rows, columns = (np.ix_(index, index) for index in np.nonzero(free))
    curvature = np.sum([psi[rows] * sigma[columns] for psi, sigma in terms], axis=0)
    step = np.zeros(K.shape)
    step[free] = np.linalg.solve(curvature, slope[free])
    return step


def _radius(plants: list[CostedPlant], K: Array) -> float:
    return max(spectral_radius(plant.closed(K)[0]) for plant in plants)
