"""Takes the positions of a joint that turns without end the short way round."""

import math
from enum import Enum, auto

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.settings.model import Settings
from arslo_ros.settings.rules.arm import driven_states
from arslo_ros.signals.trajectories.waypoints import TrajectoryError, Waypoints

__all__ = ["Turning", "turning_of", "unwrapped"]

_HALF_TURN = math.pi + 1e-3
_LEAP = 1.5 * math.pi  # between two points, which may be a wrap
_FASTEST = 10.0  # rad/s, past which it is one, where no limit says so


class Turning(Enum):
    """What is known of a joint's turns."""

    WRAPS = auto()  # it is in `angles`
    ENDLESS = auto()  # its position command has no bounds, and counts the turns
    UNKNOWN = auto()


def turning_of(settings: Settings) -> list[Turning]:
    """Return that for each state."""
    kinds = [Turning.UNKNOWN] * settings.n
    if settings.interface == "position":
        driven = driven_states(vars(settings), settings.n, settings.m)
        bounds = np.vstack([settings.command_range(), np.array(settings.state_range())[:, driven]])
        for index in np.array(driven)[np.isinf(bounds).all(axis=0)]:
            kinds[index] = Turning.ENDLESS
    for index in settings.angles:
        kinds[index] = Turning.WRAPS
    return kinds


def unwrapped(
    waypoints: Waypoints, kinds: list[Turning], start: Array, speed: Array, *, begins_here: bool
) -> Array:
    """Return the points' values with no wrap in them. Raises TrajectoryError.

    `start` and `speed` have each named joint's present position and highest speed. A path that
    `begins_here` claims that its first point is where the joints are.
    """
    values = waypoints.values.copy()
    h = np.diff(waypoints.times)
    for column, joint in enumerate(waypoints.joints):
        q = values[:, 0, column]
        v = values[:, 1, column]
        kind = kinds[joint.position]
        steps = np.diff(q)
        # Positions beyond ±π count their turns already. Velocities tell a long way from a wrap.
        may_wrap = np.maximum(np.abs(q[:-1]), np.abs(q[1:])) <= _HALF_TURN
        turns = may_wrap * np.clip(np.round((steps - h * (v[:-1] + v[1:]) / 2) / math.tau), -1, 1)
        turns *= np.abs(steps) > math.pi
        if kind is not Turning.WRAPS:
            turns *= np.abs(steps) > np.maximum(_LEAP, h * min(speed[column], _FASTEST))
        if kind is Turning.UNKNOWN and turns.any():
            index = int(np.flatnonzero(turns)[0])
            raise TrajectoryError(
                f"{waypoints.names[column]!r} wraps from {q[index]:.3g} to {q[index + 1]:.3g} "
                f"after point {index}; unwrap its positions, or if its state wraps too, list "
                "it in angles"
            )
        q[1:] -= math.tau * np.cumsum(turns)
        if kind is Turning.WRAPS or (kind is Turning.ENDLESS and begins_here):
            q -= math.tau * round((q[0] - start[column]) / math.tau)
    return values
