"""An arm of the benchmark: its URDF, what its owner knows, and what the URDF leaves out."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from arslo_ros.errors import SettingsError
from arslo_ros.robot.description import Robot
from arslo_ros.robot.document import urdf_text
from arslo_ros.robot.reading import parse_robot
from arslo_ros.settings.messages import explain, refuse_unknown_keys
from arslo_ros.settings.rules.normalise import MAX_HISTORY

__all__ = ["BenchArm", "Spec", "read_arm"]

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]

_NEEDED = {
    "effort": ("kp", "kd"),
    "velocity": ("kp", "servo_kp", "servo_kd"),
    "position": ("servo_kp", "servo_kd"),
}


class Spec(BaseModel):
    """The keys of an arm's JSON file. A list has an entry for each joint."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    source: str = Field("", description="Where the figures come from.")
    joints: list[str] | None = Field(None, description="The driven joints; by default, all.")
    interface: Literal["effort", "velocity", "position"] = Field(
        description="What the drives take."
    )
    period: float = Field(ge=1e-4, le=0.1, description="Seconds between commands.")
    delay: int = Field(ge=0, le=MAX_HISTORY, description="Periods before a command acts.")
    lag: NotNegative = Field(description="The time constant of the drives, in seconds.")
    gravity_compensated: bool = Field(
        description="Whether the drives carry the weight of the links."
    )
    acceleration_limit: Positive | None = Field(None, description="Of a position command.")
    jerk_limit: Positive | None = Field(None, description="Of a position command.")
    home: list[float] = Field(description="The pose at the start.")
    reach: list[NotNegative] = Field(description="The largest distance of a goal from that pose.")
    speed: Positive = Field(description="The highest speed of a joint.")
    payload: NotNegative = Field(description="Kilograms, carried on every other move.")
    mass_scale: Positive = Field(1.0, description="The true masses over the URDF's, on average.")
    armature: list[NotNegative] = Field(description="A rotor's inertia times its gear ratio².")
    viscous: list[NotNegative] = Field(description="Friction at 1 rad/s or m/s.")
    coulomb: list[NotNegative] = Field(description="Dry friction.")
    encoder: list[Positive] = Field(description="The resolution of the positions.")
    velocity_noise: NotNegative | None = Field(
        None, description="Of a measured velocity. Without it, the velocity is differenced."
    )
    effort: list[Positive] = Field(description="The limit of each motor.")
    servo_kp: list[Positive] | None = Field(None, description="The stiffness of a servo.")
    servo_kd: list[NotNegative] | None = Field(None, description="The damping of a servo.")
    kp: list[Positive] | None = Field(None, description="Today's gain on the position error.")
    kd: list[Positive] | None = Field(None, description="Today's gain on the velocity error.")
    expert: tuple[Positive, Positive] | None = Field(
        None,
        description="The expert's bandwidth in rad/s, and its integral's share, to search from.",
    )


@dataclass(frozen=True)
class BenchArm:
    """It holds the URDF's text, so that a worker on another computer needs no file."""

    name: str
    urdf: str
    spec: Spec

    @property
    def robot(self) -> Robot:
        """What the URDF says."""
        return parse_robot(self.urdf)

    @property
    def joints(self) -> list[str]:
        """The driven joints, in the URDF's order."""
        return self.spec.joints or [joint.name for joint in self.robot.independent()]

    @property
    def key(self) -> str:
        """The name under which runs are saved, which changes with any edit to the arm."""
        digest = hashlib.sha256((self.urdf + self.spec.model_dump_json()).encode())
        return f"{self.name}@{digest.hexdigest()[:10]}"


def read_arm(path: Path) -> BenchArm:
    """Read a JSON file, and the URDF of the same name beside it. Raises SettingsError."""
    try:
        given = _read_json(path)
        refuse_unknown_keys(given, Spec.model_fields)
        spec = Spec.model_validate(given)
        urdf = path.with_suffix(".urdf")
        if not urdf.is_file():
            raise SettingsError(f"there is no {urdf.name} beside it")
        arm = BenchArm(path.stem, urdf_text(str(urdf), []), spec)
        _check(arm)
    except ValidationError as error:
        raise SettingsError(f"{path}: {explain(error, Spec.model_fields)}") from None
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None
    return arm


def _read_json(path: Path) -> dict[str, Any]:
    try:
        given = json.loads(path.read_bytes())
    except OSError as error:
        raise SettingsError(f"cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise SettingsError(f"is no JSON file: {error}") from None
    if not isinstance(given, dict):
        raise SettingsError("give one JSON object, with keys such as interface and period")
    return given


def _check(arm: BenchArm) -> None:
    spec, joints = arm.spec, arm.joints
    known = [joint.name for joint in arm.robot.independent()]
    if joints != [name for name in known if name in joints]:
        raise SettingsError(f"joints: name some of {', '.join(known)}, in that order")
    for key in _NEEDED[spec.interface]:
        if getattr(spec, key) is None:
            raise SettingsError(f"{key}: missing; an arm with {spec.interface} drives needs it")
    for key in ("acceleration_limit", "jerk_limit"):
        if getattr(spec, key) and spec.interface != "position":
            raise SettingsError(f"{key}: only position drives have it here")
    for key, value in spec:
        if isinstance(value, list) and len(value) != len(joints):
            raise SettingsError(f"{key}: give {len(joints)} numbers, one a joint, not {len(value)}")
    if not any(spec.reach):
        raise SettingsError("reach: all are 0, so the arm would have no job")
