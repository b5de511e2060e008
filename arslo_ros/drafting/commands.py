"""Decides the limits of the commands: their range, and their first three derivatives.

--acceleration-limit and --jerk-limit are the joints'. On a velocity interface they therefore bound
the command's first and second derivatives.
"""

import math

from arslo_ros.drafting.control import Machine
from arslo_ros.drafting.figures import URDF, Figure, each
from arslo_ros.drafting.request import Request
from arslo_ros.drafting.workspace import Travel
from arslo_ros.robot.drivers import driver_of

__all__ = ["effort_limits", "servo_limits"]

Limits = dict[str, list[Figure]]

_DERIVATIVES = ("input_rate_limit", "input_acceleration_limit", "input_jerk_limit")


def effort_limits(
    machine: Machine, effort: list[Figure], request: Request, warnings: list[str]
) -> Limits:
    """Return an effort's limits, by their keys."""
    if request.acceleration_limit or request.jerk_limit:
        warnings.append(
            "--acceleration-limit and --jerk-limit are not used, since they cannot limit an effort "
            "command. Keep the trajectories within them."
        )
    driver = driver_of(machine.robot)
    rates = [Figure(driver.effort_rate, driver.source)] * len(effort)
    return _finite({"input_limit": effort, "input_rate_limit": rates})


def servo_limits(machine: Machine, travel: Travel, request: Request, warnings: list[str]) -> Limits:
    """Return a position's or a velocity's limits, by their keys. Raises SettingsError."""
    driver = driver_of(machine.robot)
    names = machine.roles.driven
    accelerations = [Figure(driver.acceleration, driver.source)] * len(names)
    if request.acceleration_limit is not None:
        accelerations = each("--acceleration-limit", request.acceleration_limit, names, 0)
    jerks = [Figure(driver.jerk, driver.source)] * len(names)
    if request.jerk_limit is not None:
        jerks = each("--jerk-limit", request.jerk_limit, names, 0)
    if math.isinf(accelerations[0].value):
        warnings.append(
            "No limit on acceleration is known, so a stop is abrupt. Give the driver's, or "
            "MoveIt's from joint_limits.yaml, in --acceleration-limit."
        )
    if machine.interface == "velocity":
        limits = {"input_limit": travel.speed}
        derivatives = [accelerations, jerks]
    else:
        limits = {"input_min": travel.lower, "input_max": travel.upper}
        speeds = [Figure(joint.velocity, URDF) for joint in machine.driven]
        derivatives = [speeds, accelerations, jerks]
    return _finite(limits | dict(zip(_DERIVATIVES, derivatives, strict=False)))


def _finite(limits: Limits) -> Limits:
    return {
        key: figures
        for key, figures in limits.items()
        if any(math.isfinite(figure.value) for figure in figures)
    }
