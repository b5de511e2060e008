"""Gains on the present state alone, for a plant that has a past: optimal output feedback.

The descent is Anderson and Moore's (Linear Optimal Control, 1971), with a line search.
"""

import math
from dataclasses import replace

import numpy as np

from arslo_ros.analysis.advice.full_gain import EFFORTS
from arslo_ros.analysis.advice.judge import GainRater, Rated
from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.history import pad_columns
from arslo_ros.lqr.riccati import lyapunov, spectral_radius

__all__ = ["descend", "plain_gains"]

_STEPS = 20
_SETTLED = 2e-3  # a smaller fall of the cost ends the descent
_DISCOUNTS = 20
_SCALES = (0.7, 0.5, 0.3, 0.1, 0.03)


def plain_gains(judge: GainRater, starts: list[Array], free: Array | None = None) -> list[Rated]:
    """Return the gains tried, best first, from the optimal one to those detuned by a larger R.

    Only the entries marked in `free` are used. The list is empty if none stabilises the estimate.
    """
    design = judge.design
    free = np.ones(starts[0].shape, dtype=bool) if free is None else free
    starts = [start * free for start in starts]
    K: Array | None = min(starts, key=judge.cost)
    if K is not None and judge.cost(K) == math.inf:
        K = _stabilise(design, min(starts, key=lambda each: _radius(design, each)), free)
    if K is None:
        return []
    found, best, last = [], math.inf, 0.0
    for effort in EFFORTS:
        K = descend(replace(design, R=effort * design.R), K, free)
        if (cost := judge.cost(K)) >= best:
            break
        if abs(cost - last) > 0.005 * cost:
            found.append(judge.rate(K, best))
            best, last = min(best, found[-1].score), cost
    # Where the cost hardly depends on R, only scaling detunes.
    for scale in _SCALES if best == math.inf else ():
        found.append(judge.rate(scale * found[-1 - _SCALES.index(scale)].K, best))
        best = min(best, found[-1].score)
    return sorted(found, key=lambda rated: rated.score)


def descend(design: Design, K: Array, free: Array, steps: int = _STEPS) -> Array:
    """Lower the cost of the stabilising gain `K`, which has a column for each present state."""
    n, size = K.shape[1], len(design.A)
    P, length = design.value(pad_columns(K, size)), 1.0
    for _ in range(steps):
        wide = pad_columns(K, size)
        loop = design.A + design.B @ wide
        try:
            spread = lyapunov(loop.T, design.W)[:, :n]
        except SolveError:
            break
        slope = (design.R @ wide + design.B.T @ P @ loop) @ spread
        step = _newton(design.R + design.B.T @ P @ design.B, spread[:n], slope, free)
        cost, length = np.vdot(P, design.W), min(2 * length, 1.0)
        while length > 1e-4:
            try:
                trial = design.value(pad_columns(K - length * step, size))
                if np.vdot(trial, design.W) < cost:
                    break
            except SolveError:
                pass
            length /= 3
        else:
            break
        K, P = K - length * step, trial
        if np.vdot(P, design.W) > (1 - _SETTLED) * cost:
            break
    return K


def _newton(psi: Array, spread: Array, slope: Array, free: Array) -> Array:
    """Solve Ψ D Σ = slope for the free entries of D."""
    spread = spread + np.diag(1e-10 * spread.diagonal() + 1e-300)
    if free.all():
        return np.linalg.solve(spread, np.linalg.solve(psi, slope).T).T
    rows, columns = np.nonzero(free)
    step = np.zeros(free.shape)
    step[free] = np.linalg.solve(
        psi[np.ix_(rows, rows)] * spread[np.ix_(columns, columns)], slope[free]
    )
    return step


def _radius(design: Design, K: Array) -> float:
    return spectral_radius(design.A + design.B @ pad_columns(K, len(design.A)))


def _stabilise(design: Design, K: Array, free: Array) -> Array | None:
    """Descend on plants that are discounted just enough to be stable, ever less."""
    radius = _radius(design, K)
    for _ in range(_DISCOUNTS):
        discount = radius + max(0.1 * (radius - 1), 1e-4)
        K = descend(replace(design, A=design.A / discount, B=design.B / discount), K, free, 4)
        radius, before = _radius(design, K), radius
        if radius < 1 - 1e-6:
            return K
        if radius - 1 > 0.99 * (before - 1):
            break
    return None
