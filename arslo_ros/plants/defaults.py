"""The controller settings that go with a simulated plant.

For a user's own plant, K0 is the LQR gain for 30 R, with the true trim, on the model without the
plant file's friction, lag and hidden joints. There is none if no command holds the setpoint, or if
the actuators have states of their own.

A robot's whole configuration runs unchanged, if it lists every position and velocity on one topic
and every `data[i]` on another. The plant takes its topics and its period, but a linear plant's A
and B stay as they are. A plant with no joints also takes any other signals, in their order.
"""

import re
from collections.abc import Mapping
from typing import Any

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError, SolveError
from arslo_ros.plants.catalog import detuned_gain
from arslo_ros.plants.protocol import Plant
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.model import Settings
from arslo_ros.settings.rules.arm import is_arm
from arslo_ros.settings.shapes import as_cost, as_vector
from arslo_ros.signals.paths import SignalPath

__all__ = [
    "COMMAND_TOPIC",
    "SETPOINT_TOPIC",
    "STATE_TOPIC",
    "TRAJECTORY_TOPIC",
    "WATCHING_TOPIC",
    "command_topic",
    "controller_settings",
    "default_setpoint",
    "joint_names",
    "signals",
    "wiring",
]

# As a ros2_control robot with a forward command controller has them.
STATE_TOPIC = "/joint_states"
COMMAND_TOPIC = "/effort_controller/commands"
SETPOINT_TOPIC = "/arslo_controller/setpoint"
TRAJECTORY_TOPIC = "/arslo_controller/joint_trajectory"
# `arslo sim` offers this once it hears the controller. Nothing is sent on it.
WATCHING_TOPIC = "/arslo_sim/watching"

_GAIN_KEYS = {"initial_gain", "initial_kp", "initial_kd", "rough_a", "rough_b"}
# A simulation has no drives to switch on, and no controller manager.
_HARDWARE_KEYS = {"enable", "handover", "plugin"}
_SIMULATED = re.compile(r":([^.]+\.(position|velocity)|data\[\d+\])$")
# Less timid than the catalog, because a nonlinear plant must stay near its setpoint.
_DETUNING = 30.0


def command_topic(plant: Plant) -> str:
    """Return the topic on which the plant takes its commands, which is named for what they are."""
    return COMMAND_TOPIC.replace("effort", getattr(plant, "interface", "effort"))


def joint_names(plant: Plant) -> list[str]:
    """Return the names in the plant's JointState.

    A plant without joints sends each state as the position of x0, x1 …, because lockstep needs
    a message with a stamp.
    """
    return list(plant.joints) or [f"x{index}" for index in range(len(plant.state))]


def controller_settings(
    simulation: Simulation, overlay: Mapping[str, Any] | None = None, source: str | None = None
) -> Settings:
    """Return the plant's default settings, with `overlay` (from the file `source`) on top.

    Where nothing gives K0, it is a timid LQR gain of the true plant. An overlay that lists the
    signals in another order than the plant's stands alone. Raises SettingsError.
    """
    source = source or simulation.name
    try:
        values = _overlaid(simulation, overlay or {})
    except SettingsError as error:
        raise SettingsError(f"{source}: {error}") from None
    return Settings.parse(values, source=source)


def default_setpoint(simulation: Simulation) -> Array:
    """Return the setpoint of the plant's default settings."""
    values = simulation.plant.suggested_settings() | simulation.options.controller
    return as_vector("setpoint", values.get("setpoint", 0.0), len(simulation.plant.state), "state")


def wiring(plant: Plant, values: Mapping[str, Any]) -> tuple[list[int], list[int]]:
    """Return which of the plant's states and inputs each of `state` and `command` stands for.

    Raises SettingsError unless each list names all of them, once, on one topic. An arm's state may
    leave out all velocities.
    """
    orders = []
    for key, own in signals(plant).items():
        fields = [SignalPath.parse(signal).field for signal in own]
        given = _listed(values[key])
        try:
            paths = [SignalPath.parse(str(signal)) for signal in given]
        except SettingsError as error:
            raise SettingsError(f"{key}: {error}") from None
        named = sorted(path.field for path in paths)
        if key == "state" and is_arm(values) and len(named) == len(plant.joints):
            fields = fields[: len(named)]
        if named != sorted(fields) or len({path.topic for path in paths}) > 1:
            raise SettingsError(
                f"{key}: does not fit the simulated plant. Leave the key out, or list these, in "
                f"any order and on any one topic: {', '.join(own)}. For other signals, give "
                "--plant a plant with as many signals, or give rough_a and rough_b"
            )
        orders.append([fields.index(path.field) for path in paths])
    return orders[0], orders[1]


def _overlaid(simulation: Simulation, overlay: Mapping[str, Any]) -> dict[str, Any]:
    plant, own = simulation.plant, simulation.options.controller
    # The plugin's checkpoint is the robot's, and must not get what was learned in simulation.
    ignored = _HARDWARE_KEYS | ({"checkpoint"} if overlay.get("plugin") else set())
    overlay = {k: v for k, v in overlay.items() if v is not None and k not in ignored}
    if not plant.joints:
        overlay = _with_own_signals(plant, overlay)
    values = {"period": plant.period, "seed": simulation.seed, **signals(plant)}
    states, inputs = wiring(plant, {**values, **own, **overlay})
    if states != list(range(len(plant.state))) or inputs != sorted(inputs):
        return {**values, **overlay}
    for layer in (plant.suggested_settings(), own, overlay):
        if _GAIN_KEYS & set(layer):
            values = {key: value for key, value in values.items() if key not in _GAIN_KEYS}
        values |= layer
    return values if _GAIN_KEYS & set(values) else _timid_gain(plant, values) | values


def _with_own_signals(plant: Plant, overlay: dict[str, Any]) -> dict[str, Any]:
    """Put the plant's signals in place of those that it cannot send, such as a temperature."""
    renamed: dict[str, str] = {}
    for key, own in signals(plant).items():
        given = [str(signal) for signal in _listed(overlay.get(key, []))]
        if len(given) == len(own) and not any(map(_SIMULATED.search, given)):
            renamed |= zip(given, own, strict=True)
    keys = overlay.keys() & {"state", "command", "angles", "positions", "velocities"}
    return overlay | {
        key: [renamed.get(str(item), item) for item in _listed(overlay[key])] for key in keys
    }


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def signals(plant: Plant) -> dict[str, list[str]]:
    """Return the plant's own `state` and `command`."""
    fields = ("position", "velocity") if plant.joints else ("position",)
    names = joint_names(plant)
    return {
        "state": [f"{STATE_TOPIC}:{name}.{field}" for field in fields for name in names],
        "command": [f"{command_topic(plant)}:data[{index}]" for index in range(plant.inputs)],
    }


def _timid_gain(plant: Plant, values: Mapping[str, Any]) -> dict[str, Any]:
    n = len(plant.state)
    Q = as_cost("state_cost", values["state_cost"], n, "state")
    R = as_cost("input_cost", values["input_cost"], plant.inputs, "input")
    try:
        model = plant.linearise(as_vector("setpoint", values.get("setpoint", 0.0), n, "state"))
        K0 = detuned_gain(model.A, model.B, Q, R, _DETUNING)
    except SolveError as error:
        raise SettingsError(
            f"initial_gain: missing, and none follows from the plant, because {error}. "
            "Give it in the configuration."
        ) from None
    if values.get("urdf"):  # whose gravity is part of the command
        return {"initial_gain": K0.tolist()}
    return {"initial_gain": K0.tolist(), "trim": model.trim.tolist()}
