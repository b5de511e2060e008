"""The relaxed SDPs by policy iteration, with a check that the answer is their optimum.

For a fixed gain K the dual constraint is tight at P = P_K − sG, where s is the size of P (its
trace or its norm), and P_K and G solve the closed loop's Lyapunov equation for the cost C and for
the optimism U. Improving K against that P is Newton's method. Heavy optimism holds s at one of
the limits in `saturation`, under the size of that P.

With U = μV⁻¹, a round from the gain K, at first the estimate's LQR gain, is:

    E = [I; K],  L = Â + B̂K,  and Lyap(M) solves X = LᵀXL + M
    P_K = Lyap(EᵀCE),  G = Lyap(EᵀUE)
    s = tr P_K / (1 + tr G)             for the primal and its true dual ("trace" form)
    s = λmax of the pencil (P_K, I+G)   for the paper's dual ("spectral" form)
    P = P_K − sG,  H = C − sU + Θ̂ᵀPΘ̂,  K ← −H_uu⁻¹ H_ux

The answer is optimal if L is stable, H_uu ≻ 0, P ⪰ 0, the dual inequality holds and its multiplier
is semidefinite. When Q is singular, as with past measurements in the state, every solver drops P ⪰
0: with it, any μ > 0 could make the value zero.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.lqr.problem import Form, Relaxed, SaturatedError, is_definite, weighs_every_state
from arslo_ros.lqr.riccati import (
    doubled_riccati,
    greedy_gain,
    lyapunov,
    optimal_gain,
    solve_definite,
)
from arslo_ros.lqr.saturation import decay_limit, lowered, oscillation_limit

ROUNDS = 60
ROUGH = 1.0  # how far the Riccati start decays; Newton's method does the rest
# What one more round may save, as a share of each state's cost: a tenth of Clarabel's tolerance.
SETTLED = 1e-9
CHECKED = 1e-7  # how far, in the same measure, the answer may miss a constraint


class _Settled(NamedTuple):
    """Where policy iteration ends: P solves the Riccati equation of the cost C − sU."""

    P: Array
    H: Array
    P_K: Array
    G: Array
    size: float
    slack: Array
    saturated: bool  # whether a limit holds s under the size of P


def solve(
    A: Array,
    B: Array,
    C: Array,
    U: Array,
    form: Form,
    start: Array | None,
    *,
    saturate: bool = False,
) -> Relaxed:
    """The checked optimum, whose gain stabilises (A, B), or SolveError with the cause.

    SaturatedError proves that there is no such optimum, for U or any larger multiple of it. With
    `saturate`, the trace form then still answers if it can, with the gain at the limit.
    """
    n, m = B.shape
    model = np.concatenate((A, B), axis=1)
    E = np.eye(n + m, n)  # z = E x
    P, H, P_K, G, size, slack, saturated = _iterate(model, E, C, U, form, start)
    if saturated:
        if not (saturate and form == "trace"):
            raise SaturatedError(
                "the optimism U cancels all the process noise, so no stabilising gain is optimal; "
                "use less"
            )
        P = lowered(P, model.dot(E), B, H[n:, n:], size, definite=weighs_every_state(C, n))
        H = C - size * U + model.T.dot(P).dot(model)
        _check_semidefinite(P, C, slack)
    _check_inequality(H, P, slack)
    if form == "spectral":
        _check_optimal(model.dot(E), P_K, G)
    return Relaxed(E[n:], (P + P.T) / 2, "fast")


def _iterate(
    model: Array, E: Array, C: Array, U: Array, form: Form, start: Array | None
) -> _Settled:
    """Improve the gain in E until it stands still. It stabilises throughout, and s only falls."""
    n = len(model)
    weights = np.concatenate((C, U), axis=1).reshape(-1, len(C))
    costs = _first_costs(model, weights, E, C, start)
    ceiling, keep_definite = math.inf, False  # the limits take time, so they wait for a failure
    for _ in range(ROUNDS):
        P_K, G = costs[:, :n], costs[:, n:]
        own = P_K.trace() / (1 + G.trace()) if form == "trace" else _pencil_top(P_K, G)[0]
        size = min(own, ceiling, decay_limit(P_K, G) if keep_definite else math.inf)
        P = P_K - size * G
        H = C - size * U + model.T.dot(P).dot(model)
        slope = H[n:].dot(E)
        scale = P_K.diagonal() + 1e-16 * size
        try:
            step = solve_definite(H[n:, n:], slope, "H_uu")
            if ((step * slope).sum(axis=0) <= SETTLED * scale).all():
                slack = CHECKED * scale
                _check_semidefinite(P, C, slack)
                return _Settled(P, H, P_K, G, size, slack, size < own)
            improved = E.copy()
            improved[n:] -= step
            costs = _costs(model, weights, improved)
            E[:] = improved
        except SolveError:
            # None of that fails while some P meets the constraints at s, so s is past a limit.
            if not keep_definite and weighs_every_state(C, n):
                keep_definite = True
            else:
                ceiling = _ceiling(model, E, C, U, size)
    raise SolveError(f"the gain K did not converge in {ROUNDS} rounds")


def _ceiling(model: Array, E: Array, C: Array, U: Array, size: float) -> float:
    """The limit that oscillations set, which must explain why a step failed at `size`."""
    n = len(model)
    loop = np.eye(len(E))  # z from [x; u − Kx]
    loop[:, :n] = E
    C, U = loop.T.dot(C).dot(loop), loop.T.dot(U).dot(loop)
    ceiling = oscillation_limit(model.dot(E), model[:, n:], C, U, size)
    if not ceiling < size:
        raise SolveError("rounding errors spoilt a step of policy iteration")
    return ceiling


def _costs(model: Array, weights: Array, E: Array) -> Array:
    """[P_K G] for the gain in E = [I; K]."""
    return lyapunov(model.dot(E), E.T.dot(weights.dot(E).reshape(len(E), -1)))


def _first_costs(model: Array, weights: Array, E: Array, C: Array, start: Array | None) -> Array:
    """Put a stabilising gain into E, the cheaper way if it serves, and return its costs."""
    n = len(model)
    A = model[:, :n]
    B = model[:, n:]
    Q = C[:n, :n]
    R = C[n:, n:]
    try:
        if start is None:
            start = greedy_gain(A, B, R, doubled_riccati(A, B, Q, R, ROUGH))
        E[n:] = start
        return _costs(model, weights, E)
    except SolveError:
        E[n:] = optimal_gain(A, B, Q, R)[0]
        return _costs(model, weights, E)


def _pencil_top(P_K: Array, G: Array) -> tuple[float, Array]:
    """The s for which ‖P_K − sG‖ = s, and the direction that attains it."""
    values, vectors, failed = lapack.dsygv(P_K, np.eye(len(G)) + G)
    if failed:
        raise SolveError("I + G is not positive definite")
    return values[-1], vectors[:, -1]


def _check_semidefinite(P: Array, C: Array, slack: Array) -> None:
    if not is_definite(P, slack) and weighs_every_state(C, len(P)):
        raise SolveError("P is not positive semidefinite")


def _check_inequality(H: Array, P: Array, slack: Array) -> None:
    """The dual's inequality, with H formed afresh from P."""
    n = len(P)
    margin = CHECKED * np.abs(H.diagonal())
    margin[:n] += slack
    H[:n, :n] -= P
    if not is_definite(H, margin):
        raise SolveError("P misses the dual inequality")


def _check_optimal(L: Array, P_K: Array, G: Array) -> None:
    """The multiplier of the spectral form, a state covariance, must be semidefinite too.

    Otherwise a P of smaller norm has a larger trace. In the trace form it always is.
    """
    top = _pencil_top(P_K, G)[1]
    if G.trace() * top.dot(top) <= 1:
        return
    covariance = lyapunov(L.T, np.eye(len(L)) - G.trace() * np.outer(top, top))
    if not is_definite(covariance, CHECKED * np.abs(covariance.diagonal())):
        raise SolveError("the covariance Σ is not positive semidefinite")
