"""Say whether the data are ground for any new gain, and what is amiss with them.

The first step waits until the inputs' effect is significant, and under a `state_limit` for
GUARDED_COUNT transitions too. History needs unbroken stretches, so a model does without it when too
few transitions have their whole past. A state that drifts, with a pole past 0.99 and no significant
path from any input, would fail every certificate: once it `is_late`, an update that finds no gain
treats that state as known and free of cost.
"""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model
from arslo_ros.identification.selection import PER_COLUMN, Identified, chance_of_no_effect
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.clock import Clock
from arslo_ros.learning.practical import constants as tuned
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.history import over_lags
from arslo_ros.lqr.riccati import spectral_radius
from arslo_ros.settings.model import LearnerSettings

__all__ = [
    "BROKEN_UP",
    "has_effect",
    "is_broken_up",
    "is_early",
    "is_late",
    "is_too_soon",
    "least_count",
    "reverses",
    "warnings_of",
    "warnings_of_drift",
]

BROKEN_UP = (
    "so many states are lost or late that the model has no history, and knows of no lag; "
    "lengthen period, or lighten the computer's load"
)


def least_count(n: int, m: int) -> int:
    """Return the transitions that a first update needs."""
    return 2 * n + m + 3  # n + m regressors and a constant, and n + 2 degrees of freedom for W


def is_early(model: Model) -> bool:
    """Say whether a lack of effect or of fit may still be a lack of data."""
    return model.count < tuned.PATIENCE * (model.n + model.m)


def is_late(model: Model) -> bool:
    """Say whether even a weak coupling would have shown by now."""
    return model.count >= tuned.LONG_PATIENCE * (model.n + model.m)


def is_broken_up(statistics: Statistics) -> bool:
    """Say whether so many states are lost that a model with history would wait for ever."""
    needed = 900
    whole = statistics.lagged_count
    return statistics.count > 2 * needed and whole < min(needed, tuned.UNBROKEN * statistics.count)


def is_too_soon(design: Design, present: Array, errors: Array, limit: Array, clock: Clock) -> bool:
    """Say whether to wait for more data, in which a machine's lags and resonances can show.

    There is no such time when machine and model agree that the gain in use is losing hold.
    """
    model = design.model
    n, m, structure = model.n, model.m, model.structure
    if structure.past_states and model.count < PER_COLUMN * len(model.columns):
        return True
    wanted = clock.samples(
        tuned.GUARDED_COUNT_WITH_HISTORY if structure.history else tuned.GUARDED_COUNT
    )
    if model.count >= max(wanted, tuned.GUARDED_PER_SIGNAL * (n + m)) or np.isinf(limit).all():
        return False
    states = np.r_[np.zeros(m), errors].reshape(-1, m + n)[:, m:]
    is_far = (np.abs(states) > tuned.URGENT_SHARE * limit).any()
    return not (is_far and spectral_radius(design.A + design.B @ present) > tuned.URGENT_GROWTH)


def reverses(design: Design, present: Array, K: Array) -> bool:
    """Say whether `K` pushes the other way than `present`, against the error of a steady load.

    Friction and slow gusts pass for a spring in a short record. A gain that leans on such a spring
    drives the machine off too slowly for its trial to tell.
    """
    n, weights = design.model.n, np.sqrt(design.R.diagonal())
    gap = np.eye(len(design.A)) - design.A - design.B @ present
    errors = np.linalg.lstsq(gap, design.B / weights)[0][:n]
    old, new = (weights[:, None] * over_lags(each, n)[0] @ errors for each in (present, K))
    return bool(np.vdot(old, new) < 0)


def has_effect(model: Model) -> bool:
    """Say whether the inputs' effect stands out from chance."""
    return chance_of_no_effect(model, range(model.m)) <= tuned.EFFECT_CHANCE


def warnings_of(found: Identified, settings: LearnerSettings) -> tuple[str, ...]:
    """Return what a person should know of the model."""
    if is_early(found.model):
        return ()
    warnings = [
        f"{settings.input_name(index)}: this input has no measurable effect"
        for index in range(settings.m)
        if chance_of_no_effect(found.model, [index]) > tuned.NO_EFFECT_CHANCE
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
        f"{settings.state_name(index)} drifts, and no input reaches it; the rest is learned"
        for index in states
    )
