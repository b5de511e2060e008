"""Turns an MJCF or URDF file into a MuJoCo model that a controller can drive.

The state is the joints' positions, then their velocities. A free joint `base` counts as `base_x`,
`base_y`, `base_z` and the rotation vector `base_rx`, `base_ry`, `base_rz`; a ball joint as the last
three. The start is the first keyframe, or else the model's own pose. Of a URDF only the masses,
joints and limits count. With no configuration, each of its joints has a motor, and none mimics
another.
"""

import math
from pathlib import Path

import mujoco
import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.plants.options import PlantOptions
from arslo_ros.plants.urdf.mujoco_spec import MIMIC, urdf_spec
from arslo_ros.robot.document import is_urdf
from arslo_ros.robot.reading import read_robot

__all__ = [
    "Coordinates",
    "add_load",
    "compile_model",
    "coordinate_names",
    "mimics",
    "read_model",
    "stay_off_the_stops",
]

_ROTATION = ("_rx", "_ry", "_rz")
# A joint with several degrees of freedom is published as one joint for each.
_SUFFIXES = {
    int(mujoco.mjtJoint.mjJNT_FREE): ("_x", "_y", "_z", *_ROTATION),
    int(mujoco.mjtJoint.mjJNT_BALL): _ROTATION,
}


class Coordinates:
    """The state of a model as one vector. An orientation is a rotation vector.

    A joint that mimics another is no part of it.
    """

    def __init__(self, model: mujoco.MjModel, hidden: list[str] | None = None) -> None:
        self._model = model
        self._origin = np.zeros(model.nq)
        mujoco.mj_normalizeQuat(model, self._origin)  # zero, with unit quaternions
        ties = (model.eq(index) for index in range(model.neq))
        self._ties = [
            (*model.jnt_dofadr[[tie.obj1id[0], tie.obj2id[0]]], *tie.data[:2])
            for tie in ties
            if tie.name.startswith(MIMIC)
        ]
        tied = [model.joint(model.dof_jntid[follower]).name for follower, *_ in self._ties]
        hidden = [*(hidden or []), *tied]
        owners = [model.joint(joint).name for joint in model.dof_jntid]
        self.measured = np.flatnonzero([owner not in hidden for owner in owners])
        self._kept = np.concatenate((self.measured, model.nv + self.measured)) if hidden else None
        self._has_quaternions = model.nq != model.nv

    def read(self, data: mujoco.MjData) -> Array:
        """Return the measured joints' positions, then their velocities."""
        position = self._position(data) if self._has_quaternions else data.qpos
        state = np.concatenate((position, data.qvel))
        return state if self._kept is None else state[self._kept]

    def place(self, data: mujoco.MjData, state: Array) -> None:
        """Give the measured joints this state."""
        position = self._position(data)
        joints = len(self.measured)
        position[self.measured], data.qvel[self.measured] = state[:joints], state[joints:]
        for follower, leader, offset, multiplier in self._ties:
            position[follower] = offset + multiplier * position[leader]
            data.qvel[follower] = multiplier * data.qvel[leader]
        data.qpos = self._origin
        mujoco.mj_integratePos(self._model, data.qpos, position, 1.0)

    def _position(self, data: mujoco.MjData) -> Array:
        position = np.empty(self._model.nv)
        mujoco.mj_differentiatePos(self._model, position, 1.0, self._origin, data.qpos)
        return position


def read_model(options: PlantOptions, period: float) -> mujoco.MjSpec:
    """Read the file, add motors if it has none, and fit whole physics steps into `period`."""
    path = Path(str(options.model))
    if options.moving and not is_urdf(path):
        raise SettingsError("moving: only a URDF has this option")
    try:
        spec = urdf_spec(read_robot(path), options.moving) if is_urdf(path) else _parse(path)
    except SettingsError:
        raise
    except (ValueError, OSError) as error:
        raise _unreadable(error) from None
    if not options.gravity:
        spec.option.gravity = [0.0, 0.0, 0.0]
    spec.option.timestep = period / math.ceil(period / spec.option.timestep - 1e-9)
    # Otherwise a model that blows up would quietly start again.
    spec.option.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_AUTORESET)
    for index, joint in enumerate(spec.joints):
        joint.name = joint.name or f"joint{index}"
    if not spec.actuators:
        _add_motors(spec, options.motors, [*options.hidden, *mimics(spec)])
    elif options.motors:
        raise SettingsError("motors: the model has actuators of its own; leave the key out")
    return spec


def compile_model(spec: mujoco.MjSpec) -> mujoco.MjModel:
    """Compile `spec`, or raise SettingsError with MuJoCo's reason."""
    try:
        return spec.compile()
    except ValueError as error:
        raise _unreadable(error) from None


def add_load(spec: mujoco.MjSpec, mass: float) -> None:
    """Fix a small ball at the model's last site, or else at the centre of its last body."""
    model = compile_model(spec)
    if model.nsite:
        parent = spec.sites[-1].parent
        position = model.site_pos[-1]
    else:
        parent, position = spec.bodies[-1], model.body_ipos[-1]
    ball = {"type": mujoco.mjtGeom.mjGEOM_SPHERE, "size": [0.02, 0, 0], "mass": mass}
    parent.add_body(pos=position).add_geom(contype=0, conaffinity=0, **ball)
    spec.compiler.discardvisual = False


def coordinate_names(model: mujoco.MjModel) -> tuple[str, ...]:
    """Name each degree of freedom after its joint."""
    return tuple(
        model.joint(index).name + suffix
        for index, kind in enumerate(model.jnt_type)
        for suffix in _SUFFIXES.get(int(kind), ("",))
    )


def mimics(spec: mujoco.MjSpec) -> list[str]:
    """Name the joints that are tied to another by a URDF's <mimic>."""
    return [tie.name1 for tie in spec.equalities if tie.name.startswith(MIMIC)]


def stay_off_the_stops(model: mujoco.MjModel, data: mujoco.MjData) -> None:
    """Move each hinge or slide that is at or past one of its limits to the middle of its range."""
    for joint in map(model.joint, range(model.njnt)):
        (low, high) = joint.range
        address = joint.qposadr[0]
        is_scalar = int(joint.type[0]) not in _SUFFIXES
        if is_scalar and joint.limited[0] and not low < data.qpos[address] < high:
            data.qpos[address] = (low + high) / 2


def _parse(path: Path) -> mujoco.MjSpec:
    if path.suffix == ".xml":
        return mujoco.MjSpec.from_file(str(path))
    spec = mujoco.MjSpec.from_string(path.read_text(encoding="utf-8-sig"))
    spec.modelfiledir = f"{path.parent}/"
    return spec


def _add_motors(spec: mujoco.MjSpec, names: list[str], hidden: list[str]) -> None:
    drivable = [joint.name for joint in spec.joints if int(joint.type) not in _SUFFIXES]
    if not drivable:
        raise SettingsError("the model has no actuator, and no hinge or slide joint to drive")
    for name in names or [name for name in drivable if name not in hidden]:
        if name not in drivable:
            raise SettingsError(f"motors: no joint is called {name}; choose {', '.join(drivable)}")
        motor = spec.add_actuator(name=name, target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        effort = spec.joint(name).actfrcrange
        if effort[0] < effort[1]:
            motor.ctrlrange, motor.ctrllimited = effort, mujoco.mjtLimited.mjLIMITED_TRUE


def _unreadable(error: Exception) -> SettingsError:
    return SettingsError(f"MuJoCo cannot load the model: {' '.join(str(error).split())}")
