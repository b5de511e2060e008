"""Decides which joints the controller drives, which it only watches, and which it leaves out.

Revolute, continuous and prismatic joints are driven. One that mimics another moves with it, and is
not in the state. Joints named like a gripper are left out unless there is nothing else, and a robot
with nothing but wheels or rotors is refused. Of more than 10 joints only the longest limb is taken.
A floating, planar or spherical joint under the others is refused. A joint that is left out is taken
to be locked, and so is a passive one that the motors cannot balance.
"""

import fnmatch
import re
import shlex
from typing import NamedTuple

from arslo_ros.drafting.request import Request
from arslo_ros.errors import SettingsError
from arslo_ros.robot.description import SCALAR, Joint, Robot
from arslo_ros.robot.drives import NO_EFFORT, are_poles, passive_joints
from arslo_ros.signals.paths import near

__all__ = ["Roles", "arm_joints", "choose_joints", "is_wheel", "loose_joints", "matching"]

MOST_UNASKED = 10  # joints. Of a larger robot, one limb is taken.
MOST = 32

_GRIPPER = re.compile(
    r"finger|gripper|jaw|knuckle|claw|thumb|hand_(index|middle|ring|little)", re.IGNORECASE
)
_WHEEL = re.compile(r"wheel|cast[eo]r|steer|propeller|rotor", re.IGNORECASE)


class Roles(NamedTuple):
    """The driven joints in the commands' order, the passive ones, and the reasons to tell."""

    driven: list[str]
    passive: list[str]
    notes: list[str]


def choose_joints(
    robot: Robot, driven: list[str] | None, request: Request, heard: set[str] | None = None
) -> Roles:
    """Fill in what the user did not name, from the joints that are `heard`, or from all.

    Raises SettingsError.
    """
    joints = [j for j in robot.independent() if heard is None or j.name in heard]
    if not joints:
        raise SettingsError(
            "it has no revolute, continuous or prismatic joint, so there is nothing to drive. For "
            "a robot with other commands, write the file by hand: see docs/configuration.md."
        )
    notes: list[str] = []
    passive = request.passive
    watched = matching("--passive", passive or [], robot)
    if watched and request.interface != "effort":
        raise SettingsError(
            f"--passive: on a {request.interface} interface, each joint of the state needs a "
            "motor. Leave the others out with --joints."
        )
    if driven is not None:
        if both := [name for name in watched if name in driven]:
            raise SettingsError(f"--passive: {both[0]} is driven too. Name it in one place.")
        if passive is None:  # a pole on the cart that was named must be watched
            rest = _without_grippers(robot, joints, [])
            found = _unmotored(robot, rest, request)
            unmotored = {name: why for name, why in found.items() if name not in driven}
            watched = _riders(robot, unmotored, driven, request, notes)
        return _bounded(Roles(driven, watched, notes))
    _refuse_a_free_base(robot, joints)
    joints = _without_wheels([j for j in joints if j.name not in watched], notes)
    joints = _one_limb(robot, _without_grippers(robot, joints, notes), notes)
    unmotored = _unmotored(robot, joints, request) if passive is None else {}
    driven = [joint.name for joint in joints if joint.name not in unmotored]
    if not driven:
        raise SettingsError("--passive: no joint is left to drive. Name fewer.")
    watched += _riders(robot, unmotored, driven, request, notes)
    if still := [name for name in unmotored if name not in watched]:
        notes.append(f"Left out, as {unmotored[still[0]]}: {', '.join(still)}.")
    return _bounded(Roles(driven, watched, notes))


def matching(flag: str, patterns: list[str], robot: Robot) -> list[str]:
    """Return the joints of these names, in which * stands for any text. Raises SettingsError."""
    names = [joint.name for joint in robot.independent()]
    found = []
    for pattern in patterns:
        if (joint := robot.joints.get(pattern)) and pattern not in names:
            fault = f"mimics {joint.mimic.leader}" if joint.mimic else f"is {joint.kind}"
            raise SettingsError(f"{flag}: {pattern} {fault}, so it has no motion of its own.")
        matches = [pattern] if pattern in names else fnmatch.filter(names, pattern)
        if not matches:
            raise SettingsError(f"{flag}: no joint is called {pattern}{near(pattern, names)}")
        found += matches
    return list(dict.fromkeys(found))


def arm_joints(robot: Robot) -> list[str]:
    """Return the joints that are neither a gripper's nor wheels."""
    joints = _without_grippers(robot, robot.independent(), [])
    return [joint.name for joint in joints if not is_wheel(joint)]


def is_wheel(joint: Joint) -> bool:
    """Say whether it is named like a wheel or a rotor."""
    return bool(_WHEEL.search(f"{joint.name} {joint.child}"))


