"""The setpoint of the whole state at any time, from the curves of its joints."""

from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.signals.trajectories.curve import Curve
from arslo_ros.signals.trajectories.waypoints import FollowedJoint

__all__ = ["Part", "Trajectory"]

_ROUNDING = 1e-9
_INSTANT = 5e-10  # seconds


class Part(NamedTuple):
    """Some joints, and their curve."""

    joints: list[FollowedJoint]
    curve: Curve


class Trajectory:
    """A velocity's setpoint is its position's derivative. Other states stay at `others`.

    Attributes:
        elapsed: Nanoseconds since it began. Its owner moves this on.
    """

    def __init__(self, parts: list[Part], others: Array) -> None:
        self.elapsed = 0
        self.joints = [joint for part in parts for joint in part.joints]
        self.duration = max(part.curve.duration for part in parts)
        self._curves = [part.curve for part in parts]
        self._others = others
        self._positions = [joint.position for joint in self.joints]
        self._with_velocity = [i for i, j in enumerate(self.joints) if j.velocity is not None]
        self._velocities = [joint.velocity for joint in self.joints if joint.velocity is not None]

    @property
    def is_over(self) -> bool:
        """Whether the last point has been reached."""
        return self.elapsed / 1e9 >= self.duration - _INSTANT

    def sampled(self, times: Array) -> tuple[Array, Array]:
        """Return the setpoint and its rate at each of these seconds from its start, as rows."""
        motion = self._motions(times)
        setpoints = np.tile(self._others, (len(times), 1))
        rates = np.zeros_like(setpoints)
        for rows, order in ((setpoints, 0), (rates, 1)):
            rows[:, self._positions] = motion[order]
            rows[:, self._velocities] = motion[order + 1][:, self._with_velocity]
        return setpoints, rates

    def motion(self, seconds: float) -> Array:
        """Return the positions and their two derivatives, as rows with a column a state."""
        motion = np.zeros((3, len(self._others)))
        motion[:, self._positions] = self._motions(np.array([seconds]))[:, 0]
        return motion

    def peak_acceleration(self) -> Array:
        """Return the largest acceleration of each state that is a position."""
        peaks = np.zeros(len(self._others))
        peaks[self._positions] = np.concatenate([c.peak_acceleration for c in self._curves])
        return peaks

    def breach(self, low: Array, high: Array) -> Array | None:
        """Return a setpoint with a value that the path takes outside these bounds, if it has one.

        A start that is outside them is none, since the path may lead back in.
        """
        start, end = self.sampled(np.array([0.0, self.duration]))[0]
        extremes = np.tile(end, (2, 1))
        extremes[:, self._positions] = np.hstack([curve.extremes() for curve in self._curves])
        speeds = np.hstack([curve.extremes(1) for curve in self._curves])
        extremes[:, self._velocities] = speeds[:, self._with_velocity]
        found = np.clip(end, low, high)
        for state in self._positions:
            if abs(found[state] - end[state]) > _ROUNDING:
                found[state] = end[state]
                return found
        excess = np.array(
            [np.minimum(low, start) - extremes[0], extremes[1] - np.maximum(high, start)]
        )
        for side, state in np.argwhere(excess > _ROUNDING):
            found[state] = extremes[side, state]
            return found
        return None

    def at_rest(self, setpoint: Array) -> Array:
        """Return `setpoint` with 0 for the velocities that this trajectory sets."""
        setpoint = setpoint.copy()
        setpoint[self._velocities] = 0.0
        return setpoint

    def _motions(self, times: Array) -> Array:
        times = np.where(times < self.duration - _INSTANT, times, self.duration)
        parts = [[curve.at(times, order) for order in range(3)] for curve in self._curves]
        return np.concatenate(parts, axis=2)
