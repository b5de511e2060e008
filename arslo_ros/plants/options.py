"""Which plant to simulate, and with which imperfections: the keys of a plant file."""

import difflib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from arslo_ros.errors import SettingsError
from arslo_ros.plants.catalog import DATA, LINEAR_PLANTS
from arslo_ros.robot.document import is_urdf
from arslo_ros.settings.document import plain_key
from arslo_ros.settings.files import read_mapping
from arslo_ros.settings.messages import explain, refuse_unknown_keys
from arslo_ros.settings.model import Settings
from arslo_ros.settings.rules.normalise import MAX_HISTORY
from arslo_ros.settings.shapes import as_numbers

__all__ = [
    "ARM_FLAGS",
    "IMPERFECTIONS",
    "MACHINES",
    "OVERRIDES",
    "PLANTS",
    "WORLDS",
    "PlantOptions",
    "has_rough_model",
    "plant_options",
    "refuse_arm_options",
]

# The plants of `arslo bench machines`. Each needs an expert there.
MACHINES = (
    "belt",
    "servo",
    "balancer",
    "cartpole_friction",
    "crazyflie",
    "heaters",
    "panda",
    "crane",
    "flexible_arm",
    "tanks",
    "rotary_pendulum",
)
# Each plant file in `data` is a shipped plant. One with an SDF file of its name needs Gazebo.
_FILES = sorted(path.stem for path in DATA.glob("*.yaml"))
WORLDS = tuple(name for name in _FILES if (DATA / f"{name}.sdf").exists())
PLANTS = tuple(name for name in dict.fromkeys((*LINEAR_PLANTS, *_FILES)) if name not in WORLDS)
_SHIPPED = (*PLANTS, *WORLDS)
_WORLD_SUFFIXES = (".sdf", ".world")
# The options that are also flags of `arslo sim`, and those that are parameters of `plant_sim`.
IMPERFECTIONS = (
    "delay",
    "sensor_noise",
    "drop",
    "change_at",
    "motor_strength",
    "load",
    "friction",
    "encoder",
    "lag",
    "armature",
)
# The same, of the options that only an arm has.
ARM_FLAGS = (
    "servo_stiffness",
    "servo_damping",
    "viscous_friction",
    "effort_limit",
    "mass_error",
    "payload",
    "speed",
)
_OF_AN_ARM = (*ARM_FLAGS, "acceleration", "jerk", "job_min", "job_max", "waypoints")
_FITTED = ("moving", "hidden", "motors", "start", "gravity", "disturbance", "gust", "swing")
OVERRIDES = (*IMPERFECTIONS, *_FITTED, *_OF_AN_ARM, "interface", "period", "move", "move_at")
_NOT_NEGATIVE = {
    "disturbance": "a standard deviation",
    "sensor_noise": "a standard deviation",
    "gust": "a standard deviation",
    "friction": "a force of friction",
    "armature": "an inertia",
    "encoder": "a resolution",
    "lag": "a time constant",
    "viscous_friction": "a coefficient of friction",
    "servo_damping": "a damping",
}
_POSITIVE = ("servo_stiffness", "effort_limit", "speed", "acceleration", "jerk")
# What a linear model with white noise cannot describe.
_NOT_IDEAL = ("friction", "encoder", "lag", "sensor_bias", "gust", "hidden_states")
_SHAKE = 0.1  # of `excitation`: the noise on the commands that stands for all disturbances
_MODEL_SUFFIXES = (".xml", ".mjcf", ".urdf", ".xacro")


