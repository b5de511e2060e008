"""The relaxed SDPs by policy iteration, with a check that the answer is their optimum.

For a fixed gain K the dual constraint is tight at P = P_K − sG, where s is the size of P (its
trace or its norm), and P_K and G solve the closed loop's Lyapunov equation for the cost C and for
the optimism U. Improving K against that P is Newton's method.
"""

import numpy as np
from scipy.linalg import lapack

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.lqr.problem import Form, Relaxed, is_definite, weighs_every_state
from arslo_ros.lqr.riccati import (
    doubled_riccati,
    greedy_gain,
    lyapunov,
    optimal_gain,
    solve_definite,
)

ROUNDS = 40
ROUGH = 1.0  # how far the Riccati start decays; Newton's method does the rest
SETTLED = 1e-11  # what one more round may save, as a share of each state's cost
CHECKED = 1e-7  # how far, in the same measure, the answer may miss a constraint


def solve(A: Array, B: Array, C: Array, U: Array, form: Form, start: Array | None) -> Relaxed:
    """The checked optimum, or SolveError with the condition that failed."""
    n, m = B.shape
    model = np.concatenate((A, B), axis=1)
    weights = np.concatenate((C, U), axis=1).reshape(-1, n + m)
    E = np.eye(n + m, n)  # z = E x
    K = E[n:]
    costs = _first_costs(model, weights, E, C, start)
    for _ in range(ROUNDS):
        P_K, G = costs[:, :n], costs[:, n:]
        size = P_K.trace() / (1 + G.trace()) if form == "trace" else _pencil_top(P_K, G)[0]
        P = P_K - size * G
        H = C - size * U + model.T.dot(P).dot(model)
        slope = H[n:].dot(E)
        step = solve_definite(H[n:, n:], slope, "H_uu")
        scale = P_K.diagonal() + 1e-16 * size
        if ((step * slope).sum(axis=0) <= SETTLED * scale).all():
            _check_feasible(H, P, C, CHECKED * scale)
            if form == "spectral":
                _check_optimal(model.dot(E), P_K, G)
            return Relaxed(K, (P + P.T) / 2, "fast")
        K -= step
        costs = _costs(model, weights, E)
    raise SolveError(f"the gain K did not settle in {ROUNDS} rounds")


def _costs(model: Array, weights: Array, E: Array) -> Array:
    """[P_K G] for the gain in E = [I; K]."""
    return lyapunov(model.dot(E), E.T.dot(weights.dot(E).reshape(len(E), -1)))


def _first_costs(model: Array, weights: Array, E: Array, C: Array, start: Array | None) -> Array:
    """Put a stabilising gain into E, the cheaper way if it serves, and return its costs."""
    n = len(model)
    A, B, Q, R = model[:, :n], model[:, n:], C[:n, :n], C[n:, n:]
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


def _check_feasible(H: Array, P: Array, C: Array, slack: Array) -> None:
    """Both constraints of the dual, with H formed afresh from P."""
    n = len(P)
    if not is_definite(P, slack) and weighs_every_state(C, n):
        raise SolveError("P is not positive semidefinite")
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
