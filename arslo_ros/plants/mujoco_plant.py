"""A plant on MuJoCo's nonlinear physics, from any MJCF or URDF file."""

import logging
from typing import Any

import mujoco
import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.plants.catalog import NOMINAL_PERIOD
from arslo_ros.plants.mujoco_model import (
    add_load,
    compile_model,
    coordinate_names,
    read_model,
    stay_off_the_stops,
)
from arslo_ros.plants.options import PlantOptions
from arslo_ros.plants.protocol import Linearisation
from arslo_ros.settings.shapes import as_vector

__all__ = ["MujocoPlant"]

# For a model that says nothing of its own, as accelerations in m/s² or rad/s².
DISTURBANCE = 0.25
EXCITATION = 1.0
NUDGE = 1e-6  # of the finite differences

# MuJoCo would write its warnings to standard output, and to a file in the working directory.
mujoco.set_mju_user_warning(logging.getLogger("mujoco").warning)


class MujocoPlant:
    """A mechanism with a white random force on each joint.

    A free or ball joint's orientation is given as a rotation vector.
    """

    def __init__(self, options: PlantOptions, random: np.random.Generator) -> None:
        self.period = options.period or NOMINAL_PERIOD
        self._random = random
        self._spec = read_model(options, self.period)
        self._model = model = compile_model(self._spec)
        self._data = mujoco.MjData(model)
        self._substeps = round(self.period / model.opt.timestep)
        self.inputs = int(model.nu)
        self.joints = coordinate_names(model)
        self._origin = np.zeros(model.nq)
        mujoco.mj_normalizeQuat(model, self._origin)  # zero, with unit quaternions
        if options.start is not None:
            self._place(self._data, as_vector("start", options.start, 2 * model.nv, "state"))
        elif model.nkey:
            mujoco.mj_resetDataKeyframe(model, self._data, 0)
        else:
            stay_off_the_stops(model, self._data)
        self._start = self.state
        force = DISTURBANCE / model.dof_invweight0
        if options.disturbance is not None:
            force = as_vector("disturbance", options.disturbance, model.nv, "joint")
        # Drawn at each physics step, so that its mean over a period has the stated deviation.
        self._deviation = force * np.sqrt(self._substeps)

    @property
    def state(self) -> Array:
        """The joints' positions, then their velocities."""
        return self._read(self._data)

    def advance(self, command: Array) -> None:
        """Hold `command` for one period."""
        self._data.ctrl = command
        shape = (self._substeps, len(self.joints))
        for force in self._deviation * self._random.standard_normal(shape):
            self._data.qfrc_applied = force
            mujoco.mj_step(self._model, self._data)

    def change(self, motor_strength: float, load: float) -> None:
        """Multiply the force of every actuator, and pick up `load` kilograms."""
        for actuator in self._spec.actuators:
            actuator.gainprm = motor_strength * actuator.gainprm
            actuator.biasprm = motor_strength * actuator.biasprm
        if load:
            add_load(self._spec, load)
        self._model, self._data = self._spec.recompile(self._model, self._data)

    def linearise(self, state: Array) -> Linearisation:
        """Return the model about `state`, by central differences of one physics step."""
        if self._model.na:
            raise SolveError("the model's actuators have states that are not measured")
        trim = self._trim(state)
        a, b, g = self._jacobians(state, trim)
        w = (g * self._deviation**2) @ g.T
        A, B, W = a, b, w
        for _ in range(self._substeps - 1):
            A, B, W = a @ A, a @ B + b, a @ W @ a.T + w
        return Linearisation(A, B, W, trim)

    def suggested_settings(self) -> dict[str, Any]:
        """Hold the start, with each input weighed and excited by the acceleration that it gives."""
        model, joints = self._model, len(self.joints)
        b = self._jacobians(self._start, self._mid_range())[1]
        acceleration = np.linalg.norm(b[joints:], axis=0) / model.opt.timestep
        acceleration[acceleration == 0] = 1.0
        reach = np.abs(model.actuator_ctrlrange).max(axis=1)
        return {
            "setpoint": self._start.tolist(),
            "state_cost": [10.0] * joints + [1.0] * joints,
            "input_cost": (0.02 * acceleration**2).tolist(),
            "excitation": (EXCITATION / acceleration).tolist(),
            "input_limit": np.where(model.actuator_ctrllimited, reach, np.inf).tolist(),
        }

    def _mid_range(self) -> Array:
        return self._model.actuator_ctrlrange.mean(axis=1)

    def _trim(self, state: Array) -> Array:
        """Newton's method for the command that holds `state`."""
        trim = self._mid_range()
        for _ in range(10):
            drift = state - self._physics_step(state, trim, np.zeros(len(self.joints)))
            if np.abs(drift).max() < NUDGE * self._model.opt.timestep:
                return trim
            trim = trim + np.linalg.lstsq(self._jacobians(state, trim)[1], drift, rcond=None)[0]
        raise SolveError("no command holds the plant at the setpoint")

    def _jacobians(self, state: Array, command: Array) -> list[Array]:
        """Of one physics step: by the state, the command and the forces on the joints."""
        splits = [len(state), len(state) + len(command)]
        point = np.concatenate((state, command, np.zeros(len(self.joints))))
        columns = [
            self._physics_step(*np.split(point + nudge, splits))
            - self._physics_step(*np.split(point - nudge, splits))
            for nudge in NUDGE * np.eye(len(point))
        ]
        return np.hsplit(np.transpose(columns) / (2 * NUDGE), splits)

    def _physics_step(self, state: Array, command: Array, force: Array) -> Array:
        data = mujoco.MjData(self._model)
        self._place(data, state)
        data.ctrl, data.qfrc_applied = command, force
        mujoco.mj_step(self._model, data)
        return self._read(data)

    def _read(self, data: mujoco.MjData) -> Array:
        position = np.empty(len(self.joints))
        mujoco.mj_differentiatePos(self._model, position, 1.0, self._origin, data.qpos)
        return np.concatenate((position, data.qvel))

    def _place(self, data: mujoco.MjData, state: Array) -> None:
        position, data.qvel = np.split(state, 2)
        data.qpos = self._origin
        mujoco.mj_integratePos(self._model, data.qpos, position, 1.0)