class PlantOptions(BaseModel):
    """A plant and its imperfections. The plant checks the sizes of vectors and matrices."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    model: str | None = Field(
        None, description="A shipped plant, or an MJCF, URDF or SDF file, from this file's folder."
    )
    A: Any = Field(None, description="In place of model: A of x⁺ = A x + B u + w.")
    B: Any = Field(None, description="With A: B, with one row per state and one column per input.")
    continuous: bool = Field(False, description="With A: A and B are of dx/dt = A x + B u.")
    trim: Any = Field(
        None,
        description="With A: the command that holds the state `start`. x and u are then measured "
        "from `start` and `trim`.",
    )
    period: float | None = Field(
        None,
        ge=1e-6,
        le=60,
        description="Seconds between states; 0.02 unless the plant has its own.",
    )
    disturbance: Any = Field(
        None,
        description="Standard deviation of w for each state, 1 unless given. In MuJoCo and Gazebo "
        "it is of a white force on each joint, by default enough for 0.25 m/s² or rad/s².",
    )
    joints: list[str] = Field(
        [], description="With A: joint names, if the state is their positions, then velocities."
    )
    motors: list[str] = Field(
        [], description="Gazebo, or a model with no actuators: the joints that get a motor."
    )
    moving: list[str] = Field(
        [], description="URDF: the joints that move, with their mimics. The others are locked."
    )
    gravity: bool = Field(True, description="MuJoCo: false if the drives carry the weight.")
    armature: Any = Field(
        None,
        description="MuJoCo: a rotor's inertia times the square of its gear ratio: one number, or "
        "one per joint.",
    )
    start: Any = Field(None, description="The state to start from, and by default to hold.")
    delay: int = Field(
        0, ge=0, le=MAX_HISTORY, description=f"Periods before a command acts, up to {MAX_HISTORY}."
    )
    sensor_noise: Any = Field(
        0.0, description="Standard deviation of the measurement: one number, or one per state."
    )
    drop: float = Field(0.0, ge=0, lt=1, description="Share of the state messages that is lost.")
    change_at: int | None = Field(None, ge=0, description="The step at which the plant changes.")
    motor_strength: float = Field(
        1.0, description="Factor on the motors' strength, from the change on."
    )
    load: float = Field(0.0, ge=0, description="MuJoCo: kilograms picked up at the change.")
    friction: Any = Field(
        None, description="MuJoCo, Gazebo: dry friction in N or N·m: one number, or one per joint."
    )
    encoder: Any = Field(
        0.0,
        description="Resolution of the positions: one number, or one per joint. Where it is above "
        "0, the velocity is differenced from the position.",
    )
    differenced: bool = Field(
        True, description="False if the velocity is measured, though the position has an encoder."
    )
    velocity_smoothing: float = Field(
        0.5,
        ge=0,
        lt=1,
        description="The low-pass filter of a differenced velocity: the share of its last "
        "value that it keeps.",
    )
    lag: Any = Field(
        0.0,
        description="MuJoCo, Gazebo: the motors' time constant in seconds: one, or one per motor.",
    )
    sensor_bias: Any = Field(0.0, description="Constant error of the measurement of each state.")
    gust: Any = Field(
        0.0, description="Standard deviation of a slow random force on each joint, or state of A."
    )
    gust_time: float = Field(0.3, gt=0, description="The gusts' correlation time, in seconds.")
    hidden: list[str] = Field([], description="MuJoCo, Gazebo: joints that are not measured.")
    hidden_states: int = Field(
        0, ge=0, description="With A: how many states, counted from the last, are not measured."
    )
    mass_scale: Any = Field(
        1.0, description="Factor on the mass of each body; with a continuous A, of each state."
    )
    friction_scale: float = Field(1.0, ge=0, description="MuJoCo: factor on all dry friction.")
    move: bool = Field(False, description="Follow a moving reference.")
    swing: Any = Field(None, description="The reference's amplitude for each joint, or state of A.")
    cycle: float = Field(
        5.0, gt=0, description="The period of the reference's slowest sine, in seconds."
    )
    move_at: int | None = Field(
        None,
        ge=0,
        description="The step at which the reference begins to move; by default, after a "
        "fifth of the run.",
    )
    interface: Literal["effort", "velocity", "position"] | None = Field(
        None,
        description="URDF: what the drives take. It makes the plant an arm, whose reference is a "
        "job. `arslo sim` takes it from an arm's configuration.",
    )
    servo_stiffness: Any = Field(
        None,
        description="Arm: the stiffness of a position or velocity drive, in N·m/rad or N/m, "
        "for each joint.",
    )
    servo_damping: Any = Field(
        None, description="Arm: the damping of a position or velocity drive, in N·m·s/rad or N·s/m."
    )
    viscous_friction: Any = Field(
        None,
        description="Arm: each joint's viscous friction at 1 rad/s or m/s, in place of the URDF's.",
    )
    effort_limit: Any = Field(
        None, description="Arm: each drive's largest effort, in place of the URDF's."
    )
    mass_error: float = Field(
        0.0,
        ge=0,
        lt=1,
        description="Arm: the largest share by which a link's mass differs from the URDF's.",
    )
    payload: float = Field(0.0, ge=0, description="Arm: kilograms carried on every other move.")
    speed: Any = Field(
        None, description="Arm: the job's highest speed: one number, or one per joint."
    )
    acceleration: Any = Field(None, description="Arm: the job's highest acceleration, likewise.")
    jerk: Any = Field(None, description="Arm: the job's highest jerk, likewise.")
    job_min: Any = Field(None, description="Arm: each joint's lowest goal in the random moves.")
    job_max: Any = Field(None, description="Arm: each joint's highest goal.")
    waypoints: Any = Field(
        None,
        description="Arm: in place of random moves, rows of a time and each joint's position, or a "
        ".npy file of them. A time that does not rise begins a new trajectory.",
    )
    steps: int = Field(10_000, ge=1, lt=2**63, description="The default length of a run.")
    controller: dict[str, Any] = Field({}, description="Default settings of the controller.")

    @property
    def is_gazebo(self) -> bool:
        """Whether the model is an SDF world."""
        return (self.model or "").lower().endswith(_WORLD_SUFFIXES)

    @property
    def is_ideal(self) -> bool:
        """Whether a linear model about the setpoint tells what the best controller costs."""
        if self.is_gazebo or self.interface:  # a world's plugins and contacts may do anything
            return False
        values = [getattr(self, key) for key in _NOT_IDEAL if getattr(self, key) is not None]
        return not (self.hidden or self.move or any(as_numbers("", v).any() for v in values))


def plant_options(plant: str, **overrides: Any) -> PlantOptions:
    """Read `plant`: a shipped name, an MJCF, URDF or SDF file, or a plant file in YAML.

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


