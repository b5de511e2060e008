"""Drafts the control of an arm whose drives take positions or velocities.

Such a drive has a loop of its own, so nothing here depends on the masses.
"""

import math

import numpy as np

from arslo_ros.drafting.arm_learning import servo_sizes
from arslo_ros.drafting.commands import servo_limits
from arslo_ros.drafting.control import Control, Machine
from arslo_ros.drafting.figures import GIVEN, GUESS, Figure, each, rounded, values
from arslo_ros.drafting.request import Request
from arslo_ros.drafting.workspace import plan_travel
from arslo_ros.errors import SettingsError

__all__ = ["servo_control"]

PERIOD = 0.01  # seconds
VELOCITY_KP = 4.0  # 1/s, which bears a drive that is 0.1 s late
VELOCITY_STEP = 0.1  # the most of an error that a guessed kp takes off in one period
POSITION_KP = 2.0  # past it, a gain is surely that of the drive's own loop


def servo_control(
    machine: Machine, request: Request, errors: list[Figure] | None, warnings: list[str]
) -> Control:
    """`errors` are the accepted ones, if they are given. Raises SettingsError."""
    travel = plan_travel(machine.driven, request, machine.present, warnings)
    if request.pose is None and not machine.present:
        warnings.append(
            "The setpoint is not where the arm was seen. The node leaves the arm where it is, but "
            "a rehearsal starts there, and the library moves there. Give a --pose that is free of "
            "collisions, or draft with --live."
        )
    period = _period(request, machine.spacing)
    return Control(
        period=period,
        travel=travel,
        sizes=servo_sizes(travel.length, errors, machine.interface),
        gains=_gains(request, machine.interface, machine.roles.driven, period.value),
        limits=servo_limits(machine, travel, request, warnings),
    )


def _period(request: Request, spacing: float) -> Figure:
    if request.period is not None:
        return Figure(request.period, GIVEN)
    if not spacing:
        return Figure(PERIOD)
    messages = max(math.floor(PERIOD / spacing + 0.05), 1)
    return Figure(rounded(messages * spacing))


def _gains(
    request: Request, interface: str, driven: list[str], period: float
) -> dict[str, list[Figure]]:
    """Return K0 by its keys; none for a position that is sent as it is."""
    if request.kp is None and (request.kd or request.ki):
        raise SettingsError("--kd, --ki: give --kp too. It may be 0.")
    if request.kp is None and interface == "position":
        return {}
    if request.kp is None:
        guess = Figure(rounded(min(VELOCITY_KP, VELOCITY_STEP / period), 2), GUESS)
        return {"initial_kp": [guess] * len(driven)}
    gains = {"initial_kp": each("--kp", request.kp, driven)}
    if request.kd is not None:
        gains["initial_kd"] = each("--kd", request.kd, driven)
    kp, kd = (values(gains.get(key, [Figure(0.0)])) for key in ("initial_kp", "initial_kd"))
    if min(kp.min(), kd.min()) < 0:
        raise SettingsError("--kp, --kd: must not be negative; the law is u = −kp·e − kd·ė.")
    if interface == "velocity":
        is_unstable = kp.max() * period >= 1 or kd.max() >= 1
    else:
        is_unstable = np.max(kp + kd / period) > POSITION_KP
    if is_unstable:
        raise SettingsError(
            f"--kp, --kd: on a {interface} interface these gains would make the arm oscillate. If "
            "they are those of the drives' own loops, leave them out. If they give efforts, add "
            "--interface effort."
        )
    return gains
