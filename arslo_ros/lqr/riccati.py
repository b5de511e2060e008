"""Lyapunov and Riccati equations of x⁺ = A x + B u + w, for the law u = K x.

Both are solved by doubling, which needs only small matrix products, does not mind the units of
the states, and converges only when the closed loop is stable.
"""

import math

import numpy as np
import scipy.linalg
from scipy.linalg import lapack

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError

__all__ = ["average_cost", "lyapunov", "optimal_gain", "spectral_radius"]

DOUBLINGS = 45  # reaches a pole at 1 − 1e-12
DECAYED = 1e-18  # squared norm of a power of L that adds nothing more
DIVERGED = 1e100
RICCATI_TOLERANCE = 1e-9


def spectral_radius(L: Array) -> float:
    """The largest modulus of an eigenvalue of L. The loop x⁺ = L x is stable below 1."""
    return float(np.abs(np.linalg.eigvals(L)).max())


def lyapunov(L: Array, M: Array) -> Array:
    """Solve X = LᵀXL + M by Smith's doubling. Raises SolveError unless L is stable.

    M is n × n, or n × kn for k equations side by side, which then share the powers of L.
    """
    X = np.array(M, dtype=float, order="C")
    power = np.asarray(L, dtype=float)
    rows = X.reshape(-1, len(power))  # a view, so that one product serves all k equations
    for _ in range(DOUBLINGS):
        X += power.T.dot(rows.dot(power).reshape(X.shape))
        power = power.dot(power)
        entries = power.ravel()
        size = entries.dot(entries)
        if size < DECAYED:
            return X
        if not size < DIVERGED:
            break
    raise SolveError("the closed loop A + BK is not stable, so its cost is infinite")


def average_cost(A: Array, B: Array, Q: Array, R: Array, K: Array, W: Array) -> float:
    """The mean cost per step of u = K x under noise of covariance W; inf when K is unstable."""
    try:
        return float(np.vdot(lyapunov(A + B @ K, Q + K.T @ R @ K), W))
    except SolveError:
        return math.inf


def optimal_gain(A: Array, B: Array, Q: Array, R: Array) -> tuple[Array, Array]:
    """The LQR gain K (m × n, for u = K x) and the solution P of the Riccati equation (eq:DARE).

    Q may be semidefinite. Raises SolveError when no gain is both optimal and stabilising.
    """
    require_finite(A=A, B=B, Q=Q, R=R)
    for riccati in (doubled_riccati, scipy.linalg.solve_discrete_are):
        try:
            return _polish(A, B, Q, R, riccati(A, B, Q, R))
        except (SolveError, ValueError):  # LinAlgError is a ValueError
            continue
    raise SolveError(
        "the Riccati equation has no stabilising solution P: "
        "the inputs do not reach an unstable mode of (A, B), or Q does not see one"
    )


def require_finite(**matrices: Array) -> None:
    """Raise SolveError, naming the first of the matrices that holds a NaN or an infinity."""
    for name, matrix in matrices.items():
        if not np.isfinite(matrix).all():
            raise SolveError(f"{name} is not finite")


def doubled_riccati(A: Array, B: Array, Q: Array, R: Array, decayed: float = DECAYED) -> Array:
    """The Riccati solution by structure-preserving doubling (Chu, Fan, Lin and Wang, 2004).

    Unchecked. Round k gives the cost of a horizon of 2ᵏ steps; it stops when the squared norm of
    the transition over that horizon is under `decayed`.
    """
    n = len(A)
    identity = np.eye(n)
    G = B.dot(solve_definite(R, B.T, "R"))
    P = Q
    for _ in range(DOUBLINGS):
        _, _, solved, singular = lapack.dgesv(identity + G.dot(P), np.concatenate((A, G), axis=1))
        if singular:
            break
        P = P + A.T.dot(P).dot(solved[:, :n])
        advanced = A.dot(solved)
        G = G + advanced[:, n:].dot(A.T)
        A = advanced[:, :n]
        size = np.vdot(A, A)
        if size < decayed:
            return P
        if not size < DIVERGED:
            break
    raise SolveError("doubling found no stabilising solution P of the Riccati equation")


def greedy_gain(A: Array, B: Array, R: Array, P: Array) -> Array:
    """The best gain when P is the cost from the next state on (OptFeed)."""
    BP = B.T.dot(P)
    return -solve_definite(R + BP.dot(B), BP.dot(A), "R + BᵀPB")


def solve_definite(M: Array, right: Array, name: str) -> Array:
    """M⁻¹ right, by Cholesky. Raises SolveError, with M's name, unless M is positive definite."""
    _, solution, failed = lapack.dposv(M, right)
    if failed:
        raise SolveError(f"{name} is not positive definite")
    return solution


def _polish(A: Array, B: Array, Q: Array, R: Array, P: Array) -> tuple[Array, Array]:
    """Newton steps from P until it stands still, which also prove the gain stabilising."""
    for _ in range(20):
        K = greedy_gain(A, B, R, P)
        before = P.trace()
        P = lyapunov(A + B.dot(K), Q + K.T.dot(R).dot(K))
        if abs(P.trace() - before) <= RICCATI_TOLERANCE * before:
            break
    return K, (P + P.T) / 2
