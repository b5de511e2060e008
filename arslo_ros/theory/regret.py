"""The paper's decomposition of a run's regret into R1 … R6 (eq:R1 to eq:R6)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["Decomposition", "Epoch", "decompose"]


class Epoch(NamedTuple):
    """One update: the gain (u = K x) applies from row `start` of the run until the next update."""

    start: int
    K: Array
    P: Array
    mu: float
    V: Array


class Decomposition(NamedTuple):
    """The running sums. While the ellipsoids hold the truth, all seven add up to a bound on regret.

    The paper's R2 is half of the term that its derivation gives, and the derivation leaves Bη out
    of the next state. `omitted` is what those two slips drop.
    """

    R1: Array  # the change of the Lyapunov function
    R2: Array  # process noise against the state
    R3: Array  # process noise against its mean
    R4: Array  # optimism
    R5: Array  # exploration against the feedback
    R6: Array  # the cost of exploration
    omitted: Array


def decompose(
    A: Array,
    B: Array,
    R: Array,
    *,
    noise_std: float,
    beta: float,
    states: Array,
    inputs: Array,
    epochs: Sequence[Epoch],
) -> Decomposition:
    """Split a run on the true (A, B), from its first epoch on, taking the good event as given.

    `states` has one row more than `inputs`. The noises w and η follow from them.
    """
    ends = [epoch.start for epoch in epochs[1:]] + [len(inputs)]
    terms = [
        _terms(A, B, R, noise_std, beta, states[e.start : end + 1], inputs[e.start : end], e)
        for e, end in zip(epochs, ends, strict=True)
    ]
    return Decomposition(*np.cumsum(np.hstack(terms), axis=1))


def _terms(
    A: Array, B: Array, R: Array, sigma: float, beta: float, states: Array, u: Array, epoch: Epoch
) -> Array:
    """The seven terms, a row each, at every step of one epoch."""
    _, K, P, mu, V = epoch
    x, following = states[:-1], states[1:]
    w = following - x @ A.T - u @ B.T
    eta = u - x @ K.T
    undisturbed, pushed = x @ (A + B @ K).T, eta @ B.T
    optimism = 4 * mu * np.linalg.norm(P, 2)
    R2 = _form(w, P, undisturbed)
    return np.array(
        [
            _form(x, P, x) - _form(following, P, following),
            R2,
            _form(w, P, w) - sigma**2 * P.trace(),
            (1 + beta) * optimism * _leverages(np.hstack((x, u)), V),
            2 * _form(eta, R @ K, x),
            _form(eta, R + optimism * np.linalg.inv(V)[len(A) :, len(A) :], eta),
            R2 + _form(pushed, P, pushed + 2 * (undisturbed + w)),
        ]
    )


def _leverages(z: Array, V: Array) -> Array:
    """z_kᵀ V_k⁻¹ z_k, as V_k grows from V."""
    leverages = np.empty(len(z))
    for k, row in enumerate(z):
        leverages[k] = row @ np.linalg.solve(V, row)
        V = V + np.outer(row, row)
    return leverages


def _form(left: Array, M: Array, right: Array) -> Array:
    return ((left @ M) * right).sum(axis=1)
