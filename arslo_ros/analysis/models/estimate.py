"""A, B and the offset in the recording's own coordinates, with bounds that cover the truth."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, stdtrit

from arslo_ros.analysis.transitions import Transitions, next_state
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model

__all__ = ["CONFIDENCE", "FittedPlant", "delay_of", "estimate"]

CONFIDENCE = 0.99
_FIRST_EFFECT = 0.2  # the share of an input's largest effect at which it counts as having begun


@dataclass(frozen=True, eq=False)
class FittedPlant:
    """x⁺ = A x + B u(t − delay) + offset, and the half-widths that hold for all entries at once."""

    A: Array
    B: Array
    offset: Array
    A_bound: Array
    B_bound: Array
    offset_bound: Array


def estimate(transitions: Transitions, model: Model, delay: int) -> FittedPlant:
    """Read the matrices off `model`, which was fitted about the recording's mean.

    Each standard error is the larger of the classical one and White's, which allows for noise
    that varies in size. Bonferroni's correction then makes the bounds hold together.
    """
    n, m, history = model.n, model.m, model.structure.history
    selector = model.selector(history)
    size = n + history * (n + m)
    mean = np.r_[np.resize(np.r_[transitions.x_mean, transitions.u_mean], size), transitions.u_mean]
    inputs = n + (delay - 1) * (n + m) if delay else size
    # Each column of `picks` takes one reported number out of a state's coefficients.
    picks = np.c_[selector[:, :n], selector[:, inputs : inputs + m], selector @ np.r_[-mean, 1.0]]
    values = model.theta.T @ picks
    values[:, -1] += transitions.x_mean

    directions = model.spread.T @ picks
    classical = np.outer(model.W.diagonal(), (directions**2).sum(axis=0))
    robust = np.zeros_like(classical)
    for _, columns in transitions.regressions(model.structure):
        Z = columns[:, model.columns]
        whitened = Z @ model.spread
        unexplained = np.maximum(1 - (whitened**2).sum(axis=1, keepdims=True), 1e-6)
        errors = (columns[:, next_state(n, m)] - Z @ model.theta) / unexplained  # HC3
        robust += (errors**2).T @ (whitened @ directions) ** 2
    quantile = stdtrit(max(model.freedom, 1), 1 - (1 - CONFIDENCE) / (2 * values.size))
    bounds = quantile * np.sqrt(np.maximum(classical, robust))
    bounds[:, ~picks.any(axis=0) | (model.freedom < 1)] = np.inf  # as for a signal that never moved
    A, B, offset = np.split(values, [n, n + m], axis=1)
    A_bound, B_bound, offset_bound = np.split(bounds, [n, n + m], axis=1)
    return FittedPlant(A, B, offset[:, 0], A_bound, B_bound, offset_bound[:, 0])


def _effects(model: Model, index: int) -> tuple[Array, Array]:
    """Return, lag by lag, the size of an input's effect and its uncertainty, against the noise."""
    rows = model.rows_of_input(index)
    scale = np.sqrt(model.W.diagonal())
    weight = np.linalg.pinv(model.W / np.outer(scale, scale), hermitian=True)
    coefficients = model.theta[rows] / scale
    sizes = np.sqrt(np.einsum("ki,ij,kj->k", coefficients, weight, coefficients))
    return sizes, np.sqrt(chdtri(model.n, 1 - CONFIDENCE) * (model.spread[rows] ** 2).sum(axis=1))


def delay_of(model: Model) -> int | None:
    """Return the whole periods that pass before any input acts, or None if it may act sooner.

    Under a slow command each lag is uncertain, and which is the first to stand out is chance.
    """
    delays = []
    for index in range(model.m):
        sizes, bounds = _effects(model, index)
        acts = (sizes > bounds) & (sizes >= _FIRST_EFFECT * np.max(sizes, initial=0))
        if acts.any():
            first = int(acts.argmax())
            delays.append((first, bool(((sizes + bounds)[:first] > sizes.max()).any())))
    delay, is_unsure = min(delays, default=(0, model.structure.past_inputs > 0))
    return None if is_unsure else delay
