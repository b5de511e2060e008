"""The laws that methods apply, and how they do on the true plant."""

from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.problems import PosedPlant
from arslo_ros.lqr.history import history_of, pad_columns
from arslo_ros.lqr.riccati import average_cost, spectral_radius


class Compensator(NamedTuple):
    """A law with a state ξ of its own: u = K [x, ξ] and ξ⁺ = memory [x, ξ]."""

    K: Array
    memory: Array


Law = Array | Compensator
"""A gain for u = K x, one that also looks at past states and inputs, or a compensator."""


def stabilises(problem: PosedPlant, law: Law) -> bool:
    """Say whether the loop is stable, with all that the law remembers."""
    A, B, K = _on_the_larger_state(problem, law)
    loop = A + B @ K
    return bool(np.isfinite(loop).all()) and spectral_radius(loop) < 1


def mean_cost(problem: PosedPlant, law: Law) -> float:
    """Return the cost a step in the long run, which is infinite for an unstable loop."""
    A, B, K = _on_the_larger_state(problem, law)
    Q, W = (np.pad(M, (0, len(A) - len(M))) for M in (problem.Q, problem.W))
    return average_cost(A, B, Q, problem.R, K, W)


def _on_the_larger_state(problem: PosedPlant, law: Law) -> tuple[Array, Array, Array]:
    n = len(problem.A)
    if isinstance(law, Compensator):
        A, B, _, _ = problem.realised()
        K, memory = (np.insert(M, [n] * (len(A) - n), 0.0, axis=1) for M in law)
        A = np.vstack([pad_columns(A, K.shape[1]), memory])
        return A, pad_columns(B.T, len(A)).T, K
    A, B, _, _ = problem.realised(history_of(law, n))
    return A, B, pad_columns(law, len(A))
