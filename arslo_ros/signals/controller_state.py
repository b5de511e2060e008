"""A trajectory controller's `controller_state`, read by joint name.

A signal is `JOINT.position` for the feedback, or `JOINT.PART.position`, where the part is
`reference`, `error` or `output`. `velocity`, `acceleration` and `effort` are spelt alike. ROS 1 and
Humble's older `state` topic call the first two parts `actual` and `desired`, and have no output.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from arslo_ros.signals.access import Reader, is_array

__all__ = [
    "CONTROLLER_STATE",
    "Tracked",
    "commanded_interface",
    "tracked_fields",
    "tracked_signals",
    "tracks_joints",
]

CONTROLLER_STATE = "control_msgs/msg/JointTrajectoryControllerState"
_OLDER_NAMES = {"feedback": "actual", "reference": "desired"}
_ARRAYS = {
    "position": "positions",
    "velocity": "velocities",
    "acceleration": "accelerations",
    "effort": "effort",
}
_FIELD = re.compile(rf"(.+?)(?:\.(feedback|reference|error|output))?\.({'|'.join(_ARRAYS)})")


class Tracked(NamedTuple):
    """One number of one joint."""

    joint: str
    part: str
    quantity: str

    @classmethod
    def parse(cls, field: str) -> "Tracked | None":
        """Return what a field names, if it is spelt by joint."""
        match = _FIELD.fullmatch(field)
        return cls(match[1], match[2] or "feedback", match[3]) if match else None

    def reader(self) -> Reader:
        """Read it, wherever the message lists that joint."""
        joint = self.joint
        part = self.part
        array = _ARRAYS[self.quantity]

        def read(message: Any) -> float | None:
            try:
                return float(_values(message, part, array)[message.joint_names.index(joint)])
            except (ValueError, IndexError):
                return None

        return read


def tracks_joints(message: Any) -> bool:
    """Whether the message is laid out like a trajectory controller's state."""
    has_names = is_array(getattr(message, "joint_names", None))
    return has_names and hasattr(getattr(message, "error", None), "positions")


def tracked_fields(message: Any) -> list[str]:
    """List the fields that this message carries, the feedback first."""
    return [
        f"{joint}.{quantity}" if part == "feedback" else f"{joint}.{part}.{quantity}"
        for part in ("feedback", "output", "reference", "error")
        for quantity, array in _ARRAYS.items()
        for joint in message.joint_names[: len(_values(message, part, array))]
    ]


def tracked_signals(topic: str, joints: Sequence[str], interface: str) -> list[str]:
    """Return the signals of the joints' positions, then their references, then their commands."""
    fields = ("position", "reference.position", f"output.{interface}")
    return [f"{topic}:{joint}.{field}" for field in fields for joint in joints]


def commanded_interface(message: Any) -> str | None:
    """Say what the drives follow. Beside a position, a velocity or an effort is only a hint."""
    kinds = ("position", "velocity", "effort")
    return next((kind for kind in kinds if len(_values(message, "output", _ARRAYS[kind]))), None)


def _values(message: Any, part: str, array: str) -> Sequence[float]:
    values = getattr(getattr(message, part, None), array, ())
    if len(values) or part not in _OLDER_NAMES:
        return values
    return getattr(getattr(message, _OLDER_NAMES[part], None), array, ())
