"""Drafts the control of a machine whose drives take efforts.

An arm's law has the URDF's gravity in every pose. Any other machine gets a trim: the effort that
holds the URDF's masses in the one pose. There is neither where the drives carry the weight.
"""

from dataclasses import replace

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.drafting.arm_learning import effort_sizes
from arslo_ros.drafting.cautions import weak_points
from arslo_ros.drafting.commands import effort_limits
from arslo_ros.drafting.control import Control, Machine
from arslo_ros.drafting.efforts import gains
from arslo_ros.drafting.efforts.first_gain import first_gain
from arslo_ros.drafting.figures import GIVEN, GUESS, Figure, each, rounded, values
from arslo_ros.drafting.learning import linear_sizes
from arslo_ros.drafting.request import Request
from arslo_ros.drafting.workspace import plan_workspace
from arslo_ros.errors import SettingsError
from arslo_ros.plants.urdf.linear_model import LinearArm, Robustness
from arslo_ros.robot.mechanics import GRAVITY, Mechanics

__all__ = ["effort_control"]

TRUSTED_DAMPING = 0.5  # of the URDF's, which is often there only to calm a simulator


def effort_control(
    machine: Machine, request: Request, errors: list[Figure] | None, warnings: list[str]
) -> Control:
    """`errors` are the accepted ones, if they are given. Raises SettingsError."""
    if (request.kp is None) != (request.kd is None):
        raise SettingsError(
            "--kp and --kd go together on an effort interface. Give both, or another --interface."
        )
    robot, roles = machine.robot, machine.roles
    names = roles.driven + roles.passive
    m = len(roles.driven)
    armature = np.pad(_given_rotors(request, roles.driven), (0, len(roles.passive)))
    gravity = 0.0 if machine.gravity_compensated else GRAVITY
    mechanics = Mechanics(robot, names, machine.present, gravity, armature)
    space = plan_workspace(robot, mechanics, machine.joints, m, request, machine.present, warnings)
    pose = values(space.pose)
    inertia, weight = mechanics.at(pose)
    model = LinearArm(inertia, TRUSTED_DAMPING * mechanics.damping, mechanics.stiffness(pose), m)
    design = first_gain(model, space, weight, mechanics.friction, request, roles, machine.spacing)
    if not design.is_stable and (rotors := gains.needed_rotors(model, design)) is not None:
        model = replace(model, M=model.M + np.diag(rotors))
        design = design._replace(stability=Robustness.ROBUST)
        armature = armature + rotors
        warnings.append(_ringing(design.period, armature))
    # Rounding errors of the model are no load.
    weight[np.abs(weight) < 1e-5 * inertia.diagonal() + 1e-4 * np.abs(weight).max()] = 0.0
    sizes = linear_sizes(model, space, design, weight, mechanics.friction, errors)
    if machine.is_arm:
        sizes = effort_sizes(space.length, errors, values(space.effort), sizes)
    warnings += weak_points(machine.driven, design, values(sizes.excitation), request)
    # An arm leaves its first pose, so it may bear a weight even if it has none there.
    bears_weight = bool(gravity if machine.is_arm else weight[:m].any())
    if bears_weight:
        warnings.append(
            "The commands carry the robot's weight. If its drives do that themselves, as Franka's "
            "do, it would rise: add --gravity-compensated."
        )
    source = GUESS if robot.guessed else f"{GUESS}, from the URDF's masses"
    trim = [Figure(rounded(load, 4), source) for load in weight[:m]]
    return Control(
        period=Figure(design.period, GUESS if request.period is None else GIVEN),
        travel=space,
        sizes=sizes,
        gains={} if roles.passive else _pd_gains(design.K, request),
        limits=effort_limits(machine, space.effort, request, warnings),
        balancing_gain=design.K if roles.passive else None,
        trim=[] if machine.is_arm or machine.gravity_compensated else trim,
        bears_weight=bears_weight,
        armature=[armature[names.index(name)] for name in robot.joints if name in names],
    )


def _given_rotors(request: Request, driven: list[str]) -> Array:
    armature = values(each("--armature", request.armature or [0.0], driven))
    if armature.min() < 0:
        raise SettingsError("--armature: an inertia cannot be negative.")
    return armature


def _pd_gains(K: Array, request: Request) -> dict[str, list[Figure]]:
    source = GUESS if request.kp is None else GIVEN
    return {
        key: [Figure(-gain, source) for gain in half.diagonal()]
        for key, half in zip(("initial_kp", "initial_kd"), np.hsplit(K, 2), strict=True)
    }


def _ringing(period: float, armature: Array) -> str:
    inertias = ", ".join(f"{rotor:.2g}" for rotor in armature)
    return (
        f"At a period of {period:g} s your gains make the URDF's links oscillate, without their "
        f"rotors. They are stable if the rotors add an inertia of about {inertias}, as geared ones "
        "often do; the rest of the draft assumes that. If the gains come from a faster loop, they "
        "may oscillate on the robot too."
    )
