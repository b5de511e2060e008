"""The inertia and the weight that a robot's joints feel. It needs no physics engine."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.robot.description import Frame, Mass, Robot
from arslo_ros.robot.masses import anchors

__all__ = ["GRAVITY", "Mechanics"]

GRAVITY = 9.81  # m/s², along −z of the root link
_NUDGE = 1e-5


class Mechanics:
    """M(q) q̈ + D q̇ + g(q) = τ at low speed, for the joints `names` on a fixed base.

    Their mimics move with them, and all other joints are locked at rest, or at `pose`.
    """

    def __init__(
        self,
        robot: Robot,
        names: list[str],
        pose: dict[str, float] | None = None,
        gravity: float = GRAVITY,
        armature: Array | float = 0.0,
    ) -> None:
        self._rotors = armature * np.eye(len(names))
        robot = robot.with_only(names, pose)
        self._gravity = gravity
        self._joints = [joint for joint in robot.joints.values() if joint.kind != "fixed"]
        places = anchors(robot)
        count = len(self._joints)
        index = {joint.child: i for i, joint in enumerate(self._joints)}
        self._masses = [Mass()] * count
        for name, (first, frame) in places.items():
            if first in index:
                part = robot.links[name].given.moved(frame)
                self._masses[index[first]] = self._masses[index[first]].plus(part)
        self._mounts: list[tuple[int | None, Frame]] = []
        self._moves = np.eye(count)  # whether the joint of a column moves the part of a row
        self._coupling = np.zeros((count, len(names)))
        self._offsets = np.zeros(count)
        for i, joint in enumerate(self._joints):
            first, frame = places[joint.parent]
            self._mounts.append((index.get(first), frame.then(joint.origin)))
            if first in index:
                self._moves[i] += self._moves[index[first]]
            leader, multiplier, self._offsets[i] = joint.mimic or (joint.name, 1.0, 0.0)
            self._coupling[i, names.index(leader)] = multiplier
        self.damping: Array = [joint.damping for joint in self._joints] @ self._coupling**2
        self.friction: Array = [joint.friction for joint in self._joints] @ np.abs(self._coupling)

    def at(self, pose: Array) -> tuple[Array, Array]:
        """Return the mass matrix M, and the efforts g that hold the robot against gravity."""
        frames: list[Frame] = []
        positions = self._coupling @ pose + self._offsets
        for joint, (parent, mount), q in zip(self._joints, self._mounts, positions, strict=True):
            base = mount if parent is None else frames[parent].then(mount)
            frames.append(base.then(joint.motion(q)))
        axes = np.array([f.rotation @ j.axis for f, j in zip(frames, self._joints, strict=True)])
        pivots = np.array([frame.position for frame in frames])
        slides = np.array([[joint.slides] for joint in self._joints])
        parts = [part.moved(frame) for part, frame in zip(self._masses, frames, strict=True)]
        mass, centre, inertia = (np.array(each) for each in zip(*parts, strict=True))
        # The Jacobians of each part, by part, direction and joint.
        levers = np.where(slides, axes, np.cross(axes, centre[:, None] - pivots))
        linear, angular = (
            (self._moves[:, :, None] * each).transpose(0, 2, 1) @ self._coupling
            for each in (levers, np.where(slides, 0.0, axes))
        )
        M = np.einsum("p,pxi,pxj->ij", mass, linear, linear)
        M += np.einsum("pxi,pxj->ij", angular, inertia @ angular)
        return M + self._rotors, self._gravity * mass @ linear[:, 2]

    def stiffness(self, pose: Array) -> Array:
        """Return ∂g/∂q. Where it is negative, gravity topples the robot."""
        nudges = _NUDGE * np.eye(len(pose))
        changes = np.array([self.at(pose + step)[1] - self.at(pose - step)[1] for step in nudges])
        return (changes + changes.T) / (4 * _NUDGE)
