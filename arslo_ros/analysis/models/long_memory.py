"""A model that remembers far more than its history, to show the bias of one that does not.

Under sensor noise or a slow load, the best prediction averages over a long past. Least squares
with a short history makes up for that by bending the plant's response, most of all in closed loop,
and its posterior does not know (Ljung, System Identification, 1999, sections 8.5 and 13.4).
"""

import numpy as np
from scipy.linalg import cholesky_banded, solve_banded

from arslo_ros.analysis.models.fitting import Fitter
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model, Structure

__all__ = ["long_memory_model", "whitened"]

MEMORIES = np.array([3.0, 9.0, 27.0])  # time constants, in steps
PER_COEFFICIENT = 5  # transitions
ROUGH = 0.15  # of a command's spread: surprises this large pin the response down


def long_memory_model(fitter: Fitter, model: Model) -> Model | None:
    """Fit A(q) x = B(q) u + C(q) e, where the roots of C are those of `MEMORIES`.

    Its prediction rests on up to twice the history of `model`, and on the signals' averages over
    those times. Returns None if `model` has no past states, if the data allow nothing richer, or
    if every command has noise of its own: this model's variance then outweighs the other's bias.
    """
    transitions, history = fitter.transitions, model.structure.history
    index, columns = transitions.excerpt
    affordable = len(index) // (PER_COEFFICIENT * (model.n + model.m))
    length = min(history + max(history, len(MEMORIES)), transitions.lags, affordable)
    if not model.structure.past_states or length < max(history, len(MEMORIES)):
        return None
    if _has_rough_commands(model):
        return None
    rows = whitened(index, columns, np.poly(np.exp(-1 / MEMORIES)))
    return fitter.fit_rows(Structure(length, length), rows, len(rows))


def _has_rough_commands(model: Model) -> bool:
    now = (model.columns >= model.n) & (model.columns < model.n + model.m)
    surprises = 1 / np.linalg.norm(model.spread[now], axis=1)  # what no other regressor explains
    return bool((surprises > ROUGH * np.linalg.norm(model.root[:, now], axis=0)).all())


def whitened(index: Array, rows: Array, C: Array) -> Array:
    """Blend the `rows` of the steps `index` so that noise C(q) e in them becomes white.

    This is generalised least squares. Unlike the filter 1/C, it is exact at the start and at gaps.
    """
    order = len(C) - 1
    covariances = np.r_[np.correlate(C, C, "full")[order:], 0.0]
    bands = np.zeros((order + 1, len(index)))
    for k, band in enumerate(bands):
        apart = index[k:] - index[: len(index) - k]
        band[: len(apart)] = covariances[np.minimum(apart, order + 1)]
    return solve_banded((order, 0), cholesky_banded(bands, lower=True), rows)
