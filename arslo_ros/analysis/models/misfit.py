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
_GLITCH = 8.0  # times the median error: over five standard deviations of Gaussian noise
_NONLINEAR_ROWS = 8000
_MOST_FOR_PRODUCTS = 10  # signals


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
    if not len(rows := rows[:: 1 + len(rows) // _NONLINEAR_ROWS]):
        return Misfit(0, 0.0)
    scaled = rows[:, : n + m] / np.where(transitions.spread > 0, transitions.spread, 1)
    angles = rows[:, :n][:, transitions.spread[:n] > 0.3]  # below that, the powers cover them
    curves = [scaled**2, scaled**3, np.sin(angles), np.cos(angles)]
    if n + m <= _MOST_FOR_PRODUCTS:
        curves += [scaled[:, [i]] * scaled[:, [j]] for i, j in combinations(range(n + m), 2)]
    linear = rows[:, structure.columns(n, m)]
    richer = np.hstack([linear, *curves])
    change = rows[:, next_state(n, m)] - rows[:, :n]
    # Glitches of a sensor can drown a curve, and leaving them out can hide a rare one: try both.
    misfits = [
        _misfit(
            transitions,
            total=len(change[keep]) * change[keep].var(axis=0),
            plain=_squares(linear[keep], change[keep]),
            rich=_squares(richer[keep], change[keep]),
            added=richer.shape[1] - linear.shape[1],
            freedom=len(change[keep]) - richer.shape[1],
        )
        for keep in (slice(None), _without_glitches(linear, change))
    ]
    return max(misfits, key=lambda misfit: misfit.size)


def _without_glitches(Z: Array, Y: Array) -> Array:
    keep = np.ones(len(Y), dtype=bool)
    for _ in range(3):
        errors = np.abs(Y - Z @ regress(Z[keep], Y[keep])[0])
        closer = (errors <= _GLITCH * np.median(errors, axis=0)).all(axis=1)
        keep = closer if closer.mean() > 0.5 else keep
    return keep


def drift(transitions: Transitions, model: Model) -> Misfit:
    """Test whether a model for each quarter fits better than one for all (Chow's test)."""
    n, m = model.n, model.m
    factors = [factor_for(part, model.structure)[0] for part in transitions.parts]
    changes = [factor[:, next_state(n, m)] - factor[:, :n] for factor in factors]
    regressors = [factor[:, model.columns] for factor in factors]
    return _misfit(
        transitions,
        total=_squares(np.vstack(factors)[:, [n + m]], np.vstack(changes)),
        plain=_squares(np.vstack(regressors), np.vstack(changes)),
        rich=np.sum(list(map(_squares, regressors, changes)), axis=0),
        added=(len(factors) - 1) * len(model.columns),
        freedom=model.count - len(factors) * len(model.columns),
    )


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
