"""Fits a URDF's plant to a robot's configuration, so that the very file can be rehearsed.

A command drives the joint that K0 computes it from. With passive joints, the commands drive those
that have a motor in the URDF, or else the first in `state`. White forces shake the joints until,
under K0, the state that moves most has a deviation of 3% of its limit. A joint with dry friction
also gets gusts of up to half that friction. A moving reference swings each driven joint by a fifth
of its `state_limit`, or less for a slow one. A plant file or a flag overrules each of these.
An arm gets only its joints and its interface here; `arms.fitting` has the rest.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.plants.options import PLANTS, PlantOptions, plant_options
from arslo_ros.plants.urdf.linear_model import LinearArm
from arslo_ros.robot.description import SCALAR, Robot
from arslo_ros.robot.document import is_urdf
from arslo_ros.robot.drives import passive_joints
from arslo_ros.robot.mechanics import GRAVITY, Mechanics
from arslo_ros.robot.reading import read_robot
from arslo_ros.settings.document import plain_key
from arslo_ros.settings.joints import driven_joints, joints_of
from arslo_ros.settings.model import Settings
from arslo_ros.settings.rules.arm import driven_states
from arslo_ros.settings.shapes import as_vector, filled
from arslo_ros.settings.text import printable
from arslo_ros.signals.paths import SignalPath, near

__all__ = ["fitted_overrides"]

# A URDF says nothing of disturbances, and with none every stable gain would cost nothing.
SHAKE = 0.03  # of its limit: the deviation, under K0, of the state that the shaking moves most
GUST = 0.5  # of a joint's dry friction, so that it slips now and then
BORNE = 0.1  # of what K0 answers with at the limits: the most by which a gust passes half of that
SWING = 0.2  # of state_limit
_WHOLE = {"period", "state", "command", "setpoint", "state_cost", "input_cost", "state_limit"}


def fitted_overrides(
    plant: str, configuration: Mapping[str, Any], source: str | None, overrides: Mapping[str, Any]
) -> dict[str, Any]:
    """Return `overrides`, and the options that make a URDF the robot of a whole configuration.

    The joints in its `state` move, the others are locked, and the robot starts at the setpoint.
    `source` is the configuration's file. What a plant file or `overrides` says is left as it is.
    Raises SettingsError.
    """
    overrides = {key: value for key, value in overrides.items() if value is not None}
    overrides = _with_interface(plant, configuration, source, overrides)
    options = plant_options(plant, **overrides | {"move": False})
    if options.model in (None, *PLANTS) or not is_urdf(Path(str(options.model))):
        return overrides
    fitted: dict[str, Any] = {}
    if (
        configuration.get("gravity_compensated") is True
        and "gravity" not in options.model_fields_set
    ):
        fitted["gravity"], options = False, options.model_copy(update={"gravity": False})
    try:
        settings = Settings.parse(configuration)
    except SettingsError as error:
        given = configuration.keys()
        has_gain = given & {"initial_gain", "initial_kp", "rough_a"}
        if (has_gain and given >= _WHOLE) or given - Settings.model_fields.keys():
            raise SettingsError(f"{source}: {error}") from None
        return fitted | overrides  # it only overlays the plant's defaults
    try:
        robot = read_robot(str(options.model))
        found = _fit_arm(robot, settings) if options.interface else _fit(robot, settings, options)
    except SettingsError as error:
        raise SettingsError(printable(f"{plant}: {error}")) from None
    if configuration.get("setpoint") is None:  # the plant's own start is then the setpoint
        found.pop("start", None)
    unsaid = {key: value for key, value in found.items() if key not in options.model_fields_set}
    return fitted | unsaid | overrides


def _with_interface(
    plant: str, configuration: Mapping[str, Any], source: str | None, overrides: dict[str, Any]
) -> dict[str, Any]:
    """Give a URDF the drives that an arm's configuration commands."""
    options = plant_options(plant, move=False) if source else None
    wanted = plain_key(str(configuration.get("interface") or ""))
    if options is None or wanted not in ("", "effort", "velocity", "position"):
        return overrides
    if options.interface:
        if wanted not in ("", options.interface):
            raise SettingsError(
                f"{source}: interface: is {wanted}, but the drives of {plant} take "
                f"{options.interface} commands"
            )
        return overrides
    is_arm = wanted in ("velocity", "position")
    if configuration.get("urdf") and options.model not in (None, *PLANTS):
        is_arm = is_arm or (is_urdf(Path(str(options.model))) and not options.hidden)
    return overrides | {"interface": wanted or "effort"} if is_arm else overrides


