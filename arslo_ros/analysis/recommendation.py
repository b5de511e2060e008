"""The LQR gain of the identified plant, judged by the controller's own certificate."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model
from arslo_ros.learning.practical.certificate import Ensemble, passes_small_gain
from arslo_ros.learning.practical.constants import TRUSTED_SHARE
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.history import history_of, pad_columns
from arslo_ros.lqr.riccati import average_cost, optimal_gain
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Recommendation", "recommend"]

_DRAWS = 200


@dataclass(frozen=True, eq=False)
class Recommendation:
    """A gain for u = K x, with columns for past values when the model has history."""

    K: Array
    certified: bool
    cost: float  # a step, on the estimate
    cost_in_use: float  # inf when the gain in use does not stabilise the estimate
    improvement: float | None  # the share of that cost which it saves
    improvement_range: tuple[float, float] | None  # on 90% of the plants that fit the data


def recommend(model: Model, in_use: Array, settings: LearnerSettings) -> Recommendation:
    """Solve the Riccati equation of the estimate. Raises SolveError when it has no solution."""
    Q, R = np.array(settings.state_cost), np.array(settings.input_cost)
    own = Design.of(model, Q, R, model.structure.history)
    K = optimal_gain(own.A, own.B, own.Q, own.R)[0]

    history = max(model.structure.history, history_of(in_use, model.n))
    design = Design.of(model, Q, R, history)
    new, old = (pad_columns(gain, len(design.A)) for gain in (K, in_use))
    rng = np.random.default_rng(settings.seed)
    ensemble = Ensemble(model, old, rng)
    judge = ensemble.does_no_harm if ensemble.share >= TRUSTED_SHARE else ensemble.stabilises_all
    certified = judge(new) and (
        settings.certificate != "robust" or passes_small_gain(model, new, settings.delta)
    )

    def costs(error: Array) -> list[float]:
        plant = np.c_[design.A, design.B]
        plant[: model.n] += error
        A, B = np.split(plant, [len(plant)], axis=1)
        return [average_cost(A, B, design.Q, design.R, gain, design.W) for gain in (new, old)]

    cost, cost_in_use = costs(np.zeros(1))
    if not np.isfinite(cost_in_use):
        return Recommendation(K, certified, cost, cost_in_use, None, None)
    errors = model.draw(_DRAWS, rng) @ model.selector(history)[:, :-1]
    after, before = np.minimum(np.array([costs(error) for error in errors]), 1e150).T
    low, high = np.percentile(1 - after / before, [5, 95], method="nearest")
    return Recommendation(K, certified, cost, cost_in_use, 1 - cost / cost_in_use, (low, high))
