"""Where optimism saturates: the limits on the size s of P, and an optimal P at such a limit.

In the primal, a motion with U•Σ = 1 cancels all the noise, and costs the ratio C•Σ / U•Σ. So
each motion that the noiseless estimate can make bounds s. Two kinds reach the least ratio: a
steady oscillation, and, where P ⪰ 0 lets the primal restart it, the decay from one state.
"""

import math

import numpy as np
from scipy.linalg import lapack

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.lqr.riccati import lyapunov, solve_definite

INSIDE = 1e-8  # how far s stays under a limit, as a share; at the limit a pole or P is singular
ON_CIRCLE = 1e-4  # generous: a false frequency costs only time
DESCENTS = 30
TIGHTENINGS = 12


def decay_limit(P_K: Array, G: Array) -> float:
    """Just under the s at which P_K − sG stops being positive definite."""
    return (1 - INSIDE) * _least_ratio(P_K, G)


def oscillation_limit(L: Array, B: Array, C: Array, U: Array, size: float) -> float:
    """Just under the largest s, up to `size`, for which C − sU has a Riccati solution.

    The plant is x⁺ = L x + B v with L stable, and C and U weigh [x; v]. By the KYP lemma the limit
    is the least ratio of any oscillation. Level sets find it, as they find an H∞ norm (Boyd and
    Balakrishnan, 1990).
    """
    for _ in range(DESCENTS):
        edges = np.r_[0.0, _crossings(L, B, C - size * U), math.pi]
        angles = np.r_[0.0, math.pi, (edges[:-1] + edges[1:]) / 2]
        least = min(_oscillation_ratio(L, B, C, U, angle) for angle in angles)
        if least >= size:
            break
        size = (1 - INSIDE) * least
    return size


def lowered(P: Array, L: Array, B: Array, H_uu: Array, size: float, *, definite: bool) -> Array:
    """A solution of the same dual inequality as the Riccati solution P, with the trace `size`.

    P − Y⁻¹ is one whenever Y ⪰ LYLᵀ + B H_uu⁻¹Bᵀ, and is semidefinite if Y ⪰ P⁻¹. So is all
    between the two. Raises SolveError if no Y that is tried lowers the trace enough.
    """
    identity = np.eye(len(P))
    excess = P.trace() - size
    reach = B.dot(solve_definite(H_uu, B.T, "H_uu"))
    Y = solve_definite(P, identity, "P") if definite else np.zeros_like(P)
    for attempt in range(TIGHTENINGS):
        values, vectors = np.linalg.eigh(L.dot(Y).dot(L.T) + reach - Y)
        lack = (vectors * values.clip(0)).dot(vectors.T)
        floor = 0.0 if definite else 0.1**attempt / excess  # for states that no input reaches
        drop = solve_definite(Y + lyapunov(L.T, lack + floor * identity), identity, "Y")
        if drop.trace() >= excess:
            return P - excess / drop.trace() * drop
        if definite:
            Y = Y + lack
    raise SolveError("no P of the limit's size was found")


def _crossings(L: Array, B: Array, cost: Array) -> Array:
    """The frequencies in (0, π), in order, at which some oscillation costs nothing."""
    n, m = B.shape
    # The conditions of optimality on [x; v; costate], with the next step's on the right.
    now, ahead = np.zeros((2, 2 * n + m, 2 * n + m))
    now[:n, :n], now[:n, n:-n], ahead[:n, :n] = L, B, np.eye(n)
    now[n:, :-n], now[n:-m, -n:] = cost / np.abs(cost).max(), -np.eye(n)
    ahead[n:-m, -n:], ahead[-m:, -n:] = -L.T, -B.T
    # The Cayley transform of the pencil has the poles (z − 1)/(z + 1).
    _, _, cayley, singular = lapack.dgesv(now + ahead, now - ahead)
    if singular or not np.isfinite(cayley).all():
        return np.empty(0)  # then π is a crossing, and it is tried in any case
    poles = np.linalg.eigvals(cayley)
    return np.sort(2 * np.arctan(poles.imag[np.abs(poles.real) < ON_CIRCLE * poles.imag]))


def _oscillation_ratio(L: Array, B: Array, C: Array, U: Array, angle: float) -> float:
    states = np.linalg.solve(np.exp(1j * angle) * np.eye(len(L)) - L, B)
    motion = np.concatenate((states, np.eye(B.shape[1])))
    return _least_ratio(*(motion.conj().T.dot(M.dot(motion)) for M in (C, U)))


def _least_ratio(cost: Array, optimism: Array) -> float:
    """The least of vᴴ cost v / vᴴ optimism v, where only the cost need be definite."""
    eigenvalues = lapack.zhegv if np.iscomplexobj(cost) else lapack.dsygv
    values, _, failed = eigenvalues(optimism, cost, jobz="N")
    if failed:
        raise SolveError("some motion of the estimate costs nothing")
    return 1 / values[-1] if values[-1] > 0 else math.inf
