"""The legs of a job. Each goes from rest to rest, as a quintic spline through its knots."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d

from arslo_ros.arrays import Array

__all__ = ["Leg", "point_to_point", "slowed", "slowing", "through"]

SHORTEST_MOVE = 0.9  # seconds
SMOOTHING = 0.05  # seconds: the deviation of the Gaussian that takes the noise out of a recording
_GRID = 0.005  # seconds between the samples that are smoothed
_STRIDE = 8  # samples between two knots
_TAIL = 5.0  # deviations, after which the Gaussian is over
_ORDERS = np.array([[1], [2], [3]])
_PEAKS = np.array([[15 / 8], [10 / math.sqrt(3)], [60.0]])  # of a unit move's three derivatives


class Leg(NamedTuple):
    """Seconds from the leg's start, and at each a position, velocity and acceleration a joint."""

    times: Array
    knots: Array


def point_to_point(start: Array, goal: Array, limits: Array) -> Leg:
    """Return the quickest move of least jerk within rows of speed, acceleration and jerk."""
    needed = (_PEAKS * np.abs(goal - start) / limits) ** (1 / _ORDERS)
    knots = np.zeros((2, 3, len(start)))
    knots[:, 0] = start, goal
    return Leg(np.array([0.0, max(needed.max(), SHORTEST_MOVE)]), knots)


def through(times: Array, positions: Array) -> Leg:
    """Return a smooth leg along two or more points, be they a plan's few or a log's many."""
    tail = _TAIL * SMOOTHING
    times = np.r_[0.0, times - times[0] + tail, times[-1] - times[0] + 2 * tail]
    positions = np.vstack((positions[0], positions, positions[-1]))
    grid = _GRID * np.arange(_STRIDE * math.ceil(times[-1] / _GRID / _STRIDE) + 1)
    # This spline never overshoots, so a path that touches a bound stays within it.
    q = PchipInterpolator(times, positions)(np.minimum(grid, times[-1]))
    q = gaussian_filter1d(q, SMOOTHING / _GRID, axis=0, mode="nearest", truncate=_TAIL)
    v = np.gradient(q, _GRID, axis=0)
    knots = np.stack((q, v, np.gradient(v, _GRID, axis=0)), axis=1)[::_STRIDE]
    knots[[0, -1], 1:] = 0.0
    return Leg(grid[::_STRIDE], knots)


def slowing(leg: Leg, limits: Array) -> float:
    """Return the factor on the leg's times, 1 or more, that brings it within the limits."""
    jerk = np.diff(leg.knots[:, 2], axis=0) / np.diff(leg.times)[:, None]
    peaks = np.vstack((np.abs(leg.knots[:, 1:]).max(axis=0), np.abs(jerk).max(axis=0)))
    return max(float(((peaks / limits) ** (1 / _ORDERS)).max()), 1.0)


def slowed(leg: Leg, factor: float) -> Leg:
    """Return the same path, taking `factor` times as long."""
    return Leg(factor * leg.times, leg.knots / factor ** (_ORDERS - 1))
