"""An arm explores, and its feedback learns, while its reference moves.

Friction holds an arm that rests. Noise there would only shake it, and a model of those samples
would ask for a gain that is too high for motion. An effort arm that has no job is the exception:
it learns to hold its pose, as any machine does.
"""

import math
from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.arm import motion
from arslo_ros.law.arm.model import Arm
from arslo_ros.law.reference import Reference

__all__ = ["Activity"]


@dataclass(frozen=True)
class Rules:
    """The constants of an arm's activity."""

    pose: float = 0.2  # rad or m; a reference that goes further than this has a job
    swell: float = 0.05  # seconds in which the noise comes and goes


RULES = Rules()


class Activity:
    """Attributes:
    has_job: Whether the arm is known to do more than hold a pose.
    """

    def __init__(self, arm: Arm, period: float) -> None:
        self.has_job = arm.interface != "effort"
        self._positions = arm.positions
        self._pose: Array | None = None
        self._share = -math.expm1(-period / RULES.swell)
        self._loudness = 0.0

    def leaves_pose(self, reference: Reference) -> bool:
        """Say whether an arm that had no job has one now."""
        position = reference.state[self._positions]
        if self._pose is None:
            self._pose = position
        self.has_job = bool(np.abs(position - self._pose).max() > RULES.pose)
        return self.has_job

    def loudness(self, reference: Reference) -> float:
        """Return the share of its noise to add in this step."""
        self._loudness += self._share * (self.is_active(reference.rate) - self._loudness)
        return self._loudness

    def is_active(self, rate: Array) -> bool:
        """Say whether a step counts, from the rate of its reference."""
        return not self.has_job or float(rate.dot(rate)) > motion.RULES.creep**2

    def are_active(self, rates: Array) -> Array:
        """Say the same of each row."""
        return ((rates * rates).sum(axis=1) > motion.RULES.creep**2) | (not self.has_job)
