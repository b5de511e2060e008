"""What the solvers of the relaxed SDPs have in common."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import lapack

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError

Form: TypeAlias = Literal["trace", "spectral"]
Solver: TypeAlias = Literal["fast", "clarabel"]


class SaturatedError(SolveError):
    """Optimism cancels all the noise, so ΣuxΣxx⁻¹ does not exist or does not stabilise (A, B)."""


class Relaxed(NamedTuple):
    """The gain K (for u = K x), the dual solution P, and which solver found them."""

    K: Array
    P: Array
    solver: Solver


def is_definite(M: Array, slack: Array) -> bool:
    """Whether M + diag(slack) is positive definite. A slack for each row respects its units."""
    return not lapack.dpotrf(M + np.diag(slack))[1]


def weighs_every_state(C: Array, n: int) -> bool:
    """Whether Q ≻ 0, as the paper assumes. Only then is P ⪰ 0 a constraint.

    Past measurements in the state cost nothing. With P ⪰ 0 the primal could park unlimited
    variance in them, and cancel all the noise by optimism, however small μ is.
    """
    Q = C[:n, :n]
    return is_definite(Q, -1e-12 * Q.diagonal())
