"""Decides the noise of warm-up, and the errors and efforts from which the costs follow.

Each weight is 1/e². For a position, e is 2% of its `state_limit`. For a speed it is 20 times that a
second, or more on a light link. For an input it is a tenth of the effort limit, or less on a link
too light to use that. The noise is that under which 6 deviations of the model's state fit its
limits. To get past friction it may be 3 times that, or 8 times for friction that the URDF gives.
"""

from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.drafting.efforts.gains import FirstGain
from arslo_ros.drafting.figures import Figure, guesses, values
from arslo_ros.drafting.workspace import Workspace
from arslo_ros.plants.urdf.linear_model import LinearArm

__all__ = ["Sizes", "linear_sizes"]

DEVIATIONS = 6.0  # of each state under the full noise, fit inside its limit
NOISE = 0.05  # of the effort that a joint has to spare: the most noise, but for friction
FRICTION = 0.02  # of its effort limit: that of a geared joint, which few URDFs give
# The most noise, over that which bare links bear, for the URDF's friction and for that guess.
KNOWN_EXCESS, UNKNOWN_EXCESS = 8.0, 3.0
ERROR = 0.02  # of a position's state_limit
ERROR_RATE = 20.0  # 1/s: the accepted error of a speed, over that of its position
EFFORT = 0.1  # of its limit
STIFFEST = 0.5  # rad a period: no cost asks for a faster loop


class Sizes(NamedTuple):
    """The accepted errors of the states and corrections of the commands, the noise, the limits."""

    errors: list[Figure]
    corrections: list[Figure]
    excitation: list[Figure]
    state_limit: list[Figure]


def linear_sizes(
    model: LinearArm,
    space: Workspace,
    design: FirstGain,
    weight: Array,
    friction: Array,
    errors: list[Figure] | None,
) -> Sizes:
    """Size all from the linear model. `errors` are those of the positions, if they are given."""
    errors = errors or guesses(ERROR * values(space.stray))
    efforts = _accepted_efforts(model, space, design, values(errors))
    return Sizes(
        errors=errors + guesses(_accepted_speeds(model, design, values(errors), efforts)),
        corrections=guesses(efforts),
        excitation=guesses(_safe_excitation(model, space, design, weight, friction)),
        state_limit=space.stray + space.speed,
    )


def _safe_excitation(
    model: LinearArm, space: Workspace, design: FirstGain, weight: Array, friction: Array
) -> Array:
    """Return a noise that the URDF's bare links can bear, and more to get past dry friction.

    The controller starts at an eighth of it, and raises it only while the state has room.
    """
    m = model.motors
    K = design.K
    effort = values(space.effort)
    spare = effort - np.abs(weight[:m])
    if design.is_stable:
        deviations = np.r_[space.state_limit, 2 * spare] / DEVIATIONS
        bare = model.largest_noise(K, design.period, deviations, NOISE * spare)
    else:  # only the gain itself then tells how large an effort is small
        bare = np.minimum(np.abs(K) @ space.state_limit / (4 * DEVIATIONS), NOISE * spare)
    known = np.minimum(friction[:m], (KNOWN_EXCESS - 1) * bare)
    unknown = np.minimum(FRICTION * effort, (UNKNOWN_EXCESS - 1) * bare)
    return np.minimum(bare + np.maximum(known, unknown), spare / 4)


def _accepted_efforts(
    model: LinearArm, space: Workspace, design: FirstGain, errors: Array
) -> Array:
    """Return, for each input, the effort that is worth as much as the accepted errors.

    A URDF's effort is often a placeholder, far more than a light link could make use of.
    """
    m, period = model.motors, design.period
    stiffest = (model.M.diagonal() * (STIFFEST / period) ** 2 + model.D / period)[:m]
    efforts = np.minimum(EFFORT * values(space.effort), stiffest * errors[:m])
    return np.maximum(efforts, np.abs(design.K.diagonal()) * errors[:m])


def _accepted_speeds(model: LinearArm, design: FirstGain, errors: Array, efforts: Array) -> Array:
    """Return each joint's accepted error of speed.

    On a joint that sticks only the costs bound a gain, so they must not ask for more damping than
    stops the link in one period: it would ring once it comes loose.
    """
    stopping = model.M.diagonal() / design.period + model.D
    return np.maximum(
        ERROR_RATE * errors, np.pad(efforts, (0, len(errors) - len(efforts))) / stopping
    )
