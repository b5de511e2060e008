"""How far the joints may be from a trajectory: the defaults, and what a goal asks in their place.

A goal's values mean what they mean to ros2_control's joint_trajectory_controller: 0 is the
default, and −1 is none. No acceleration is measured, so its tolerance is ignored.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.settings.model import Settings
from arslo_ros.settings.shapes import filled
from arslo_ros.signals.trajectories.waypoints import Joints, TrajectoryError

__all__ = ["Tolerances"]


@dataclass(frozen=True)
class ToleranceRules:
    """Tolerances are shares of `state_limit`."""

    path: float = 0.5
    widest_path: float = 0.7  # at this lag the library's reference waits, and so leaves the path
    goal: float = 0.1
    position_limit: float = 0.5  # rad or m; it stands in for a missing `state_limit`
    velocity_limit: float = 3.0  # rad/s or m/s; likewise


RULES = ToleranceRules()


@dataclass(frozen=True, eq=False)
class Tolerances:
    """Each array has an entry for each state, which is infinite where there is no tolerance."""

    path: Array  # also of a first point that is due at once
    goal: Array
    widest_path: Array
    goal_time: float  # seconds after the end
    is_punctual: bool = False  # `goal_time` counts from the end that was asked for

    @classmethod
    def none(cls, n: int) -> "Tolerances":
        """Return those of a trajectory that is not judged."""
        free = np.full(n, np.inf)
        return cls(free, free, free, math.inf)

    @classmethod
    def from_settings(cls, settings: Settings, *, assume_limits: bool) -> "Tolerances":
        """Return the defaults. Unless it is to `assume_limits`, a joint with no limit has none."""
        joints = Joints(settings.state)
        positions = [joint.position for joint in joints.by_name().values()]
        limit = filled(settings.state_limit, settings.n, np.inf)
        usual = np.full(settings.n, RULES.velocity_limit)
        usual[positions] = RULES.position_limit
        scale = np.where(np.isinf(limit) & assume_limits, usual, limit)
        path, widest = np.full((2, settings.n), np.inf)
        path[positions] = RULES.path * scale[positions]
        widest[positions] = RULES.widest_path * limit[positions]
        goal = RULES.goal * scale
        for values, given in ((path, settings.path_tolerance), (goal, settings.goal_tolerance)):
            chosen = filled(given, len(positions), np.nan)
            values[positions] = np.where(np.isnan(chosen), values[positions], chosen)
        path = np.minimum(path, widest)
        return cls(path, goal, widest, settings.goal_time_tolerance)

    def for_goal(self, goal: Any, joints: Joints) -> "Tolerances":
        """Return those that a FollowJointTrajectory goal asks for. Raises TrajectoryError."""
        path = np.minimum(_asked(self.path, goal.path_tolerance, joints), self.widest_path)
        seconds = goal.goal_time_tolerance.sec + goal.goal_time_tolerance.nanosec / 1e9
        return replace(
            self,
            path=path,
            goal=_asked(self.goal, goal.goal_tolerance, joints),
            goal_time=_resolved(seconds, self.goal_time),
            is_punctual=seconds > 0,
        )


def _asked(defaults: Array, entries: Any, joints: Joints) -> Array:
    values = defaults.copy()
    for entry in entries:
        position, velocity = joints.find(entry.name)
        values[position] = _resolved(entry.position, defaults[position])
        if velocity is not None:
            values[velocity] = _resolved(entry.velocity, defaults[velocity])
    return values


def _resolved(value: float, default: float) -> float:
    if math.isclose(value, -1.0, abs_tol=1e-6):
        return math.inf
    if not value >= 0:
        raise TrajectoryError(
            f"{value:g} is not a tolerance; give 0 for the default, or -1 for none"
        )
    return value or default
