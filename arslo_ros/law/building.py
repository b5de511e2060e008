"""Make the law of a configuration, before anything is learned."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.law.arm.model import Arm
from arslo_ros.law.data import Law
from arslo_ros.law.policy import Policy
from arslo_ros.law.smoothing import Smoothness
from arslo_ros.robot.chain import Chain, chain_of
from arslo_ros.robot.reading import read_robot
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.settings.rules.arm import driven_states
from arslo_ros.settings.shapes import filled

__all__ = ["arm_of", "authority_of", "integral_gain_of", "law_of", "smoothness_of"]


@dataclass(frozen=True)
class LawRules:
    """The constants of a law."""

    authority: float = 0.04  # of `state_limit`; more lets a gain fight an acceleration limit


RULES = LawRules()


def law_of(settings: LearnerSettings, policy: Policy, arm: Arm | None) -> Law:
    """Return the law that applies `policy` within the configured limits."""
    n, m = settings.n, settings.m
    lowest, highest = settings.command_range()
    rates = filled(settings.input_rate_limit, m, np.inf)
    return Law(
        period=settings.period,
        policy=policy,
        trim=np.array(settings.trim),
        lowest=lowest,
        highest=highest,
        largest_change=rates * settings.period if np.isfinite(rates).any() else None,
        threshold=np.full(n, np.inf),
        Q=np.array(settings.state_cost),
        safe_command=None if settings.safe_holding else np.array(settings.safe_command),
        arm=arm,
        smoothness=smoothness_of(settings),
        integral_gain=integral_gain_of(settings),
        authority=authority_of(settings),
    )


def integral_gain_of(settings: LearnerSettings) -> Array | None:
    """Return what today's integral action adds to the commands in a step, for each error."""
    if not settings.initial_ki:
        return None
    driven = np.eye(settings.n)[driven_states(vars(settings), settings.n, settings.m)]
    return -settings.period * np.diag(settings.initial_ki) @ driven


def authority_of(settings: LearnerSettings) -> Array | None:
    """Return the most that learned feedback may add to a position command."""
    if settings.interface != "position":
        return None
    driven = driven_states(vars(settings), settings.n, settings.m)
    return RULES.authority * filled(settings.state_limit, settings.n, np.inf)[driven]


def smoothness_of(settings: LearnerSettings) -> Smoothness | None:
    """Return the limits on a command's differences, unless a clip of the first is enough."""
    limits = settings.input_rate_limit, settings.input_acceleration_limit, settings.input_jerk_limit
    derivatives = [filled(limit, settings.m, np.inf) for limit in limits]
    if np.isinf(derivatives[1:] if settings.interface == "effort" else derivatives).all():
        return None
    return Smoothness.of(settings.period, derivatives, *settings.command_range())


def arm_of(settings: LearnerSettings) -> Arm | None:
    """Return the arm that the settings describe, if any. Raises SettingsError for its URDF."""
    if not settings.is_arm:
        return None
    positions = np.array(driven_states(vars(settings), settings.n, settings.m))
    return Arm(
        interface=settings.interface,
        chain=_chain(settings.urdf, settings.joints, settings.m) if settings.urdf else None,
        positions=positions,
        velocities=np.array(settings.velocities, dtype=int),
        origin=np.array(settings.setpoint)[positions],
        is_gravity_compensated=settings.gravity_compensated,
    )


def _chain(path: str, joints: list[str], m: int) -> Chain:
    try:
        robot = read_robot(path)
        joints = joints or [joint.name for joint in robot.independent()]
        if len(joints) != m:
            raise SettingsError(f"it has {len(joints)} joints; name the {m} driven ones in joints.")
        return chain_of(robot, joints)
    except SettingsError as error:
        raise SettingsError(f"urdf: {path}: {error}") from None
