"""Which plant to simulate, and with which imperfections: the keys of a plant file."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from arslo_ros.errors import SettingsError
from arslo_ros.plants.catalog import DATA, LINEAR_PLANTS
from arslo_ros.settings.document import plain_key
from arslo_ros.settings.files import read_mapping
from arslo_ros.settings.messages import explain, refuse_unknown_keys
from arslo_ros.settings.normalise import MAX_HISTORY
from arslo_ros.settings.shapes import as_numbers

__all__ = ["IMPERFECTIONS", "OVERRIDES", "PLANTS", "PlantOptions", "plant_options"]

PLANTS = (*LINEAR_PLANTS, "cartpole_mujoco", "arm")
# The options that are also flags of `arslo sim`, and those that are parameters of `plant_sim`.
IMPERFECTIONS = ("delay", "sensor_noise", "drop", "change_at", "motor_strength", "load")
OVERRIDES = (*IMPERFECTIONS, "period")
_MODEL_SUFFIXES = (".xml", ".mjcf", ".urdf")


class PlantOptions(BaseModel):
    """A plant and its imperfections. The plant checks the sizes of vectors and matrices."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    model: str | None = Field(None, description="A shipped plant, or an MJCF or URDF file.")
    A: Any = Field(None, description="In place of model: A of x⁺ = A x + B u + w.")
    B: Any = Field(None, description="With A: B, a row a state and a column an input.")
    period: float | None = Field(None, ge=1e-6, le=60, description="Seconds between states.")
    disturbance: Any = Field(
        None,
        description="Standard deviation of w, for each state; in MuJoCo, of a random force on "
        "each joint.",
    )
    joints: list[str] = Field(
        [], description="With A: joint names, if the state is their positions, then velocities."
    )
    motors: list[str] = Field(
        [], description="MuJoCo, for a model with no actuators: the driven joints; all by default."
    )
    start: Any = Field(None, description="The state to start from, and by default to hold.")
    delay: int = Field(0, ge=0, le=MAX_HISTORY, description="Periods before a command acts.")
    sensor_noise: Any = Field(
        0.0, description="Standard deviation of the measurement: one number, or one a state."
    )
    drop: float = Field(0.0, ge=0, lt=1, description="Share of the state messages that is lost.")
    change_at: int | None = Field(None, ge=0, description="The step at which the plant changes.")
    motor_strength: float = Field(1.0, description="Factor on the motors, from the change on.")
    load: float = Field(0.0, ge=0, description="MuJoCo: kilograms picked up at the change.")
    controller: dict[str, Any] = Field({}, description="Default settings of the controller.")


def plant_options(plant: str, **overrides: Any) -> PlantOptions:
    """Read `plant`: a name in `PLANTS`, an MJCF or URDF file, or a plant file in YAML.

    `overrides` replace its options. Raises SettingsError.
    """
    given = _read(plant) | overrides
    try:
        refuse_unknown_keys(given, PlantOptions.model_fields)
        options = PlantOptions.model_validate(given)
        _check_together(options)
    except ValidationError as error:
        raise SettingsError(f"{plant}: {explain(error, PlantOptions.model_fields)}") from None
    except SettingsError as error:
        raise SettingsError(f"{plant}: {error}") from None
    return options


def _read(plant: str) -> dict[str, Any]:
    if plant in PLANTS:
        shipped = DATA / f"{plant}.yaml"
        return _resolve(read_mapping(shipped), shipped) if shipped.exists() else {"model": plant}
    path = _existing(Path(plant).expanduser(), plant)
    if path.suffix.lower() == ".xacro":
        raise SettingsError(f"{plant}: expand it first, with `xacro {path.name} > robot.urdf`")
    if path.suffix.lower() in _MODEL_SUFFIXES:
        return {"model": str(path)}
    given = _resolve(read_mapping(path), path)
    if given.get("model") not in PLANTS:
        return given
    base = _read(given.pop("model"))
    if isinstance(given.get("controller"), Mapping):
        given["controller"] = base.get("controller", {}) | given["controller"]
    return base | given


def _resolve(mapping: Mapping[str, Any], file: Path) -> dict[str, Any]:
    """Spell the keys as the options do, and find the model from the plant file's folder."""
    names = {name.lower(): name for name in PlantOptions.model_fields}
    given = {
        names.get(plain_key(key), key): value for key, value in mapping.items() if value is not None
    }
    model = given.get("model")
    if isinstance(model, str) and model not in PLANTS:
        path = file.parent / Path(model).expanduser()
        given["model"] = str(_existing(path, f"{file}: model: {model}"))
    return given


def _existing(path: Path, label: str) -> Path:
    if path.is_file():
        return path
    near = difflib.get_close_matches(path.name.lower(), PLANTS, n=1)
    raise SettingsError(
        f"{label}: no such plant or file{f' (did you mean {near[0]}?)' if near else ''}. "
        f"Give an MJCF, URDF or plant file, or one of {', '.join(PLANTS)}."
    )


def _check_together(options: PlantOptions) -> None:
    matrices = (options.A is not None) + (options.B is not None)
    if matrices != (2 if options.model is None else 0):
        raise SettingsError("model, A, B: give either model, or both A and B")
    for key in ("disturbance", "sensor_noise"):
        value = getattr(options, key)
        if value is not None and (as_numbers(key, value) < 0).any():
            raise SettingsError(f"{key}: a standard deviation cannot be negative")
    changes = options.motor_strength != 1 or options.load != 0
    if changes and options.change_at is None:
        raise SettingsError("change_at: missing; give the step from which the plant is changed")
    if options.change_at is not None and not changes:
        raise SettingsError("change_at: nothing changes; give motor_strength or load too")
