"""Adds dry friction, motor lag and other masses to a MuJoCo model; and takes them out again."""

import mujoco
import numpy as np

from arslo_ros.errors import SettingsError
from arslo_ros.plants.mujoco.model import compile_model, mimics
from arslo_ros.plants.options import PlantOptions
from arslo_ros.settings.shapes import as_vector

__all__ = ["LAGS", "add_wear", "rigid_copy"]

LAGS = (int(mujoco.mjtDyn.mjDYN_FILTER), int(mujoco.mjtDyn.mjDYN_FILTEREXACT))
# With MuJoCo's own soft constraints, a joint creeps under a force that should not move it.
_STICKING_IMPEDANCE = [0.999, 0.9999, 0.001, 0.5, 2.0]
_STICKING_STEPS = 4  # the constraint's time constant, in physics steps


def add_wear(spec: mujoco.MjSpec, options: PlantOptions) -> None:
    """Apply the options of friction, rotors, lag and mass, and check `hidden`."""
    _check_hidden(spec, options.hidden)
    unmeasured = {*options.hidden, *mimics(spec)}
    measured = [joint for joint in spec.joints if joint.name not in unmeasured]
    if options.armature is not None:
        rotors = as_vector("armature", options.armature, len(measured), "joint")
        for joint, rotor in zip(measured, rotors, strict=True):
            joint.armature = rotor
    if options.friction is not None:
        for name in mimics(spec):  # its leader's figure stands for both
            spec.joint(name).frictionloss = 0.0
        forces = as_vector("friction", options.friction, len(measured), "joint")
        for joint, force in zip(measured, forces, strict=True):
            joint.frictionloss = force
            joint.solimp_friction = _STICKING_IMPEDANCE
            joint.solref_friction = [_STICKING_STEPS * spec.option.timestep, 1.0]
    for part in (*spec.joints, *spec.tendons):
        part.frictionloss *= options.friction_scale
    _add_lags(spec, options)
    _scale_masses(spec, options)


def rigid_copy(spec: mujoco.MjSpec, hidden: list[str]) -> mujoco.MjModel:
    """Return the model that an engineer would write down: hidden joints welded, and no wear."""
    rigid = spec.copy()
    for element in [*rigid.keys, *rigid.sensors, *map(rigid.joint, hidden)]:
        rigid.delete(element)
    for part in (*rigid.joints, *rigid.tendons):
        part.frictionloss = 0.0
    for actuator in rigid.actuators:
        if int(actuator.dyntype) in LAGS:
            actuator.dyntype = mujoco.mjtDyn.mjDYN_NONE
            actuator.actdim = 0
            actuator.actlimited = mujoco.mjtLimited.mjLIMITED_FALSE
    try:
        return compile_model(rigid)
    except SettingsError as error:
        raise SettingsError(f"hidden: the model needs one of these joints. {error}") from None


def _check_hidden(spec: mujoco.MjSpec, hidden: list[str]) -> None:
    names = [joint.name for joint in spec.joints]
    by_joint = mujoco.mjtTrn.mjTRN_JOINT
    driven = [actuator.target for actuator in spec.actuators if actuator.trntype == by_joint]
    for name in hidden:
        if name not in names:
            raise SettingsError(f"hidden: no joint is called {name}; choose {', '.join(names)}")
        if name in driven:
            raise SettingsError(f"hidden: a motor drives {name}; hide only flexure and backlash")
        if hidden.count(name) > 1:
            raise SettingsError(f"hidden: {name} is named twice")
    if hidden and len(hidden) == len(names):
        raise SettingsError("hidden: no joint is left to measure")


def _add_lags(spec: mujoco.MjSpec, options: PlantOptions) -> None:
    lags = as_vector("lag", options.lag, len(spec.actuators), "motor")
    for index in np.flatnonzero(lags):
        actuator = spec.actuators[index]
        if actuator.dyntype != mujoco.mjtDyn.mjDYN_NONE:
            raise SettingsError(f"lag: motor {actuator.name or index} has dynamics of its own")
        actuator.dyntype = mujoco.mjtDyn.mjDYN_FILTEREXACT
        actuator.actdim = 1
        actuator.dynprm[0] = lags[index]
    for key in spec.keys if lags.any() else ():
        key.act = []  # written for fewer activations


def _scale_masses(spec: mujoco.MjSpec, options: PlantOptions) -> None:
    bodies = spec.bodies[1:]  # the first is the world
    factors = as_vector("mass_scale", options.mass_scale, len(bodies), "body")
    for body, factor in zip(bodies, factors, strict=True):
        body.mass *= factor
        body.inertia, body.fullinertia = factor * body.inertia, factor * body.fullinertia
        for geom in body.geoms:
            geom.mass, geom.density = factor * geom.mass, factor * geom.density