def refuse_arm_options(keys: Iterable[str]) -> None:
    """Raise SettingsError if a plant that is no arm was given any of an arm's options."""
    for key in sorted({*_OF_AN_ARM, "job"}.intersection(keys)):
        raise SettingsError(
            f"{key}: only an arm has this option. Rehearse a URDF with a configuration that has "
            "urdf or interface, as `arslo init` drafts for an arm"
        )


def _read(plant: str) -> dict[str, Any]:
    if plant in _SHIPPED:
        shipped = DATA / f"{plant}.yaml"
        return _resolve(read_mapping(shipped), shipped) if shipped.exists() else {"model": plant}
    path = _existing(Path(plant).expanduser(), plant)
    if path.suffix.lower() in _MODEL_SUFFIXES + _WORLD_SUFFIXES:
        return {"model": str(path)}
    given = read_mapping(path)
    if has_rough_model(given):
        return _rough_plant(given, plant)
    given = _resolve(given, path)
    if given.get("model") not in _SHIPPED:
        return given
    base = _read(given.pop("model"))
    if isinstance(given.get("controller"), Mapping):
        given["controller"] = base.get("controller", {}) | given["controller"]
    return base | given


def has_rough_model(values: Mapping[str, Any]) -> bool:
    """Say whether these keys are a robot's configuration with a model that can be simulated."""
    return bool(values.get("state") and values.get("rough_a"))


