"""The settings of trajectories, which have a number for each joint of the state."""

from collections import Counter
from typing import Any

from arslo_ros.errors import SettingsError
from arslo_ros.settings.shapes import as_limits

__all__ = ["normalise_trajectories"]

_BY_JOINT = ("path_tolerance", "goal_tolerance", "trajectory_acceleration_limit")


def normalise_trajectories(values: dict[str, Any]) -> None:
    """Expand them to the states named JOINT.position."""
    fields = Counter(signal.partition(":")[2].strip() for signal in values["state"])
    joints = sum(field.endswith(".position") and count == 1 for field, count in fields.items())
    for key in _BY_JOINT:
        if key in values and not joints:
            raise SettingsError(f"{key}: no state is named JOINT.position; leave the key out")
        if key in values:
            values[key] = as_limits(key, values[key], joints, "joint")
