"""A plant on MuJoCo's nonlinear physics, from any MJCF or URDF file."""

import logging
from copy import copy, deepcopy
from typing import Any

import mujoco
import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.plants.catalog import NOMINAL_PERIOD
from arslo_ros.plants.mujoco.model import (
    Coordinates,
    add_load,
    compile_model,
    coordinate_names,
    read_model,
    stay_off_the_stops,
)
from arslo_ros.plants.mujoco.rigid import Lineariser
from arslo_ros.plants.mujoco.wear import LAGS, add_wear, rigid_copy
from arslo_ros.plants.options import PlantOptions
from arslo_ros.plants.protocol import Linearisation
from arslo_ros.settings.shapes import as_vector

__all__ = ["MujocoPlant"]

# For a model that says nothing of its own, as accelerations in m/s² or rad/s².
BRAKE = 1e6  # the factor by which its damping cuts a speed in one physics step
DISTURBANCE = 0.25
EXCITATION = 1.0

# MuJoCo would write its warnings to standard output, and to a file in the working directory.
mujoco.set_mju_user_warning(logging.getLogger("mujoco").warning)


class MujocoPlant:
    """A mechanism with a white random force on each measured joint.

    A free or ball joint's orientation is given as a rotation vector.
    """

    def __init__(self, options: PlantOptions, random: np.random.Generator) -> None:
        self.period = options.period or NOMINAL_PERIOD
        self._options = options
        self._random = random
        self._spec = self._specify(options)
        model = compile_model(self._spec)
        self._adopt(model, mujoco.MjData(model))
        self._substeps = round(self.period / model.opt.timestep)
        self._measured = self._coordinates.measured
        self.inputs = int(model.nu)
        self.pushes = len(self._measured)
        self.masses = model.nbody - 1
        names = coordinate_names(model)
        self.joints = tuple(names[index] for index in self._measured)
        self.state = self._start = self._go_to_start()
        force = DISTURBANCE / model.dof_invweight0[self._measured]
        if options.disturbance is not None:
            force = as_vector("disturbance", options.disturbance, self.pushes, "joint")
        # Drawn at each physics step, so that its mean over a period has the stated deviation.
        self._deviation = force * np.sqrt(self._substeps)
        self._is_shaken = bool(force.any())

    def __deepcopy__(self, memo: dict[int, Any]) -> "MujocoPlant":
        memo[id(self._spec)] = self._spec.copy()  # which deepcopy cannot do by itself
        twin = copy(self)
        twin.__dict__ = deepcopy(vars(self), memo)
        return twin

    def advance(self, command: Array, push: Array | None = None) -> None:
        """Apply `command`, and the forces of `push`, for one period."""
        model = self._model
        data = self._data
        applied = self._data.qfrc_applied
        data.ctrl = command
        if self._is_shaken:
            forces = self._deviation * self._random.standard_normal((self._substeps, self.pushes))
            for force in forces if push is None else forces + push:
                applied[self._measured] = force
                mujoco.mj_step(model, data)
        else:
            if push is not None:
                applied[self._measured] = push
            mujoco.mj_step(model, data, self._substeps)
        self.state = self._coordinates.read(data)

    def brake(self, joints: list[int]) -> None:
        """Brake these joints, by their place in `joints`, and set the others free."""
        model = self._model
        held = np.asarray(self._measured)[joints]
        model.dof_damping[:], self._data.qvel[held] = self._damping, 0.0
        model.dof_damping[held] = BRAKE / model.dof_invweight0[held] / model.opt.timestep

    def change(self, motor_strength: float, load: float) -> None:
        """Multiply the force of every actuator, and pick up `load` kilograms."""
        for actuator in self._spec.actuators:
            actuator.gainprm = motor_strength * actuator.gainprm
            actuator.biasprm = motor_strength * actuator.biasprm
        if load:
            add_load(self._spec, load)
        self._adopt(*self._spec.recompile(self._model, self._data))

    def holding(self, state: Array) -> Array:
        """Return the command that comes nearest to holding the rigid mechanism at `state`."""
        return self._rigid.holding(state)

    def linearise(self, state: Array, trim: Array | None = None) -> Linearisation:
        """Return the rigid model about `state`, by central differences of one physics step."""
        return self._rigid.linearise(state, trim, self._deviation, self._substeps)

    def suggested_settings(self) -> dict[str, Any]:
        """Hold the start, with each input weighed and excited by the acceleration that it gives."""
        model = self._model
        joints = len(self.joints)
        b = self._rigid.jacobians(self._start, self._rigid.mid_range)[1]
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

    def _specify(self, options: PlantOptions) -> mujoco.MjSpec:
        spec = read_model(options, self.period)
        add_wear(spec, options)
        return spec

    def _adopt(self, model: mujoco.MjModel, data: mujoco.MjData) -> None:
        self._model = model
        self._data = data
        hidden = self._options.hidden
        self._coordinates, self._damping = Coordinates(model, hidden), model.dof_damping.copy()
        self._rigid = Lineariser(
            model if self._options.is_ideal else rigid_copy(self._spec, hidden)
        )

    def _go_to_start(self) -> Array:
        model = self._model
        data = self._data
        options = self._options
        if options.start is not None:
            start = as_vector("start", options.start, 2 * len(self.joints), "state")
            self._coordinates.place(data, start)
        elif model.nkey:
            mujoco.mj_resetDataKeyframe(model, data, 0)
        else:
            stay_off_the_stops(model, data)
            if options.moving:  # which brings the mimics along
                self._coordinates.place(data, self._coordinates.read(data))
        start = self._coordinates.read(data)
        if not options.is_ideal:  # lagging motors start at the force that holds the pose
            lagging = np.isin(model.actuator_dyntype, LAGS)
            data.act[model.actuator_actadr[lagging]] = self.holding(start)[lagging]
        return start