def _rough_plant(configuration: Mapping[str, Any], source: str) -> dict[str, Any]:
    """Return the plant that a robot's configuration guesses at, about its setpoint and trim."""
    settings = Settings.parse(configuration, source)
    B = as_numbers("rough_b", configuration["rough_b"]).reshape(settings.n, settings.m)
    return {
        "A": configuration["rough_a"],
        "B": B.tolist(),
        "period": settings.period,
        "start": settings.setpoint,
        "trim": settings.trim,
        "disturbance": (_SHAKE * abs(B) @ settings.excitation).tolist(),
    }


def _resolve(mapping: Mapping[str, Any], file: Path) -> dict[str, Any]:
    """Spell the keys as the options do, and find the model from the plant file's folder."""
    names = {name.lower(): name for name in PlantOptions.model_fields}
    given = {
        names.get(plain_key(key), key): value for key, value in mapping.items() if value is not None
    }
    model = given.get("model")
    if isinstance(model, str) and model not in _SHIPPED:
        path = file.parent / Path(model).expanduser()
        given["model"] = str(_existing(path, f"{file}: model: {model}"))
    if isinstance(given.get("waypoints"), str):
        given["waypoints"] = str(file.parent / Path(given["waypoints"]).expanduser())
    controller = given.get("controller")
    if isinstance(controller, Mapping) and isinstance(controller.get("urdf"), str):
        urdf = file.absolute().parent / Path(controller["urdf"]).expanduser()
        given["controller"] = {**controller, "urdf": str(urdf)}
    return given


def _existing(path: Path, label: str) -> Path:
    if path.is_file():
        return path
    near = difflib.get_close_matches(path.name.lower(), _SHIPPED, n=1)
    raise SettingsError(
        f"{label}: no such plant or file{f' (did you mean {near[0]}?)' if near else ''}. "
        f"Give an MJCF, URDF, SDF or plant file, or one of {', '.join(_SHIPPED)}."
    )


def _check_together(options: PlantOptions) -> None:
    given = [key for key in ("model", "A", "B") if getattr(options, key) is not None]
    if given not in (["model"], ["A", "B"]):
        raise SettingsError("model, A, B: give either model, or both A and B")
    for key, kind in _NOT_NEGATIVE.items():
        value = getattr(options, key)
        if value is not None and (as_numbers(key, value) < 0).any():
            raise SettingsError(f"{key}: {kind} cannot be negative")
    as_numbers("sensor_bias", options.sensor_bias)
    if (as_numbers("mass_scale", options.mass_scale) <= 0).any():
        raise SettingsError("mass_scale: a factor on a mass must be above 0")
    for key in ("continuous", "hidden_states", "trim"):
        if options.model is not None and getattr(options, key):
            raise SettingsError(f"{key}: only a plant that is given by A and B has this option")
    if options.model is None or options.model in LINEAR_PLANTS or options.is_gazebo:
        for key in sorted({"moving", "gravity", "armature"} & options.model_fields_set):
            raise SettingsError(f"{key}: only an MJCF or URDF model has this option")
    _check_arm(options)
    if options.move and options.swing is None and not options.interface:
        raise SettingsError("swing: missing; a plant file must say how far the reference moves")
    changes = options.motor_strength != 1 or options.load != 0
    if changes and options.change_at is None:
        raise SettingsError("change_at: missing; give the step from which the plant is changed")
    if options.change_at is not None and not changes:
        raise SettingsError("change_at: nothing changes; give motor_strength or load too")


def _check_arm(options: PlantOptions) -> None:
    if not options.interface:
        return  # a configuration may yet bring it
    if options.model in (None, *_SHIPPED) or not is_urdf(Path(str(options.model))):
        raise SettingsError(f"interface: only a URDF can be given {options.interface} drives")
    for key in _POSITIVE:
        if (
            getattr(options, key) is not None
            and (as_numbers(key, getattr(options, key)) <= 0).any()
        ):
            raise SettingsError(f"{key}: must be above 0")
    for key in ("servo_stiffness", "servo_damping"):
        if options.interface == "effort" and getattr(options, key) is not None:
            raise SettingsError(f"{key}: only a position or velocity drive has a servo")
