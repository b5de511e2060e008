"""An arm from its URDF, with drives that take efforts, velocities or positions, and a payload.

A position or velocity drive is a servo, τ = stiffness (w − q) − damping q̇, within the joint's
effort limit. Its setpoint w is the lagged command, or the integral of a lagged velocity command.
"""

import math
from pathlib import Path
from typing import Any

import mujoco
import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.plants.arms.sizes import sizes_of
from arslo_ros.plants.mujoco.model import compile_model, mimics, read_model
from arslo_ros.plants.mujoco.plant import MujocoPlant
from arslo_ros.plants.mujoco.wear import add_wear
from arslo_ros.plants.options import PlantOptions
from arslo_ros.robot.reading import read_robot
from arslo_ros.settings.shapes import as_vector

__all__ = ["ArmPlant"]

BANDWIDTH = {"position": 60.0, "velocity": 40.0}  # rad/s, of a servo whose stiffness is not given
DAMPING_RATIO = 0.8
SAG = 0.05  # rad or m under the rated effort, at most, for such a servo
PLACEHOLDER = 0.5  # of the stretched arm's weight, under which an effort limit is not believed
GRIP = np.array([0.02, 0.02, 0.03])  # of the reach: where the payload is, from the tool
_PAYLOAD = "arslo_payload"
_TRACE = 1e-9  # kg and kg·m²: MuJoCo takes no body without a mass
_SHORTEST_STEP = 1e-4  # seconds
_SLIP = 0.004  # rad/s over which the inverse turns its dry friction round


