"""Gives an arm each step's point of a trajectory, with the path that lies ahead of it.

The trajectory is sampled once a period, a block at a time, so a step only takes a slice.
"""

import math
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.signals.trajectories.trajectory import Trajectory

__all__ = ["Aim", "Preview"]

_HORIZON = 0.15  # seconds, a little over the longest delay that an arm's command leads
_FEWEST_ROWS = 3  # for two differences
_BLOCK = 64  # steps


class Aim(NamedTuple):
    """What one step is to follow."""

    setpoint: Array
    rate: Array | None = None  # known on a trajectory
    ahead: Array | None = None  # the setpoints of the next steps, a row each
    fresh: int = 0  # how many of the last rows of `ahead` the step before did not have


class Preview:
    """Samples one trajectory, whose time moves on by multiples of `period` nanoseconds."""

    def __init__(self, trajectory: Trajectory, period: int) -> None:
        self._trajectory = trajectory
        self._period = period
        self._rows = max(math.ceil(_HORIZON * 1e9 / period), _FEWEST_ROWS)
        self._sample()
        self._last = -self._rows  # the row of the last step

    def aim(self) -> Aim:
        """Return what to follow at the trajectory's present time."""
        row = (self._trajectory.elapsed - self._start) // self._period
        fresh = min(row - self._last, self._rows)
        if row >= _BLOCK:
            self._sample()
            row = 0
        self._last = row
        ahead = self._setpoints[row + 1 : row + 1 + self._rows]
        return Aim(self._setpoints[row], self._rates[row], ahead, fresh)

    def _sample(self) -> None:
        self._start = self._trajectory.elapsed
        times = self._start + self._period * np.arange(_BLOCK + self._rows)
        self._setpoints, self._rates = self._trajectory.sampled(times / 1e9)