def loose_joints(robot: Robot, driven: list[str]) -> list[Joint]:
    """Return the other joints that carry a driven one, or ride on one and are no gripper's."""
    carriers = [joint for name in driven for joint in robot.carriers(name)]
    riders = [
        joint
        for joint in _without_grippers(robot, robot.independent(), [])
        if any(carrier.name in driven for carrier in robot.carriers(joint.name))
    ]
    moving = [joint for joint in carriers + riders if joint.kind != "fixed" and not joint.mimic]
    return [joint for joint in dict.fromkeys(moving) if joint.name not in driven]


def _unmotored(robot: Robot, joints: list[Joint], request: Request) -> dict[str, str]:
    """A missing effort is weak evidence, which the user's own words outweigh."""
    found = passive_joints(joints)
    if NO_EFFORT not in found.values():
        return found
    motors = [joint.name for joint in joints if joint.name not in found]
    lists = (request.effort_limit, request.kp)
    all_have_one = request.interface != "effort" or any(len(x or ()) == len(joints) for x in lists)
    return found if are_poles(robot, list(found), motors) and not all_have_one else {}


def _bounded(roles: Roles) -> Roles:
    if (count := len(roles.driven) + len(roles.passive)) > MOST:
        raise SettingsError(f"{count} joints exceed the limit of {MOST}. Name fewer in --joints.")
    return roles


def _refuse_a_free_base(robot: Robot, joints: list[Joint]) -> None:
    carriers = (carrier for joint in joints for carrier in robot.carriers(joint.name))
    if free := next((c for c in carriers if c.kind not in (*SCALAR, "fixed")), None):
        limb = shlex.quote(",".join(joint.name for joint in _longest_limb(robot, joints)))
        raise SettingsError(
            f"its joint {free.name} is {free.kind}, and such a joint has no motor or joint state. "
            f"To tune one limb while the base is fixed, name that limb's joints: --joints {limb}"
        )


def _without_wheels(joints: list[Joint], notes: list[str]) -> list[Joint]:
    wheels = [joint for joint in joints if is_wheel(joint)]
    if len(wheels) < 2:  # a reaction wheel, or a motor on a bench
        return joints
    names = [joint.name for joint in wheels]
    others = [joint for joint in joints if joint not in wheels]
    has_motors = [name for name in names if name not in passive_joints(joints)]
    if all(joint.name in passive_joints(joints) for joint in others):
        raise SettingsError(
            "it moves on wheels or rotors, and a URDF says nothing of the ground or the air. For "
            "the base, start from config/diff_drive.yaml. To tune them on a stand, name them: "
            f"--joints {shlex.quote(','.join(has_motors))}"
        )
    notes.append(f"Left out as wheels, so the base must stand still: {', '.join(names)}.")
    return others


def _without_grippers(robot: Robot, joints: list[Joint], notes: list[str]) -> list[Joint]:
    named = {
        joint.mimic.leader if joint.mimic else joint.name
        for joint in robot.joints.values()
        if joint.kind in SCALAR and _GRIPPER.search(joint.name)
    }
    # A wrist may be named for the gripper that it carries, but then it carries that one's joints.
    others = [joint for joint in joints if joint.name not in named]
    needed = {carrier.name for joint in others for carrier in robot.carriers(joint.name)}
    kept = [joint for joint in joints if joint.name not in named - needed]
    if not others or kept == joints:
        return joints
    names = ", ".join(joint.name for joint in joints if joint not in kept)
    notes.append(f"Left out as a gripper, which works by contact: {names}.")
    return kept


def _one_limb(robot: Robot, joints: list[Joint], notes: list[str]) -> list[Joint]:
    limb = _longest_limb(robot, joints) if len(joints) > MOST_UNASKED else joints
    if limb != joints:
        notes.append(
            f"Of {len(joints)} joints, the longest limb is taken, on a base that is assumed fixed. "
            "Name another in --joints; each limb can have a controller of its own."
        )
    return limb


def _longest_limb(robot: Robot, joints: list[Joint]) -> list[Joint]:
    depths = {robot.root: 0}
    for joint in robot.joints.values():
        depths[joint.child] = depths[joint.parent] + (1 if joint in joints else 0)
    tip = max(joints, key=lambda joint: depths[joint.child])
    return [joint for joint in (*robot.carriers(tip.name), tip) if joint in joints]


def _riders(
    robot: Robot, unmotored: dict[str, str], driven: list[str], request: Request, notes: list[str]
) -> list[str]:
    """Return those of the joints with no motor that carry a driven one, or ride on one."""
    if request.interface != "effort":  # only a gain on efforts is designed to balance them
        return []
    carrying = {carrier.name for name in driven for carrier in robot.carriers(name)}
    riders = [
        name
        for name in unmotored
        if name in carrying or any(carrier.name in driven for carrier in robot.carriers(name))
    ]
    notes += [f"{name} is taken to have no motor: {unmotored[name]}." for name in riders]
    return riders
