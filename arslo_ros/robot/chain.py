"""A robot's moving bodies as plain numbers, which need no URDF file."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.robot.description import Mass, Robot
from arslo_ros.robot.masses import anchors
from arslo_ros.signals.paths import near

__all__ = ["PARAMETERS", "Chain", "chain_of", "parameters_of"]

PARAMETERS = 10  # of a body: m, m·c, and Ixx, Ixy, Iyy, Ixz, Iyz, Izz about its joint


@dataclass(frozen=True, eq=False)
class Chain:
    """A tree of b bodies on a fixed base, moved by n driven joints. Each array has a row a body.

    Attributes:
        parents: The body that carries each, or −1 for the base.
        rotations: With `offsets`, the frame of each body's joint in its parent's.
        axes: Of each joint, in its own frame.
        slides: Whether each joint is prismatic.
        coupling: With `shifts`, the positions of all b joints: coupling q + shifts.
        parameters: The inertial parameters that the URDF gives.
        tip: The body that carries the tool and the payload.
        tool: The tool's position in that body.
    """

    parents: list[int]
    rotations: Array
    offsets: Array
    axes: Array
    slides: list[bool]
    coupling: Array
    shifts: Array
    parameters: Array
    tip: int
    tool: Array

    @property
    def reach(self) -> float:
        """The length of the chain from its first joint to the tool, in metres. At least 0.1."""
        length = float(np.linalg.norm(self.tool))
        body = self.tip
        while self.parents[body] >= 0:
            length += float(np.linalg.norm(self.offsets[body]))
            body = self.parents[body]
        return max(length, 0.1)


def chain_of(robot: Robot, names: list[str]) -> Chain:
    """Return the chain of these driven joints and their mimics. All others are fixed at rest."""
    known = [joint.name for joint in robot.independent()]
    for name in names:
        if name not in known:
            raise SettingsError(f"it has no joint {name} that moves by itself{near(name, known)}")
    robot = robot.with_only(names)
    joints = [joint for joint in robot.joints.values() if joint.kind != "fixed"]
    places = anchors(robot)
    body_of = {joint.child: i for i, joint in enumerate(joints)}
    masses = [Mass()] * len(joints)
    for name, (first, frame) in places.items():
        if first in body_of:
            body = body_of[first]
            masses[body] = masses[body].plus(robot.links[name].given.moved(frame))
    mounts = [places[joint.parent][1].then(joint.origin) for joint in joints]
    coupling, shifts = np.zeros((len(joints), len(names))), np.zeros(len(joints))
    for body, joint in enumerate(joints):
        leader, multiplier, shifts[body] = joint.mimic or (joint.name, 1.0, 0.0)
        coupling[body, names.index(leader)] = multiplier
    last = robot.joints[max(names, key=lambda name: len(robot.carriers(name)))]
    on_tip = [frame.position for first, frame in places.values() if first == last.child]
    return Chain(
        parents=[body_of.get(places[joint.parent][0], -1) for joint in joints],
        rotations=np.array([mount.rotation for mount in mounts]),
        offsets=np.array([mount.position for mount in mounts]),
        axes=np.array([joint.axis for joint in joints]),
        slides=[joint.slides for joint in joints],
        coupling=coupling,
        shifts=shifts,
        parameters=np.array([parameters_of(mass) for mass in masses]),
        tip=body_of[last.child],
        tool=max(on_tip, key=lambda point: float(point @ point)),
    )


def parameters_of(body: Mass) -> Array:
    """Return the ten parameters in which a body's dynamics are linear."""
    mass, centre, inertia = body
    about_origin = inertia + mass * (centre @ centre * np.eye(3) - np.outer(centre, centre))
    return np.r_[mass, mass * centre, about_origin[np.tril_indices(3)]]
