"""Turns an MJCF or URDF file into a MuJoCo model that a controller can drive."""

import math
from pathlib import Path

import mujoco

from arslo_ros.errors import SettingsError
from arslo_ros.plants.options import PlantOptions

__all__ = ["add_load", "compile_model", "coordinate_names", "read_model", "stay_off_the_stops"]

_ROTATION = ("_rx", "_ry", "_rz")
# A joint with several degrees of freedom is published as one joint for each.
_SUFFIXES = {
    int(mujoco.mjtJoint.mjJNT_FREE): ("_x", "_y", "_z", *_ROTATION),
    int(mujoco.mjtJoint.mjJNT_BALL): _ROTATION,
}


def read_model(options: PlantOptions, period: float) -> mujoco.MjSpec:
    """Read the file, add motors if it has none, and fit whole physics steps into `period`."""
    path = Path(str(options.model))
    try:
        spec = _parse(path)
    except (ValueError, OSError) as error:
        raise _unreadable(error) from None
    if path.suffix.lower() == ".urdf":
        _keep_dynamics_only(spec)
    spec.option.timestep = period / math.ceil(period / spec.option.timestep - 1e-9)
    # Otherwise a model that blows up would quietly start again.
    spec.option.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_AUTORESET)
    for index, joint in enumerate(spec.joints):
        joint.name = joint.name or f"joint{index}"
    if not spec.actuators:
        _add_motors(spec, options.motors)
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
        parent, position = spec.sites[-1].parent, model.site_pos[-1]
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


def stay_off_the_stops(model: mujoco.MjModel, data: mujoco.MjData) -> None:
    """Move each hinge or slide that is at or past one of its limits to the middle of its range."""
    for joint in map(model.joint, range(model.njnt)):
        (low, high), address = joint.range, joint.qposadr[0]
        is_scalar = int(joint.type[0]) not in _SUFFIXES
        if is_scalar and joint.limited[0] and not low < data.qpos[address] < high:
            data.qpos[address] = (low + high) / 2


def _parse(path: Path) -> mujoco.MjSpec:
    if path.suffix in (".xml", ".urdf"):
        return mujoco.MjSpec.from_file(str(path))
    spec = mujoco.MjSpec.from_string(path.read_text(encoding="utf-8-sig"))
    spec.modelfiledir = f"{path.parent}/"
    return spec


def _keep_dynamics_only(spec: mujoco.MjSpec) -> None:
    """A URDF's meshes lie in ROS packages that MuJoCo cannot find, and its shapes often overlap."""
    shapes = [geom for geom in spec.geoms if geom.type == mujoco.mjtGeom.mjGEOM_MESH]
    for element in [*shapes, *spec.meshes]:
        spec.delete(element)
    spec.option.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONTACT)


def _add_motors(spec: mujoco.MjSpec, names: list[str]) -> None:
    drivable = [joint.name for joint in spec.joints if int(joint.type) not in _SUFFIXES]
    if not drivable:
        raise SettingsError("the model has no actuator, and no hinge or slide joint to drive")
    for name in names or drivable:
        if name not in drivable:
            raise SettingsError(f"motors: no joint is called {name}; choose {', '.join(drivable)}")
        motor = spec.add_actuator(name=name, target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        effort = spec.joint(name).actfrcrange
        if effort[0] < effort[1]:
            motor.ctrlrange, motor.ctrllimited = effort, mujoco.mjtLimited.mjLIMITED_TRUE


def _unreadable(error: Exception) -> SettingsError:
    return SettingsError(f"MuJoCo cannot load the model: {' '.join(str(error).split())}")
