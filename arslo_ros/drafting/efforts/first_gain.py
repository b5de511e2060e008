"""Decides the period and where K0 comes from, or says why no gain would stabilise the robot.

The period is 10 ms, or 5 ms if K0 is then too soft, or 2 ms if nothing else is stable. A slow
pendulum gets up to 40 ms, and a running robot a whole number of its messages. K0 is tried on the
linear model with 0.75 and 1.3 times the masses, and with commands up to two periods late. One that
stabilises only the model as it is, one period late, gets a warning. One that fails that is refused.
"""

import math

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.drafting.efforts import gains
from arslo_ros.drafting.figures import Figure, each, rounded, values
from arslo_ros.drafting.joints import Roles
from arslo_ros.drafting.request import Request
from arslo_ros.drafting.workspace import BalanceError, Workspace
from arslo_ros.errors import SettingsError
from arslo_ros.plants.urdf.linear_model import LinearArm

__all__ = ["first_gain", "given_gains"]

# For a slow pendulum, whose swing would not show in the first few hundred short steps.
SLOW_PERIODS = (0.04, 0.02)
SWING_A_PERIOD = 0.1  # rad


def given_gains(request: Request, driven: list[str]) -> tuple[list[Figure], list[Figure]]:
    """Return the user's kp and kd. Raises SettingsError."""
    assert request.kp is not None and request.kd is not None
    if min(*request.kp, *request.kd) < 0:
        raise SettingsError("--kp, --kd: must not be negative; the law is u = −kp·q − kd·q̇.")
    return each("--kp", request.kp, driven, 0), each("--kd", request.kd, driven)


def first_gain(
    model: LinearArm,
    space: Workspace,
    weight: Array,
    friction: Array,
    request: Request,
    roles: Roles,
    spacing: float,
) -> gains.FirstGain:
    """`spacing` is that of the joint states, or 0. Only the user's own gains may be unstable."""
    periods = list(gains.PERIODS)
    if roles.passive:
        swing = np.sqrt(np.abs(np.linalg.eigvals(np.linalg.solve(model.M, model.G))).max())
        periods[:0] = [period for period in SLOW_PERIODS if 0 < swing * period <= SWING_A_PERIOD]
    if request.period is not None:
        periods = [request.period]
    elif spacing:  # whole numbers of messages
        counts = (max(math.floor(period / spacing + 0.05), 1) for period in periods)
        periods = list(dict.fromkeys(rounded(count * spacing) for count in counts))

    def gain_for(period: float) -> Array:
        if request.kp is not None:
            kp, kd = map(values, given_gains(request, roles.driven))
            return gains.pd_matrix(kp, kd, len(model.M))
        if roles.passive:
            return gains.balancing_gain(model, space, period)
        return gains.pd_gain(model, space, weight, friction, period)

    design = gains.best_design(model, space, weight, periods, gain_for)
    if design.is_stable or (request.kp is not None and not roles.passive):
        return design
    if request.kp is not None:
        raise SettingsError(
            f"--kp: PD gains on {', '.join(roles.driven)} do not balance "
            f"{', '.join(roles.passive)}. Leave out --kp and --kd, and K0 is designed for all."
        )
    if roles.passive:
        raise BalanceError(
            f"no gain on {', '.join(roles.driven)} balances {', '.join(roles.passive)} in this "
            f"pose, at a period of {design.period:g} s. Give another --pose or a shorter --period, "
            "or leave that joint out of --passive."
        )
    cure = "Check the URDF's masses and inertias"
    if request.period is not None or spacing > gains.PERIODS[-1]:
        cure = "Give a shorter --period" if request.period else "Publish the joint states faster"
    raise SettingsError(
        f"at a period of {design.period:g} s, PD gains that are stiff enough for gravity make the "
        f"lightest links oscillate. {cure}; or give a --pose in which the robot hangs, or the --kp "
        "and --kd that stabilise it today."
    )
