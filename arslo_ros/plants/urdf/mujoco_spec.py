"""Hands a robot to MuJoCo: its joints, masses and limits, and no shapes."""

import math
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, tostring

import mujoco
from transforms3d.euler import euler2mat

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.robot.description import Joint, Mass, Robot
from arslo_ros.robot.document import parse_xml
from arslo_ros.signals.paths import near

__all__ = ["MIMIC", "urdf_spec"]

MIMIC = "mimic:"  # begins the name of the constraint that ties a joint to its leader
_RIGID_IMPEDANCE = [0.9999, 0.9999, 0.001, 0.5, 2.0]


def urdf_spec(robot: Robot, moving: list[str]) -> mujoco.MjSpec:
    """Return the model in which only `moving` and their mimics move; or else each joint, alone.

    Raises SettingsError, or ValueError with MuJoCo's reason.
    """
    movable = [joint.name for joint in robot.independent()]
    for name in moving:
        if name not in movable:
            raise SettingsError(
                f"moving: {name} is not a joint that moves by itself{near(name, movable)}"
            )
    if moving:
        robot = robot.with_only(moving)
    spec = mujoco.MjSpec.from_string(_plain_urdf(robot))
    spec.option.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONTACT)
    for joint in robot.joints.values() if moving else ():
        if joint.mimic:
            tie = spec.add_equality(name=MIMIC + joint.name, type=mujoco.mjtEq.mjEQ_JOINT)
            tie.name1 = joint.name
            tie.name2 = joint.mimic.leader
            tie.solimp = _RIGID_IMPEDANCE
            tie.data[:5] = [joint.mimic.offset, joint.mimic.multiplier, 0, 0, 0]
            spec.joint(joint.name).limited = mujoco.mjtLimited.mjLIMITED_FALSE
    return spec


def _plain_urdf(robot: Robot) -> str:
    root = Element("robot", name="robot")
    if robot.mujoco:
        root.append(parse_xml(robot.mujoco))
    for name in (robot.root, *(joint.child for joint in robot.joints.values())):
        link = SubElement(root, "link", name=name)
        if robot.links[name].given.mass:
            _add_mass(SubElement(link, "inertial"), robot.links[name].given)
    for joint in robot.joints.values():
        _add_joint(root, joint)
    return tostring(root, encoding="unicode")


def _add_mass(inertial: Element, part: Mass) -> None:
    SubElement(inertial, "origin", xyz=_words(part.centre))
    SubElement(inertial, "mass", value=_words([part.mass]))
    pairs = [(i, j) for i in range(3) for j in range(i, 3)]
    moments = {f"i{'xyz'[i]}{'xyz'[j]}": _words([part.inertia[i, j]]) for i, j in pairs}
    SubElement(inertial, "inertia", moments)


def _add_joint(root: Element, joint: Joint) -> None:
    element = SubElement(root, "joint", name=joint.name, type=joint.kind)
    SubElement(element, "parent", link=joint.parent)
    SubElement(element, "child", link=joint.child)
    position, rotation = joint.origin
    SubElement(element, "origin", xyz=_words(position), rpy=_words(_roll_pitch_yaw(rotation)))
    if joint.kind == "fixed":
        return
    SubElement(element, "axis", xyz=_words(joint.axis))
    for tag, keys in (
        ("dynamics", ("damping", "friction")),
        ("limit", ("lower", "upper", "effort")),
    ):
        values = {key: getattr(joint, key) for key in keys}
        SubElement(element, tag, {k: _words([v]) for k, v in values.items() if math.isfinite(v)})


def _roll_pitch_yaw(rotation: Array) -> tuple[float, float, float]:
    """Yaw is found from what roll leaves, so that a pitch of 90° loses no accuracy."""
    roll = math.atan2(rotation[2, 1], rotation[2, 2])
    rest = rotation @ euler2mat(-roll, 0, 0)
    return roll, math.atan2(-rest[2, 0], rest[2, 2]), math.atan2(-rest[0, 1], rest[1, 1])


def _words(numbers: Iterable[float]) -> str:
    return " ".join(repr(float(number)) for number in numbers)
