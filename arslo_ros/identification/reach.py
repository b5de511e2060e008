"""Find the states that drift and that no input reaches, so that the rest can be learned."""

from dataclasses import dataclass, replace

import numpy as np

from arslo_ros.identification import selection
from arslo_ros.identification.model import Model, triangular
from arslo_ros.identification.selection import chance_of_no_effect, wilks

__all__ = ["drifting_states", "signals_of", "without_drift"]


@dataclass(frozen=True)
class DriftRules:
    """What counts as a drift."""

    slow: float = 0.99  # a pole past this drifts


RULES = DriftRules()


def drifting_states(model: Model) -> list[int]:
    """Return them, unless an input has no effect: a joint that is stuck is not out of reach."""
    if any(chance_of_no_effect(model, [index]) > selection.RULES.fluke for index in range(model.m)):
        return []
    signals = signals_of(model)
    unreached = list(range(model.n))
    while moved := [
        i for i in unreached if _is_moved(model, i, ~np.isin(signals, [-1, *unreached]))
    ]:
        unreached = [i for i in unreached if i not in moved]
    return [i for i in unreached if model.theta[signals == i, i].sum() > RULES.slow]


def without_drift(model: Model, states: list[int]) -> Model:
    """Return the model in which these states are known to die away slowly, with no noise.

    They then cost nothing, and a gain still counters what they do to the others.
    """
    theta = model.theta.copy()
    scale = np.ones(model.n)
    theta[:, states] = RULES.slow * (model.columns[:, None] == states)
    scale[states] = 1e-4
    return replace(model, theta=theta, scatter=model.scatter * np.outer(scale, scale))


def signals_of(model: Model) -> np.ndarray:
    """Return each regressor's signal: a state's index, n for any input, −1 for the constant."""
    states = np.arange(model.n)
    inputs = np.full(model.m, model.n)
    past = np.tile(np.r_[inputs, states], model.structure.history)
    return np.r_[states, inputs, -1, states, past][model.columns]


def _is_moved(model: Model, state: int, regressors: np.ndarray) -> bool:
    spread, effect = model.spread[regressors], model.theta[regressors, state]
    explained = np.square(np.linalg.solve(triangular(spread.T).T, effect)).sum()
    scatter = model.scatter[[state]][:, [state]]
    return (
        wilks(np.array([[explained]]), scatter, model.freedom, len(effect))[1]
        < selection.RULES.fluke
    )
