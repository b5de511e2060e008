"""Prediction many steps ahead, from the recorded commands, on data that the model has not seen."""

from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.models.fitting import Fitter
from arslo_ros.analysis.transitions import PARTS, factor_for, merged, next_state
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model, Structure

__all__ = ["HORIZON", "Forecast", "HeldOut", "cross_validate", "held_out", "simulate"]

HORIZON = 20  # steps
_STARTS = 150  # in each quarter


class Forecast(NamedTuple):
    """Root-mean-square errors, with a row for each step ahead and a column for each state."""

    starts: int
    error: Array
    standstill: Array  # of the prediction that nothing changes


class HeldOut(NamedTuple):
    """Errors of one-step predictions on the last quarter, by a model of the first three."""

    transitions: int
    error: Array  # root mean square, by state
    standstill: Array  # the same for the prediction that nothing changes


def held_out(fitter: Fitter, structure: Structure) -> HeldOut | None:
    """Predict the last quarter; None when either part is too short."""
    parts = fitter.transitions.parts
    model = fitter.fit(structure, merged(parts[:-1]))
    factor, count = factor_for(parts[-1], structure)
    if model.freedom < 1 or not count:
        return None
    after = factor[:, next_state(model.n, model.m)]
    errors = (after - factor[:, model.columns] @ model.theta, after - factor[:, : model.n])
    return HeldOut(count, *(np.linalg.norm(each, axis=0) / np.sqrt(count) for each in errors))


def cross_validate(fitter: Fitter, structure: Structure) -> Forecast | None:
    """Predict each quarter by a model of the other three; None when no stretch is long enough."""
    transitions = fitter.transitions
    index, columns = transitions.excerpt
    horizon = min(HORIZON, len(index) // 10)
    if not horizon:
        return None
    unbroken = np.flatnonzero(index[horizon:] - index[:-horizon] == horizon)
    quarters = np.searchsorted(transitions.edges, index[unbroken], side="right") - 1
    errors, moves = [], []
    for quarter in range(PARTS):
        starts = unbroken[quarters == quarter]
        starts = starts[:: 1 + len(starts) // _STARTS]
        others = merged([part for i, part in enumerate(transitions.parts) if i != quarter])
        model = fitter.fit(structure, others)
        if len(starts) and model.freedom > 0:
            predicted, measured = simulate(model, columns, starts, horizon)
            errors.append(predicted - measured)
            moves.append(measured - columns[starts, : model.n])
    if not errors:
        return None
    sizes = (np.sqrt(np.mean(np.hstack(each) ** 2, axis=1)) for each in (errors, moves))
    return Forecast(sum(each.shape[1] for each in errors), *sizes)


def simulate(model: Model, columns: Array, starts: Array, steps: int) -> tuple[Array, Array]:
    """Return predicted and measured states, by step, start and state.

    `columns` are consecutive transitions in a factor's order, and `starts` are rows of them.
    """
    n, m = model.n, model.m
    past = slice(2 * n + m + 1, 2 * n + m + 1 + model.structure.history * (n + m))
    known = np.hstack([columns[starts, :n], columns[starts, past]])
    rows = model.selector(model.structure.history).T @ model.theta
    ahead = starts + np.arange(steps)[:, None]
    predicted = np.empty((steps, len(starts), n))
    for step, u in enumerate(columns[ahead, n : n + m]):
        x = known @ rows[: -m - 1] + u @ rows[-m - 1 : -1] + rows[-1]
        predicted[step] = np.clip(x, -1e100, 1e100)
        known = np.hstack([predicted[step], u, known])[:, : known.shape[1]]
    return predicted, columns[ahead, next_state(n, m)]
