"""How much noise to add once warm-up is over."""

import math

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.model import triangular
from arslo_ros.learning.practical import constants as tuned
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.history import history_of
from arslo_ros.lqr.riccati import lyapunov

__all__ = ["exploration_factor"]


def exploration_factor(design: Design, K: Array, stake: float, loudest: Array) -> Array:
    """Return F such that the noise at time t has covariance Γ = F Fᵀ/√t.

    With Ψ = R + BᵀPB, regret is least to first order for Γ = g Ψ⁻¹/√t, where g = √(c/2),
    c = tr(W P L Σ Lᵀ P) and Σ = LΣLᵀ + W. This buys only what that schedule would know by time
    2t and the data do not know yet: warm-up has often paid for it already.

    The first order does not hold while much cost is still to be saved, so the noise costs at least
    `stake` a step. In no direction is it stronger than independent noise of deviations `loudest`.
    """
    model = design.model
    L, P = design.A + design.B @ K, design.value(K)
    c = np.trace(design.W @ P @ L @ lyapunov(L.T, design.W) @ L.T @ P)
    g = tuned.THRIFT * math.sqrt(max(c, 0.0) / 2)
    root = np.linalg.cholesky(design.R + design.B.T @ P @ design.B)

    # What the data know of the inputs' effect, net of the other regressors, in units of Ψ.
    inputs = model.selector(history_of(K, model.n))[:, len(L) : -1]
    others = ~inputs.any(axis=1)
    joint = np.c_[model.root[:, others], model.root @ inputs]
    known = triangular(np.vstack((joint, np.zeros_like(joint[:1]).repeat(model.m, 0))))
    known = known[-model.m :, -model.m :] @ root
    have, directions = np.linalg.eigh(known.T @ known)

    t = model.count
    missing = 2 * g * math.sqrt(2 * t) - have
    rates = missing / (2 * (math.sqrt(2 * t) - math.sqrt(t)))
    rates = np.clip(rates, tuned.LEAST_SHARE * g, tuned.MOST_SHARE * g)
    rates = np.maximum(rates / math.sqrt(t), stake / model.m)
    factor = np.linalg.solve(root.T, directions * np.sqrt(rates))
    axes, lengths, _ = np.linalg.svd(factor / (loudest[:, None] + 1e-100))
    # The symmetric root does not depend on the signs that LAPACK gives the axes.
    return loudest[:, None] * (axes * np.minimum(lengths, 1.0) @ axes.T) * t**0.25
