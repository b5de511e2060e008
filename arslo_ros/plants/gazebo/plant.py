"""A plant on Gazebo's physics, from any SDF world.

The physics step is the longest that divides the period and is no longer than `max_step_size`. A
world with wind gets no other disturbance by default. K0 alone is run by a second server, on the
same disturbances.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.plants.catalog import NOMINAL_PERIOD
from arslo_ros.plants.gazebo.rigid import RigidModel
from arslo_ros.plants.gazebo.server import Server
from arslo_ros.plants.gazebo.world import World, WorldJoint
from arslo_ros.plants.options import PlantOptions
from arslo_ros.plants.protocol import Linearisation
from arslo_ros.settings.shapes import as_vector

__all__ = ["GazeboPlant"]

# For a world that says nothing of its own, as accelerations in m/s² or rad/s².
DISTURBANCE = 0.25
EXCITATION = 1.0
MAX_SUBSTEPS = 100_000
_NOT_FOR_GAZEBO = {
    "joints": "a world names its own joints; leave the key out",
    "load": "only a MuJoCo plant can pick up a load",
    "mass_scale": "give a world's masses in its file",
    "friction_scale": "give friction itself, or change the world's file",
}


class GazeboPlant:
    """The joints of a world, each with a white random force. Gazebo starts at the first need."""

    masses = 0

    def __init__(self, options: PlantOptions, random: np.random.Generator) -> None:
        for key, reason in _NOT_FOR_GAZEBO.items():
            if getattr(options, key) != PlantOptions.model_fields[key].default:
                raise SettingsError(f"{key}: {reason}")
        self._options = options
        self._random = random
        self._label = str(options.model)
        self._seed = int(random.integers(1, 2**31))
        self._world = world = World(self._label)
        self._measured, driven = _chosen_joints(world, options)
        self.joints = tuple(joint.name for joint in self._measured)
        self.motors = tuple(joint.name for joint in driven)
        self.inputs = len(driven)
        self.pushes = len(self.joints)
        self._motors = np.eye(self.pushes)[:, [self.joints.index(name) for name in self.motors]]
        self._efforts = np.array([joint.effort for joint in driven])
        self.period = options.period or NOMINAL_PERIOD
        self._substeps = max(math.ceil(self.period / world.step_size - 1e-9), 1)
        if self._substeps > MAX_SUBSTEPS:
            raise SettingsError(f"max_step_size: a period would take over {MAX_SUBSTEPS} steps")
        self._step_size = self.period / self._substeps
        self._text = world.unpaced(self._step_size, self._friction())
        self._kept = self._kept_by_lag()
        self.state = self._start = self._starting_state()
        self._torque: Array | None = None  # of the motors, before their strength
        self._server: Server | None = None

    def start(self) -> Server:
        """Start Gazebo now, so that the first step is as quick as the others."""
        if not self._server:
            paths = [joint.path for joint in self._measured]
            self._server = Server(self._label, self._text, paths, self._seed)
        return self._server

    def advance(self, command: Array, push: Array | None = None) -> None:
        """Apply `command`, and the forces of `push`, for one period."""
        command = np.clip(command, -self._efforts, self._efforts)
        start = None
        if self._torque is None:  # lagging motors start at the force that holds the pose
            start = self._start
            self._torque = self.holding(start) if self._kept.any() else command
        torques = command + self._kept * (self._torque - command)
        self._torque = torques[-1]
        forces = self._deviation * self._random.standard_normal(self.pushes)
        forces = forces + torques @ self._motors.T + (0.0 if push is None else push)
        self.state = self.start().run(forces, start)

    def change(self, motor_strength: float, load: float) -> None:
        """Multiply the force of every motor."""
        self._motors = motor_strength * self._motors

    def holding(self, state: Array) -> Array:
        """Return the command that comes nearest to holding the rigid mechanism at `state`."""
        return self._rigid.holding(state, self._motors)

    def linearise(self, state: Array, trim: Array | None = None) -> Linearisation:
        """Return the rigid model about `state`, by central differences of one period."""
        return self._rigid.linearise(state, trim, self._motors, self._deviation, self._substeps)

    def suggested_settings(self) -> dict[str, Any]:
        """Hold the start, with each input weighed and excited by the acceleration that it gives."""
        acceleration = np.linalg.norm(self._inverse_inertia @ self._motors, axis=0)
        acceleration[acceleration == 0] = 1.0
        return {
            "setpoint": self._start.tolist(),
            "state_cost": [10.0] * self.pushes + [1.0] * self.pushes,
            "input_cost": (0.02 * acceleration**2).tolist(),
            "excitation": (EXCITATION / acceleration).tolist(),
            "input_limit": self._efforts.tolist(),
        }

    @cached_property
    def _rigid(self) -> RigidModel:
        text = self._world.rigid(self._step_size, self._measured)
        paths = [joint.path for joint in self._measured]
        return RigidModel(self._label, text, paths, self._step_size)

    @cached_property
    def _inverse_inertia(self) -> Array:
        return self._rigid.accelerations(self._start, np.eye(self.pushes))[1]

    @cached_property
    def _deviation(self) -> Array:
        if self._options.disturbance is not None:
            return as_vector("disturbance", self._options.disturbance, self.pushes, "joint")
        mobility = np.diag(self._inverse_inertia)
        shaken = (mobility > 0) & (not self._world.has_wind)
        return np.divide(DISTURBANCE, mobility, out=np.zeros(self.pushes), where=shaken)

    def _friction(self) -> dict[WorldJoint, float]:
        if self._options.friction is None:
            return {}
        forces = as_vector("friction", self._options.friction, self.pushes, "joint")
        return dict(zip(self._measured, forces, strict=True))

    def _kept_by_lag(self) -> Array:
        """A row a physics step: the share of each motor's old force that is left."""
        lags = as_vector("lag", self._options.lag, self.inputs, "motor")
        times = self._step_size * np.arange(1, self._substeps + 1)[:, None]
        with np.errstate(divide="ignore"):
            return np.exp(-times / lags)

    def _starting_state(self) -> Array:
        if self._options.start is not None:
            return as_vector("start", self._options.start, 2 * self.pushes, "state")
        return np.array([*map(_off_the_stops, self._measured), *np.zeros(self.pushes)])


def _chosen_joints(
    world: World, options: PlantOptions
) -> tuple[list[WorldJoint], list[WorldJoint]]:
    """The joints that are measured, and those that are driven."""
    hidden = world.named("hidden", options.hidden)
    measured = [joint for joint in world.joints if joint not in hidden]
    driven = (
        world.named("motors", options.motors)
        or [joint for joint in measured if joint.has_force_plugin]
        or [joint for joint in measured if joint.effort]
    )
    for joint in driven:
        if joint in hidden:
            raise SettingsError(f"hidden: a motor drives {joint.name}, so it must be measured")
    if not driven:
        raise SettingsError("motors: no measured joint can be driven; check the effort limits")
    return measured, driven


def _off_the_stops(joint: WorldJoint) -> float:
    if joint.lower < 0 < joint.upper:
        return 0.0
    middle = (joint.lower + joint.upper) / 2
    return middle if math.isfinite(middle) else min(max(0.0, joint.lower), joint.upper)