def _fit_arm(robot: Robot, settings: Settings) -> dict[str, Any]:
    measured = joints_of(settings.state)
    signals = (settings.state[i] for i in driven_states(vars(settings), settings.n, settings.m))
    driven = [SignalPath.parse(signal).field.rpartition(".")[0] for signal in signals]
    alone = [joint.name for joint in robot.independent()]
    for name in driven:
        if name not in alone or "position" not in measured.get(name, ()):
            raise _no_such_joint(name, alone)
    moving = [name for name in alone if name in driven]
    pose = [settings.setpoint[measured[name]["position"]] for name in moving]
    return {
        "moving": moving,
        "motors": [driven[int(index)] for index in np.argsort(_places(settings))],
        "start": [*pose, *[0.0] * len(moving)],
    }


def _fit(robot: Robot, settings: Settings, options: PlantOptions) -> dict[str, Any]:
    measured = joints_of(settings.state)
    moving = [] if options.hidden else _moving(robot, measured)
    if settings.m > len(moving) or set(options.moving or moving) != set(moving):
        return {}
    motors = options.motors or _motors(robot, settings, list(measured))
    if len(motors) != settings.m or not set(motors) <= set(moving):
        return {"moving": moving}
    order = [measured[name][key] for key in ("position", "velocity") for name in moving]
    pose = np.array(settings.setpoint)[order[: len(moving)]]
    limits = filled(settings.state_limit, settings.n, np.inf)[order]
    stray, speed = np.split(np.where(np.isinf(limits), 1.0, limits), 2)
    swing = SWING * np.minimum(stray, speed * options.cycle / (2 * np.pi))
    fitted = {
        "moving": moving,
        "motors": motors,
        "start": [*pose.tolist(), *[0.0] * len(moving)],
        "swing": np.where(np.isin(moving, motors), swing, 0.0).tolist(),
    }
    armature = as_vector("armature", options.armature or 0.0, len(moving), "joint")
    mechanics = Mechanics(robot, moving, None, GRAVITY if options.gravity else 0.0, armature)
    friction = mechanics.friction
    if options.friction is not None:
        friction = as_vector("friction", options.friction, len(moving), "joint")
    if friction.any():
        fitted["friction"] = friction.tolist()
    if len(settings.initial_gain[0]) > settings.n or np.isinf(limits).all():
        return fitted
    # As if each joint had a motor, so that noise on an input is a force on its joint.
    model = LinearArm(
        mechanics.at(pose)[0], mechanics.damping, mechanics.stiffness(pose), len(moving)
    )
    K = np.zeros((len(moving), len(order)))
    reach = np.full(len(moving), np.inf)
    rows = [moving.index(motors[place]) for place in _places(settings)]
    low, high = settings.command_range()
    K[rows], reach[rows] = np.array(settings.initial_gain)[:, order], (high - low) / 2
    if friction.any():
        kp, kd = (np.abs(half.diagonal()) for half in np.hsplit(K, 2))
        borne = np.minimum(kp * stray, (kd + mechanics.damping) * speed)
        fitted["gust"] = np.minimum(GUST * friction, GUST * friction / 2 + BORNE * borne).tolist()
    return fitted | _shaking(model, K, settings.period, np.r_[limits, reach])


def _moving(robot: Robot, measured: dict[str, dict[str, int]]) -> list[str]:
    """Return the joints of the state in the plant's order; none if it is the plain plant's."""
    if any(len(places) < 2 for places in measured.values()):
        return []
    alone = [joint.name for joint in robot.independent()]
    others = [j.name for j in robot.joints.values() if j.kind != "fixed" and j.name not in alone]
    for name in measured:
        compound = robot.joints.get(name.rpartition("_")[0])
        if name in others or (compound and compound.kind not in (*SCALAR, "fixed")):
            return []
        if name not in alone:
            raise _no_such_joint(name, alone)
    return [name for name in alone if name in measured]


def _no_such_joint(name: str, alone: list[str]) -> SettingsError:
    return SettingsError(
        f"the configuration's state has the joint {name}, and no such joint moves in this "
        f"URDF{near(name, alone)}"
    )


def _shaking(model: LinearArm, K: Array, period: float, limits: Array) -> dict[str, Any]:
    if model.radius(K, period, 1) >= 1 - 1e-9:
        return {}
    forces = model.largest_noise(K, period, SHAKE * limits, np.full(len(K), np.inf))
    return {"disturbance": forces.tolist()} if np.isfinite(forces).all() else {}


def _places(settings: Settings) -> list[int]:
    """Return the element of the command message that each command fills."""
    places = [signal.rpartition("[")[2].rstrip("] ") for signal in settings.command]
    numbers = [int(place) if place.isdecimal() else 0 for place in places]
    return np.argsort(np.argsort(numbers, kind="stable")).tolist()


def _motors(robot: Robot, settings: Settings, measured: list[str]) -> list[str]:
    """Return the joint that each element of the command message drives."""
    if plain := driven_joints(settings):
        return [plain[int(index)] for index in np.argsort(_places(settings))]
    if settings.m == len(measured):
        return [name for name in robot.joints if name in measured]
    passive = passive_joints([robot.joints[name] for name in measured])
    driven = [name for name in measured if name not in passive]
    return driven if len(driven) == settings.m else measured[: settings.m]
