"""How far one linear model falls short: of a curved one, and of one for each quarter."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from arslo_ros.analysis.transitions import Transitions, factor_for, next_state, regress
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model, Structure

__all__ = ["SLIGHT", "Misfit", "drift", "nonlinearity"]

SLIGHT = 0.03  # a smaller misfit is not remarked on
_SIGNIFICANT = 1e-6
_LEAST_SHARE = 0.03  # of the residual variance, for a misfit to count at all
_ROUNDING = 1e-8  # of a state's spread
_NONLINEAR_ROWS = 8000
_MOST_FOR_PRODUCTS = 10  # signals
_UNDONE = 0.2  # of an error; pure sensor noise gives 0.5
_LONGEST_SPAN, _LEAST_MEANS = 16, 250


class Misfit(NamedTuple):
    """The state that a richer model explains better, and by what share of its usual change."""

    state: int
    size: float


def nonlinearity(transitions: Transitions, past_inputs: int) -> Misfit:
    """Test whether powers, sines and products of the signals predict what a linear model cannot.

    Past states are left out of the linear model: they would track a smooth curve, and hide it.
    """
    n, m = transitions.n, transitions.m
    structure = Structure(past_inputs, offset=True)
    rows = transitions.excerpt[1]
    if not len(rows):
        return Misfit(0, 0.0)
    span = _span_against_noise(rows[:, structure.columns(n, m)], rows[:, next_state(n, m)])
    starts = np.arange(0, len(rows) - span + 1, span)
    starts = starts[:: 1 + len(starts) * span // _NONLINEAR_ROWS]
    rows = rows[(starts[:, None] + np.arange(span)).ravel()]
    scaled = rows[:, : n + m] / np.where(transitions.spread > 0, transitions.spread, 1)
    angles = rows[:, :n][:, transitions.spread[:n] > 0.3]  # below that, the powers cover them
    curves = [scaled**2, scaled**3, np.sin(angles), np.cos(angles)]
    if n + m <= _MOST_FOR_PRODUCTS:
        curves += [scaled[:, [i]] * scaled[:, [j]] for i, j in combinations(range(n + m), 2)]
    linear = rows[:, structure.columns(n, m)]
    richer = np.hstack([linear, *curves])
    change = rows[:, next_state(n, m)] - rows[:, :n]
    linear, richer, change = (_means(each, span) for each in (linear, richer, change))
    return _misfit(
        transitions,
        total=len(change) * change.var(axis=0),
        plain=_squares(linear, change),
        rich=_squares(richer, change),
        added=richer.shape[1] - linear.shape[1],
        freedom=len(change) - richer.shape[1],
    )


def _span_against_noise(Z: Array, Y: Array) -> int:
    """Return how many steps to average, where each error is largely undone by the next.

    That is the mark of sensor noise, or of a coarse encoder. Curves would then help only by telling
    a reading's noise from its level.
    """
    errors = regress(Z, Y)[1]
    undone = -(errors[1:] * errors[:-1]).sum(axis=0) > _UNDONE * (errors**2).sum(axis=0)
    return int(np.clip(len(Y) // _LEAST_MEANS, 1, _LONGEST_SPAN)) if undone.any() else 1


def drift(transitions: Transitions, model: Model) -> Misfit:
    """Test whether a model for each quarter fits better than one for all (Chow's test).

    Sensor noise bends each quarter's model in its own way, so the means must then agree.
    """
    factors = [factor_for(part, model.structure)[0] for part in transitions.parts]
    found = _chow(transitions, factors, model.columns, model.count)
    (index, rows), n, m = transitions.excerpt, model.n, model.m
    if found.size <= SLIGHT or not len(rows):
        return found
    columns = Structure(model.structure.past_inputs, offset=True).columns(n, m)
    if (span := _span_against_noise(rows[:, columns], rows[:, next_state(n, m)])) == 1:
        return found
    quarters = np.split(rows, np.searchsorted(index, transitions.edges[1:-1]))
    means = [_means(quarter, span) for quarter in quarters if len(quarter) >= span]
    if len(means) < 2:
        return found
    averaged = _chow(transitions, means, columns, sum(map(len, means)))
    return min(found, averaged, key=lambda misfit: misfit.size)


def _chow(transitions: Transitions, parts: list[Array], columns: Array, count: int) -> Misfit:
    n, m = transitions.n, transitions.m
    changes = [part[:, next_state(n, m)] - part[:, :n] for part in parts]
    regressors = [part[:, columns] for part in parts]
    return _misfit(
        transitions,
        total=_squares(np.vstack(parts)[:, [n + m]], np.vstack(changes)),
        plain=_squares(np.vstack(regressors), np.vstack(changes)),
        rich=np.sum(list(map(_squares, regressors, changes)), axis=0),
        added=(len(parts) - 1) * len(columns),
        freedom=count - len(parts) * len(columns),
    )


def _means(rows: Array, span: int) -> Array:
    return rows[: len(rows) // span * span].reshape(-1, span, rows.shape[1]).mean(axis=1)


def _squares(Z: Array, Y: Array) -> Array:
    return (regress(Z, Y)[1] ** 2).sum(axis=0)


def _misfit(
    transitions: Transitions, *, total: Array, plain: Array, rich: Array, added: int, freedom: int
) -> Misfit:
    """Compare sums of squares, state by state. A gain counts only when noise cannot explain it."""
    if freedom < 10:
        return Misfit(0, 0.0)
    noise = rich / freedom + (_ROUNDING * transitions.spread[: transitions.n]) ** 2 + 1e-300
    gained = np.maximum(plain - rich, 0)
    with np.errstate(over="ignore"):
        real = fdtrc(added, freedom, gained / added / noise) < _SIGNIFICANT
    gained = np.maximum(gained - added * noise, 0) * (real & (gained > _LEAST_SHARE * plain))
    sizes = np.sqrt(gained / np.maximum(total - rich, 1e-300))
    return Misfit(int(sizes.argmax()), float(sizes.max()))
