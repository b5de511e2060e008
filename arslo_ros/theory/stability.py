"""Strong and strong sequential stability of gains on a known plant, for the law u = K x.

Both definitions ask for some H with A + BK = H L H⁻¹. Here H = P^(−½), for a Lyapunov matrix P:
the relaxed dual solution, as in the proofs, or else the gain's own cost under Q = R = I.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.lqr.riccati import lyapunov

__all__ = ["Stability", "gamma_of", "sequential_stability", "strong_stability"]


class Stability(NamedTuple):
    """The least κ and the largest γ that H shows. A γ of 0 or less shows nothing."""

    kappa: float
    gamma: float
    jump: float = 1.0  # the largest ‖H_{t+1}⁻¹ H_t‖

    def meets(self, kappa: float, gamma: float) -> bool:
        """Whether (κ, γ)-strong stability is shown; for a sequence, the sequential kind."""
        return self.kappa <= kappa and self.gamma >= gamma and self.jump <= 1 + gamma / 2


def gamma_of(kappa: float) -> float:
    """γ = 1/(2κ²), the margin that the theorems promise beside κ."""
    return 0.5 / kappa**2


def strong_stability(A: Array, B: Array, K: Array, P: Array | None = None) -> Stability:
    """How strongly K stabilises (A, B) (def:stronstab)."""
    return sequential_stability(A, B, [K], None if P is None else [P])


def sequential_stability(
    A: Array, B: Array, gains: Sequence[Array], duals: Sequence[Array] | None = None
) -> Stability:
    """How strongly the gains, in this order, stabilise (A, B) (def:sequentially)."""
    try:
        if duals is None:
            duals = [lyapunov(A + B @ K, np.eye(len(A)) + K.T @ K) for K in gains]
        roots = [np.linalg.cholesky(P).T for P in duals]  # H⁻¹, up to a rotation
    except (SolveError, np.linalg.LinAlgError):
        return Stability(math.inf, 0.0, math.inf)
    inverses = [np.linalg.inv(root) for root in roots]
    loops = [root @ (A + B @ K) @ H for root, K, H in zip(roots, gains, inverses, strict=True)]
    jumps = [root @ H for root, H in zip(roots[1:], inverses[:-1], strict=True)]
    kappa = max(_largest_norm(gains), _largest_norm(roots) * _largest_norm(inverses))
    return Stability(kappa, 1 - _largest_norm(loops), _largest_norm(jumps) if jumps else 1.0)


def _largest_norm(matrices: Sequence[Array]) -> float:
    return max(float(np.linalg.norm(matrix, 2)) for matrix in matrices)
