"""Say whether the data are ground for any new gain, and what is amiss with them.

The first step waits until the inputs' effect is significant, and under a `state_limit` for some
seconds too. History needs unbroken stretches, so a model does without it when too few transitions
have their whole past. A state that drifts, with a pole past 0.99 and no significant path from any
input, would fail every certificate. So once it `is_late`, an update that finds no gain treats that
state as known and free of cost.
"""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification import selection
from arslo_ros.identification.model import Model
from arslo_ros.identification.selection import Identified, chance_of_no_effect
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning import governor
from arslo_ros.learning.clock import Clock
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.riccati import spectral_radius
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.settings.shapes import filled

__all__ = [
    "BROKEN_UP",
    "has_effect",
    "is_broken_up",
    "is_early",
    "is_late",
    "is_too_soon",
    "is_too_vague",
    "least_count",
    "warnings_of",
    "warnings_of_drift",
]

BROKEN_UP = (
    "so many states are lost or late that the model has no history, and cannot learn a lag; "
    "lengthen period, or lighten the computer's load"
)


@dataclass(frozen=True)
class EvidenceRules:
    """How much evidence a gain needs."""

    wait: float = 7.0  # seconds under a `state_limit`; with less, early gains threw some machines
    unbroken: float = 0.2  # of the transitions: if fewer have their whole past, do without it
    effect: float = 3e-3  # the chance of a fluke, under which the inputs have an effect
    early: int = 40  # times n + m: transitions before a lack of effect or of fit means anything
    late: int = 400  # the same, before a search that gets nowhere is given up


RULES = EvidenceRules()


def least_count(n: int, m: int) -> int:
    """Return the transitions that a first update needs."""
    return 2 * n + m + 3  # n + m regressors and a constant, and n + 2 degrees of freedom for W


def is_early(model: Model) -> bool:
    """Say whether a lack of effect or of fit may still be a lack of data."""
    return model.count < RULES.early * (model.n + model.m)


def is_late(model: Model) -> bool:
    """Say whether even a weak coupling would have shown by now."""
    return model.count >= RULES.late * (model.n + model.m)


def least_wait(settings: LearnerSettings) -> int:
    """Return the transitions in which a machine's lags and resonances can show."""
    return Clock.of(settings).samples(RULES.wait)


def is_broken_up(statistics: Statistics, settings: LearnerSettings) -> bool:
    """Say whether so many states are lost that a model with history would wait for ever."""
    needed = least_wait(settings)
    whole = statistics.lagged_count
    return statistics.count > 2 * needed and whole < min(needed, RULES.unbroken * statistics.count)


def is_too_soon(design: Design, present: Array, errors: Array, settings: LearnerSettings) -> bool:
    """Say whether to wait for more data.

    There is no time for that when machine and model agree that the gain in use is failing.
    """
    model = design.model
    limit = filled(settings.state_limit, settings.n, np.inf)
    needed = selection.RULES.per_column * len(model.columns)
    if model.structure.past_states and model.count < needed:
        return True
    if model.count >= least_wait(settings) or np.isinf(limit).all():
        return False
    is_far = (np.abs(errors[: model.n]) > governor.RULES.cramped * limit).any()
    return not (is_far and spectral_radius(design.A + design.B @ present) > 1)


def has_effect(model: Model) -> bool:
    """Say whether the inputs' effect stands out from chance."""
    return chance_of_no_effect(model, range(model.m)) <= RULES.effect


def is_too_vague(model: Model, settings: LearnerSettings) -> bool:
    """Say whether a first gain should wait, as most inputs have no effect that shows by itself."""
    if is_late(model) or not any(settings.state_limit or ()):
        return False
    return 2 * len(_without_effect(model)) > model.m


def _without_effect(model: Model) -> list[int]:
    return [i for i in range(model.m) if chance_of_no_effect(model, [i]) > RULES.effect]


def warnings_of(found: Identified, settings: LearnerSettings) -> tuple[str, ...]:
    """Return what a person should know of the model."""
    if is_early(found.model):
        return ()
    warnings = [
        f"{settings.input_name(index)}: this input has no measurable effect"
        for index in _without_effect(found.model)
    ]
    if not found.white and settings.history != "auto":
        warnings.append(
            "the model does not fit: its residuals are not white; check for delay or noise, and "
            "raise history"
        )
    return tuple(warnings)


def warnings_of_drift(states: list[int], settings: LearnerSettings) -> tuple[str, ...]:
    """Name the states that were left out of the design."""
    return tuple(
        f"{settings.state_name(index)} drifts, and no input affects it; the other states are "
        "learned"
        for index in states
    )
