"""An arm explores, and its feedback learns, while its reference moves.

Friction holds an arm that rests. Noise there would only shake it, and a model of those samples
would ask for a gain that is too high for motion. An effort arm that has not yet had a trajectory
is the exception: it learns to hold its pose, as any machine does.
"""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.arm import motion
from arslo_ros.law.arm.model import Arm
from arslo_ros.law.reference import Reference

__all__ = ["Activity"]


@dataclass(frozen=True)
class ActivityRules:
    """The constants of an arm's activity."""

    brisk: float = 0.05  # rad/s or m/s, from which a joint has all of its noise
    idle: float = 0.15  # of that noise, for a joint that rests while others move


RULES = ActivityRules()


class Activity:
    """Says which steps count, and how loud their noise is.

    Attributes:
        has_job: Whether the arm is known to do more than hold a pose.
    """

    def __init__(self, arm: Arm) -> None:
        self.has_job = arm.interface != "effort"
        self._positions = arm.positions
        self._moved = False

    def begins_job(self, reference: Reference, *, is_ramp: bool) -> bool:
        """Say whether an arm that had no job has one now. A ramp to a new setpoint is none."""
        moves = not is_ramp and np.abs(reference.rate[self._positions]).max() > motion.RULES.creep
        self.has_job, self._moved = self._moved and bool(moves), bool(moves)  # a ramp's end moves
        return self.has_job

    def loudness(self, reference: Reference) -> Array | float:
        """Return the share of its noise that each joint gets in this step."""
        if not self.has_job:
            return 1.0
        speeds = np.minimum(np.abs(reference.rate[self._positions]), RULES.brisk)
        return np.maximum(speeds, RULES.idle * speeds[speeds.argmax()]) / RULES.brisk

    def is_active(self, rate: Array) -> bool:
        """Say whether a step counts, from the rate of its reference."""
        return not self.has_job or float(rate.dot(rate)) > motion.RULES.creep**2

    def are_active(self, rates: Array) -> Array:
        """Say the same of each row."""
        return ((rates * rates).sum(axis=1) > motion.RULES.creep**2) | (not self.has_job)
