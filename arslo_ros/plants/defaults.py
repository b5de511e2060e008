"""The controller settings that go with a simulated plant."""

from collections.abc import Mapping
from typing import Any

from arslo_ros.errors import SettingsError, SolveError
from arslo_ros.plants.catalog import detuned_gain
from arslo_ros.plants.protocol import Plant
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.model import Settings
from arslo_ros.settings.shapes import as_cost, as_vector

__all__ = ["COMMAND_TOPIC", "STATE_TOPIC", "controller_settings", "joint_names"]

# As a ros2_control robot with a forward command controller has them.
STATE_TOPIC = "/joint_states"
COMMAND_TOPIC = "/effort_controller/commands"

_GAIN_KEYS = {"initial_gain", "initial_kp", "initial_kd", "rough_a", "rough_b"}
# Less timid than the catalog, because a nonlinear plant must stay near its setpoint.
_DETUNING = 30.0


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

    Where nothing gives K0, it is a timid LQR gain of the true plant. Raises SettingsError.
    """
    plant = simulation.plant
    source = source or simulation.name
    values = {"period": plant.period, "seed": simulation.seed, **_signals(plant)}
    for layer in (plant.suggested_settings(), simulation.options.controller, overlay or {}):
        if _GAIN_KEYS & set(layer):
            values = {key: value for key, value in values.items() if key not in _GAIN_KEYS}
        values |= layer
    if not _GAIN_KEYS & set(values):
        try:
            values = _timid_gain(plant, values) | values
        except SettingsError as error:
            raise SettingsError(f"{source}: {error}") from None
    return Settings.parse(values, source=source)


def _signals(plant: Plant) -> dict[str, list[str]]:
    fields = ("position", "velocity") if plant.joints else ("position",)
    names = joint_names(plant)
    return {
        "state": [f"{STATE_TOPIC}:{name}.{field}" for field in fields for name in names],
        "command": [f"{COMMAND_TOPIC}:data[{index}]" for index in range(plant.inputs)],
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
    return {"initial_gain": K0.tolist(), "trim": model.trim.tolist()}