class ArmPlant(MujocoPlant):
    """Without `gravity` the drives carry the links, but not the payload.

    Attributes:
        stiffness: With `damping`, the servos', for each joint; 0 on an effort interface.
        strength: The largest effort of each joint.
        lags: Of each command, in seconds.
    """

    def __init__(self, options: PlantOptions, random: np.random.Generator) -> None:
        self.interface = str(options.interface)
        super().__init__(options, random)
        self._lagged = np.zeros(self.inputs)  # the velocity commands
        decays = self.period / np.maximum(self.lags, 1e-12)
        self._kept = np.exp(-decays)
        self._kept_in_the_mean = -np.expm1(-decays) / decays
        if self.interface == "velocity":  # the loop is running, and holds the arm already
            pose = self.state[: self.inputs]
            sag = self.efforts_for(pose[None], 0 * pose[None], 0 * pose[None])[0] / self.stiffness
            self._data.act[:] = (pose + sag)[self._driven]

    @property
    def efforts(self) -> Array:
        """What each joint's motor gives now."""
        return self._data.qfrc_actuator[self._measured]

    def carry(self, mass: float) -> None:
        """Carry so many kilograms at the tool."""
        self._model.body_mass[self._payload] = _TRACE + mass

    def advance(self, command: Array, push: Array | None = None) -> None:
        """Apply `command`, and the forces of `push`, for one period."""
        if self.interface == "velocity":
            behind = self._lagged - command
            self._lagged = command + self._kept * behind
            command = command + self._kept_in_the_mean * behind
        super().advance(command, push)

    def holding(self, state: Array) -> Array:
        """Return the command that holds the arm at `state`, but for a servo's sag."""
        if self.interface == "effort":
            return super().holding(state)
        positions = state[self._driven]
        return positions if self.interface == "position" else np.zeros_like(positions)

    def efforts_for(self, q: Array, v: Array, a: Array) -> Array:
        """Return the efforts that the true arm needs with no payload, for each row of a motion."""
        model = self._bare
        data = mujoco.MjData(self._bare)
        efforts = np.empty_like(q)
        for row, state in enumerate(np.hstack((q, v))):
            self._coordinates.place(data, state)
            data.qacc[self._measured] = a[row]
            mujoco.mj_inverse(model, data)
            efforts[row] = data.qfrc_inverse[self._measured]
        return efforts + model.dof_frictionloss[self._measured] * np.tanh(v / _SLIP)

    def mass_matrix(self, pose: Array) -> Array:
        """Return the true arm's, with its rotors and no payload."""
        joints = len(pose)
        accelerations = np.eye(joints + 1, joints)
        efforts = self.efforts_for(np.tile(pose, (joints + 1, 1)), 0 * accelerations, accelerations)
        return efforts[:-1] - efforts[-1]

    def suggested_settings(self) -> dict[str, Any]:
        """On a servo, K0 is what a trajectory controller has by default."""
        if self.interface == "effort":
            return super().suggested_settings()
        joints = self.inputs
        is_position = self.interface == "position"
        gain = (0.0 if is_position else -5.0) * np.eye(joints, 2 * joints)[self._driven]
        return {
            "interface": self.interface,
            "setpoint": self._start.tolist(),
            "initial_gain": gain.tolist(),
            "state_cost": [1e6] * joints + [1e2] * joints,
            "input_cost": [(0.004 if is_position else 0.02) ** -2] * joints,
            "excitation": 0.002 if is_position else 0.02,
        }

    def _specify(self, options: PlantOptions) -> mujoco.MjSpec:
        robot = read_robot(Path(str(options.model)))
        moving = options.moving or [joint.name for joint in robot.independent()]
        spec = read_model(
            options.model_copy(update={"gravity": True, "moving": moving}), self.period
        )
        spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
        spec.compiler.fusestatic = False
        names = [joint.name for joint in spec.joints if joint.name not in mimics(spec)]
        if options.hidden or sorted(motor.target for motor in spec.actuators) != sorted(names):
            raise SettingsError(
                "interface: an arm has a motor and a sensor at each joint that moves"
            )
        self._driven = [names.index(motor.target) for motor in spec.actuators]
        pose = np.array([robot.joints[name].rest for name in names])
        if options.start is not None:
            pose = as_vector("start", options.start, 2 * len(names), "state")[: len(names)]
        self.sizes = sizes_of(robot, names, pose)
        self.lags = as_vector("lag", options.lag, len(names), "motor")
        self._add_drives(spec, options)
        self._vary_links(spec, options)
        tip = [j for j in robot.with_only(names).joints.values() if j.kind != "fixed"]
        grip = self.sizes.chain.tool + GRIP * self.sizes.chain.reach
        spec.body(tip[self.sizes.chain.tip].child).add_body(
            name=_PAYLOAD, ipos=grip, mass=_TRACE, inertia=[_TRACE] * 3, explicitinertial=True
        )
        # A velocity drive's one state is its integral, so `advance` makes its lag.
        add_wear(spec, options.model_copy(update={"lag": 0}) if self._integrates else options)
        self._bare = compile_model(spec.copy())
        self._bare.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONSTRAINT)
        return spec

    @property
    def _integrates(self) -> bool:
        return self.interface == "velocity"

    def _adopt(self, model: mujoco.MjModel, data: mujoco.MjData) -> None:
        super()._adopt(model, data)
        self._payload = model.body(_PAYLOAD).id

    def _vary_links(self, spec: mujoco.MjSpec, options: PlantOptions) -> None:
        for body in spec.bodies[1:]:
            factor = 1 + options.mass_error * self._random.uniform(-1, 1)
            body.mass *= factor
            body.inertia, body.fullinertia = factor * body.inertia, factor * body.fullinertia
            body.gravcomp = float(not options.gravity)

    def _add_drives(self, spec: mujoco.MjSpec, options: PlantOptions) -> None:
        sizes = self.sizes
        count = len(self._driven)
        joints = [spec.joint(joint.name) for joint in sizes.joints]
        if options.viscous_friction is not None:
            viscous = as_vector("viscous_friction", options.viscous_friction, count, "joint")
            for joint, value in zip(joints, viscous, strict=True):
                # Newer MuJoCo has a polynomial here, whose first term is the linear one.
                is_scalar = np.ndim(joint.damping) == 0
                joint.damping = value if is_scalar else value * np.eye(len(joint.damping))[0]
        self.strength = self._strength(options)
        for motor, index in zip(spec.actuators, self._driven, strict=True):
            motor.ctrllimited = mujoco.mjtLimited.mjLIMITED_FALSE
            joint, most = joints[index], self.strength[index]
            joint.actfrclimited = mujoco.mjtLimited(int(math.isfinite(most)))
            joint.actfrcrange = [-most, most] if math.isfinite(most) else [0.0, 0.0]
        self.stiffness = self.damping = np.zeros(count)
        if self.interface != "effort":
            self._add_servos(spec, options)

    def _strength(self, options: PlantOptions) -> Array:
        if options.effort_limit is not None:
            return as_vector("effort_limit", options.effort_limit, len(self._driven), "joint")
        listed = self.sizes.listed("effort")
        return np.where(listed > PLACEHOLDER * self.sizes.weight, listed, np.inf)

    def _add_servos(self, spec: mujoco.MjSpec, options: PlantOptions) -> None:
        rotors = as_vector("armature", options.armature or 0, len(self._driven), "joint")
        self.stiffness, self.damping = self._servo_gains(options, self.sizes.inertia + rotors)
        for motor, index in zip(spec.actuators, self._driven, strict=True):
            motor.gainprm[0] = self.stiffness[index]
            motor.biastype = mujoco.mjtBias.mjBIAS_AFFINE
            motor.biasprm[:3] = 0.0, -self.stiffness[index], -self.damping[index]
            if self._integrates:
                motor.dyntype = mujoco.mjtDyn.mjDYN_INTEGRATOR
                motor.actdim = 1
        # The integrator is explicit in the stiffness, so the damping or the rotor must bear a step.
        borne = np.maximum(self.damping / self.stiffness, np.sqrt(rotors / self.stiffness)) / 2
        spec.option.timestep /= math.ceil(spec.option.timestep / max(borne.min(), _SHORTEST_STEP))

    def _servo_gains(self, options: PlantOptions, inertia: Array) -> tuple[Array, Array]:
        count = len(self._driven)
        stiffness = np.maximum(BANDWIDTH[self.interface] ** 2 * inertia, self.sizes.rated / SAG)
        if options.servo_stiffness is not None:
            stiffness = as_vector("servo_stiffness", options.servo_stiffness, count, "joint")
        if options.servo_damping is not None:
            return stiffness, as_vector("servo_damping", options.servo_damping, count, "joint")
        damping = 2 * DAMPING_RATIO * np.sqrt(stiffness * inertia)
        return stiffness, np.maximum(damping, stiffness / (4 * BANDWIDTH[self.interface]))
