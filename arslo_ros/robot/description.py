"""What a URDF says of a robot: its tree of joints, its masses, its limits and its drives."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["SCALAR", "Frame", "Joint", "Link", "Mass", "Mimic", "Robot"]

SCALAR = ("revolute", "continuous", "prismatic")
_ROOM = 0.5  # rad or m, or else a quarter of the travel: what a resting joint has to each side


class Frame(NamedTuple):
    """A pose: a point p of the inner frame is at position + rotation p."""

    position: Array = np.zeros(3)
    rotation: Array = np.eye(3)

    def then(self, inner: "Frame") -> "Frame":
        """Return the pose, in the outer frame, of a frame that is given in this one."""
        return Frame(self.position + self.rotation @ inner.position, self.rotation @ inner.rotation)


class Mass(NamedTuple):
    """A rigid mass in kilograms, its centre, and its inertia about that."""

    mass: float = 0.0
    centre: Array = np.zeros(3)
    inertia: Array = np.zeros((3, 3))

    def moved(self, frame: Frame) -> "Mass":
        """Return this mass, given in `frame`, as the outer frame sees it."""
        position, rotation = frame
        inertia = rotation @ self.inertia @ rotation.T
        return Mass(self.mass, position + rotation @ self.centre, inertia)

    def plus(self, other: "Mass") -> "Mass":
        """Return the two as one body, by the parallel-axis theorem."""
        if not self.mass or not other.mass:
            return self if self.mass else other
        mass, apart = self.mass + other.mass, other.centre - self.centre
        spread = (
            self.mass * other.mass / mass * (apart @ apart * np.eye(3) - np.outer(apart, apart))
        )
        centre = self.centre + other.mass / mass * apart
        return Mass(mass, centre, self.inertia + other.inertia + spread)


class Link(NamedTuple):
    """A link's mass as given, and that of its boxes, cylinders and spheres if full of water."""

    given: Mass = Mass()
    of_shapes: Mass = Mass()


class Mimic(NamedTuple):
    """A joint is at multiplier · (the leader's position) + offset."""

    leader: str
    multiplier: float
    offset: float


@dataclass(frozen=True, eq=False)
class Joint:
    """A joint. Each limit is the URDF's narrowest. One that it lacks, or gives as 0, is inf."""

    name: str
    kind: str
    parent: str = ""
    child: str = ""
    origin: Frame = Frame()  # noqa: RUF009 - a tuple
    axis: tuple[float, ...] = (1.0, 0.0, 0.0)
    lower: float = -math.inf
    upper: float = math.inf
    effort: float = math.inf
    velocity: float = math.inf
    damping: float = 0.0
    friction: float = 0.0
    mimic: Mimic | None = None
    commands: tuple[str, ...] | None = None
    """Its command interfaces in <ros2_control>; None if it is not listed there."""
    states: tuple[str, ...] = ()
    has_transmission: bool = False
    transmitted: tuple[str, ...] = ()
    """The interfaces that its <transmission> names."""
    initial: float | None = None
    """The initial position that <ros2_control> gives."""

    @property
    def interfaces(self) -> tuple[str, ...]:
        """What its drive takes, by <ros2_control> or else by <transmission>."""
        return self.commands or self.transmitted

    @property
    def slides(self) -> bool:
        """Whether its position is in metres."""
        return self.kind == "prismatic"

    @property
    def rest(self) -> float:
        """Its initial position, or 0, if that leaves it room to move; else mid-travel."""
        room = min(_ROOM, (self.upper - self.lower) / 4)
        for position in (self.initial, 0.0):
            if position is not None and self.lower + room <= position <= self.upper - room:
                return position
        return (self.lower + self.upper) / 2

    def motion(self, position: float) -> Frame:
        """Return the child's frame in the joint's, by Rodrigues' formula."""
        if self.slides:
            return Frame(position=position * np.array(self.axis))
        x, y, z = self.axis
        cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        turn = math.sin(position) * cross + (1 - math.cos(position)) * cross @ cross
        return Frame(rotation=np.eye(3) + turn)


@dataclass(frozen=True)
class Robot:
    """A tree of links. Each joint comes after the one that carries it."""

    name: str
    root: str
    links: dict[str, Link]
    joints: dict[str, Joint]
    plugins: tuple[str, ...] = ()
    """The hardware plugins of <ros2_control>."""
    guessed: tuple[str, ...] = ()
    """The links whose mass is not the URDF's."""
    mended: tuple[str, ...] = ()
    """The links whose inertia, as given, no body can have."""
    mujoco: str = ""
    """The URDF's own <mujoco> element."""

    def independent(self) -> list[Joint]:
        """Return the joints that turn or slide, but not those that mimic another."""
        return [j for j in self.joints.values() if j.kind in SCALAR and j.mimic is None]

    def carriers(self, name: str) -> list[Joint]:
        """Return the joints between the root and this one, from the root on."""
        of_link = {joint.child: joint for joint in self.joints.values()}
        found = []
        link = self.joints[name].parent
        while link in of_link:
            found.append(of_link[link])
            link = found[-1].parent
        return found[::-1]

    def carried_by(self, names: list[str]) -> list[str]:
        """Return the links that these joints move."""
        links: list[str] = []
        for joint in self.joints.values():
            if joint.name in names or joint.parent in links:
                links.append(joint.child)
        return links

    def with_only(self, names: list[str], pose: dict[str, float] | None = None) -> "Robot":
        """Return the robot with all but these joints and their mimics fixed, at rest or `pose`."""
        positions = {joint.name: joint.rest for joint in self.independent()} | (pose or {})
        joints = {}
        for name, joint in self.joints.items():
            leader, multiplier, offset = joint.mimic or (name, 1.0, 0.0)
            if joint.kind in SCALAR and leader in names:
                joints[name] = joint
                continue
            position = multiplier * positions[leader] + offset if joint.kind in SCALAR else 0.0
            origin = joint.origin.then(joint.motion(position))
            joints[name] = replace(joint, kind="fixed", origin=origin, mimic=None)
        return replace(self, joints=joints)
