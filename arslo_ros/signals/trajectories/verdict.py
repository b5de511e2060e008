"""Judges the measured states against a trajectory, and says how it has ended."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.signals.trajectories.tolerances import Tolerances
from arslo_ros.signals.trajectories.waypoints import FollowedJoint, TrajectoryError

__all__ = ["GLITCH", "Ending", "OutOfToleranceError", "ToleranceCheck", "TrajectoryEnd"]

GLITCH = 3  # readings in a row that the controller may leave out as outliers
_SUDDEN = 0.5  # of the tolerance: an error that was under this has jumped


class TrajectoryEnd(Enum):
    """How a trajectory has ended."""

    ARRIVED = auto()
    OFF_PATH = auto()
    OFF_GOAL = auto()
    DROPPED = auto()  # for another order, or by a break in control
    REFUSED = auto()


class Ending(NamedTuple):
    """An outcome, and its cause in words."""

    outcome: TrajectoryEnd
    reason: str


class OutOfToleranceError(TrajectoryError):
    """A sound trajectory is bound to miss a tolerance, so it is not begun."""

    def __init__(self, outcome: TrajectoryEnd, reason: str) -> None:
        super().__init__(reason)
        self.ending = Ending(outcome, reason)


class ToleranceCheck:
    """Watches these joints. `names` has each state's, and the goal is due by `deadline` seconds."""

    def __init__(
        self, joints: list[FollowedJoint], names: list[str], tolerances: Tolerances, deadline: float
    ) -> None:
        self._states = [index for joint in joints for index in joint if index is not None]
        self._names = names
        self._deadline = deadline
        self._path = tolerances.path[self._states]
        self._goal = tolerances.goal[self._states]
        self._patience = GLITCH

    def on_path(self, error: Array) -> Ending | None:
        """Take in an error from before the last point. One that has jumped must last."""
        used = (np.abs(error[self._states]) / self._path).max()
        if used <= 1:
            self._patience = GLITCH if used < _SUDDEN else 0
        elif self._patience:
            self._patience -= 1
        else:
            reason = self._describe(error, self._path, "its path, past the path tolerance")
            return Ending(TrajectoryEnd.OFF_PATH, reason)
        return None

    def at_goal(self, error: Array, seconds: float) -> Ending | None:
        """Take in an error from the last point, this long after the start."""
        if (np.abs(error[self._states]) <= self._goal).all():
            return Ending(TrajectoryEnd.ARRIVED, "its last point is held")
        if seconds > self._deadline:
            reason = self._describe(error, self._goal, "its goal, past the goal tolerance")
            return Ending(TrajectoryEnd.OFF_GOAL, reason)
        return None

    def _describe(self, error: Array, tolerance: Array, what: str) -> str:
        worst = int((np.abs(error[self._states]) / tolerance).argmax())
        state = self._states[worst]
        return f"{self._names[state]} is {error[state]:+.3g} from {what} of {tolerance[worst]:.3g}"
