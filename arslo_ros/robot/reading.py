"""Turns a URDF's elements into a `Robot`, or says which of them is wrong."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from xml.etree.ElementTree import Element, tostring

import numpy as np
from transforms3d.euler import euler2mat

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.robot.description import SCALAR, Frame, Joint, Link, Mass, Mimic, Robot
from arslo_ros.robot.document import is_xacro, parse_xml, urdf_text
from arslo_ros.robot.masses import solid, with_sound_masses
from arslo_ros.settings.listener import INTERFACES
from arslo_ros.settings.text import printable
from arslo_ros.signals.paths import near

__all__ = ["MAX_LINKS", "parse_robot", "read_robot"]

MAX_LINKS = 1000
_LARGEST = 1e9  # of a length, a mass or an inertia. A limit past it stands for none.
_SMALLEST = 1e-14  # under it, a number is the rounding error of an exporter
_KINDS = (*SCALAR, "fixed", "floating", "planar", "spherical")
_OTHER_FORMATS = {"sdf": "an SDF file", "mujoco": "an MJCF file", "launch": "a launch file"}


def read_robot(path: str | os.PathLike[str]) -> Robot:
    """Read a URDF or xacro file. Raises SettingsError, which does not name the file."""
    try:
        status = os.stat(os.path.expanduser(path))
    except OSError as error:
        raise SettingsError(f"cannot be read: {error.strerror}. Check the path.") from None
    return _read(os.path.abspath(os.path.expanduser(path)), status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4)  # a simulation builds its plant several times, and xacro is slow
def _read(path: str, *_version: int) -> Robot:
    return parse_robot(urdf_text(path))


def parse_robot(text: str) -> Robot:
    """Read a plain URDF. Masses that it lacks are guessed. Raises SettingsError."""
    try:
        return with_sound_masses(_robot(parse_xml(text)))
    except SettingsError as error:
        raise SettingsError(printable(str(error))) from None


def _robot(root: Element) -> Robot:
    if root.tag != "robot":
        kind = _OTHER_FORMATS.get(root.tag, f"a document of <{root.tag[:40]}>")
        raise SettingsError(f"this is {kind}, not a URDF, which begins with <robot>.")
    if is_xacro(root):
        raise SettingsError("it has xacro that is not expanded. Pass it through `xacro` first.")
    elements = {tag: _by_name(root, tag) for tag in ("link", "joint")}
    if not elements["link"]:
        raise SettingsError(
            "it has no <link>. An SRDF, or a xacro file that only defines macros, describes no "
            "robot: give the file that robot_state_publisher is given."
        )
    links = {name: _link(name, element) for name, element in elements["link"].items()}
    joints = {name: _joint(name, element) for name, element in elements["joint"].items()}
    if any(joint.parent == "world" for joint in joints.values()):
        links.setdefault("world", Link())  # Gazebo knows it undeclared
    base, joints = _as_tree(links, joints)
    for name, joint in joints.items():
        joints[name] = replace(joint, mimic=_first_leader(joint, joints))
    _add_drives(root, joints)
    plugins = [(e.text or "").strip() for e in root.iterfind("ros2_control/hardware/plugin")]
    own = root.find("mujoco")
    mujoco = "" if own is None else tostring(own, encoding="unicode")
    return Robot(root.get("name", "").strip(), base, links, joints, tuple(plugins), mujoco=mujoco)


def _by_name(root: Element, tag: str) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in root.iterfind(tag):
        if not (name := element.get("name", "").strip()):
            raise SettingsError(f"<{tag}> number {len(found) + 1} has no name. Give it one.")
        if len(name) > 200 or not name.isprintable():
            raise SettingsError(f"{tag} {name[:40]!r}: give it a short name, on one line.")
        if name in found:
            raise SettingsError(f"two {tag}s are called {name}. Rename or remove one.")
        if len(found) == MAX_LINKS:
            raise SettingsError(f"more than {MAX_LINKS} {tag}s. Describe one limb only.")
        found[name] = element
    return found


def _numbers(
    owner: str,
    element: Element | None,
    key: str,
    default: Sequence[float],
    largest: float = _LARGEST,
) -> Array:
    if element is None or not (text := element.get(key, "").strip()):
        return np.array(default, dtype=float)
    try:
        values = np.array(
            [float(word) for word in text.replace("−", "-").replace(", ", " ").split()]
        )
    except ValueError:
        values = np.empty(0)
    if len(values) != len(default) or not (np.abs(values) <= largest).all():
        count = "one finite number" if len(default) == 1 else f"{len(default)} finite numbers"
        comma = ", with a point for decimals and no commas" if "," in text else ""
        raise SettingsError(f'{owner}: <{element.tag} {key}="{text[:60]}"> must be {count}{comma}.')
    return np.where(np.abs(values) < _SMALLEST, 0.0, values)


def _number(owner: str, element: Element | None, key: str, default: float = 0.0) -> float:
    return float(_numbers(owner, element, key, [default])[0])


def _limit(owner: str, element: Element | None, key: str) -> float:
    value = float(_numbers(owner, element, key, [0.0], math.inf)[0])
    return value if abs(value) < _LARGEST else math.copysign(math.inf, value)


def _origin(owner: str, element: Element) -> Frame:
    origin = element.find("origin")
    xyz, rpy = (_numbers(owner, origin, key, [0, 0, 0]) for key in ("xyz", "rpy"))
    return Frame(xyz, euler2mat(*rpy))


def _link(name: str, element: Element) -> Link:
    owner = f"link {name}"
    given = Mass()
    if (inertial := element.find("inertial")) is not None:
        if (mass := _number(owner, inertial.find("mass"), "value")) < 0:
            raise SettingsError(f"{owner}: its mass is {mass:g}. Give one of 0 or more.")
        moments = inertial.find("inertia")
        inertia = [
            [_number(owner, moments, f"i{min(a, b)}{max(a, b)}") for a in "xyz"] for b in "xyz"
        ]
        given = Mass(mass, inertia=np.array(inertia)).moved(_origin(owner, inertial))
    if given.mass:
        return Link(given)
    shapes = (_shapes(owner, element.findall(tag)) for tag in ("collision", "visual"))
    return Link(of_shapes=next((found for found in shapes if found.mass), Mass()))


def _shapes(owner: str, elements: list[Element]) -> Mass:
    total = Mass()
    for element in elements:
        for shape in element.iterfind("geometry/*"):
            try:
                size = _numbers(owner, shape, "size", [0, 0, 0]) if shape.tag == "box" else None
                radius, length = (_number(owner, shape, key) for key in ("radius", "length"))
                part = solid(shape.tag, size, radius, length).moved(_origin(owner, element))
            except SettingsError:  # a shape is only a hint
                continue
            total = total.plus(part)
    return total


def _joint(name: str, element: Element) -> Joint:
    owner = f"joint {name}"
    kind = element.get("type", "").strip().lower()
    if kind not in _KINDS:
        raise SettingsError(f"{owner}: its type is {kind[:40]!r}. Give one of {', '.join(_KINDS)}.")
    ends = [element.find(tag) for tag in ("parent", "child")]
    parent, child = ("" if end is None else end.get("link", "").strip() for end in ends)
    if not (parent and child):
        raise SettingsError(f'{owner}: give it a <parent link="…"/> and a <child link="…"/>.')
    joint = Joint(name, kind, parent, child, _origin(owner, element))
    if kind not in (*SCALAR, "planar"):
        return joint
    axis = _numbers(owner, element.find("axis"), "xyz", [1, 0, 0])
    if not (length := np.linalg.norm(axis)) > 1e-9:
        raise SettingsError(f"{owner}: its axis is 0 0 0. Give a direction, or make it fixed.")
    limit, dynamics, mimic = (element.find(tag) for tag in ("limit", "dynamics", "mimic"))
    lower, upper = _travel(owner, kind, limit)
    effort, velocity = (_limit(owner, limit, key) for key in ("effort", "velocity"))
    follows = None
    if mimic is not None and kind in SCALAR:
        ratio = _number(owner, mimic, "multiplier", 1.0)
        offset = _number(owner, mimic, "offset")
        follows = Mimic(mimic.get("joint", "").strip(), ratio, offset)
    joint = replace(
        joint,
        axis=tuple((axis / length).tolist()),
        lower=lower,
        upper=upper,
        effort=effort if effort > 0 else math.inf,
        velocity=velocity if velocity > 0 else math.inf,
        damping=max(_number(owner, dynamics, "damping"), 0.0),
        friction=max(_number(owner, dynamics, "friction"), 0.0),
        mimic=follows,
    )
    soft = element.find("safety_controller")
    return _narrowed(joint, _hint(soft, "soft_lower_limit"), _hint(soft, "soft_upper_limit"))


def _hint(element: Element | None, key: str) -> float | None:
    return None if element is None else _finite(element.get(key, ""))


def _narrowed(joint: Joint, lower: float | None, upper: float | None) -> Joint:
    """Limits that leave no travel, such as 0 and 0, were never filled in."""
    lower = joint.lower if lower is None else max(joint.lower, lower)
    upper = joint.upper if upper is None else min(joint.upper, upper)
    return replace(joint, lower=lower, upper=upper) if 0 < upper - lower < math.inf else joint


def _travel(owner: str, kind: str, limit: Element | None) -> tuple[float, float]:
    """Exporters write 0 and 0 for limits that nobody filled in, and Bullet 0 and −1 for none."""
    lower, upper = (_limit(owner, limit, key) for key in ("lower", "upper"))
    if kind == "continuous" or not lower < upper or math.isinf(upper - lower):
        return -math.inf, math.inf
    return lower, upper


def _as_tree(links: dict[str, Link], joints: dict[str, Joint]) -> tuple[str, dict[str, Joint]]:
    """Return the root link, and the joints in depth-first order."""
    carrier: dict[str, str] = {}
    carried: dict[str, list[Joint]] = {name: [] for name in links}
    for joint in joints.values():
        for link in (joint.parent, joint.child):
            if link not in links:
                raise SettingsError(
                    f"joint {joint.name}: there is no link {link}{near(link, links)}"
                )
        if joint.child in carrier:
            raise SettingsError(
                f"link {joint.child} is the child of both {carrier[joint.child]} and {joint.name}. "
                "A URDF is a tree: open the loop, and tie its joints with <mimic>."
            )
        carrier[joint.child] = joint.name
        carried[joint.parent].append(joint)
    roots = [name for name in links if name not in carrier]
    roots = [name for name in roots if carried[name]] or roots[:1]  # a loose link does no harm
    if len(roots) > 1:
        raise SettingsError(f"no joint ties the link {roots[1]} to {roots[0]}. Add a fixed one.")
    ordered = {}
    waiting = carried[roots[0]][::-1] if roots else []
    while waiting:
        joint = waiting.pop()
        ordered[joint.name] = joint
        waiting += carried[joint.child][::-1]
    if ring := [name for name in joints if name not in ordered]:
        raise SettingsError(f"joint {ring[0]} is part of a closed loop. A URDF is a tree: open it.")
    return roots[0], ordered


def _first_leader(joint: Joint, joints: dict[str, Joint]) -> Mimic | None:
    """Follow a mimic of a mimic to the joint that moves both."""
    mimic = joint.mimic
    for _ in range(len(joints) + 1):
        if mimic is None:
            return None
        if mimic.leader not in joints:
            raise SettingsError(
                f"joint {joint.name}: it mimics {mimic.leader!r}, and there is no such joint"
                f"{near(mimic.leader, joints)}"
            )
        leader = joints[mimic.leader]
        if leader.kind not in SCALAR:
            return None
        if leader.mimic is None:
            return mimic
        name, multiplier, offset = leader.mimic
        mimic = Mimic(name, mimic.multiplier * multiplier, mimic.multiplier * offset + mimic.offset)
    raise SettingsError(f"joint {joint.name}: its <mimic> leads back to itself. Remove one.")


def _add_drives(root: Element, joints: dict[str, Joint]) -> None:
    for element in root.iterfind("transmission/joint"):
        if (name := element.get("name", "").strip()) in joints:
            joints[name] = _with_transmission(joints[name], element)
    for element in root.iterfind("ros2_control/joint"):
        if (name := element.get("name", "").strip()) not in joints:
            continue
        joint = joints[name]
        commands, states = (
            tuple(interface.get("name", "") for interface in element.iterfind(tag))
            for tag in ("command_interface", "state_interface")
        )
        lower, upper = (_parameter(element, "command", "position", key) for key in ("min", "max"))
        joints[name] = replace(
            _narrowed(joint, lower, upper),
            commands=(joint.commands or ()) + commands,
            states=joint.states + states,
            effort=min(joint.effort, _largest_command(element, "effort")),
            velocity=min(joint.velocity, _largest_command(element, "velocity")),
            initial=_parameter(element, "state", "position", "initial_value"),
        )


def _with_transmission(joint: Joint, element: Element) -> Joint:
    """An interface is named like hardware_interface/PositionJointInterface."""
    text = " ".join(each.text or "" for each in element.iterfind("hardwareInterface")).lower()
    named = [kind for kind in INTERFACES if kind in text and kind not in joint.transmitted]
    return replace(joint, has_transmission=True, transmitted=(*joint.transmitted, *named))


def _largest_command(joint: Element, interface: str) -> float:
    ends = (_parameter(joint, "command", interface, key) for key in ("min", "max"))
    return min((abs(end) for end in ends if end), default=math.inf)


def _parameter(joint: Element, side: str, interface: str, name: str) -> float | None:
    path = f"{side}_interface[@name='{interface}']/param[@name='{name}']"
    return _finite(joint.findtext(path, ""))


def _finite(text: str) -> float | None:
    try:
        value = float(text)
    except ValueError:
        return None
    return value if abs(value) < _LARGEST else None
