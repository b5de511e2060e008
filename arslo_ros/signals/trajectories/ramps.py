"""Halts and approaches within limits of speed, acceleration and jerk, by Ruckig."""

import numpy as np
import ruckig

from arslo_ros.arrays import Array
from arslo_ros.signals.trajectories.curve import Curve
from arslo_ros.signals.trajectories.limits import Gentle
from arslo_ros.signals.trajectories.waypoints import TrajectoryError

__all__ = ["approach", "halt"]

_INSTANT = 1e-9  # seconds
_STILL = 1e-9  # rad or m, and their derivatives


def halt(motion: Array, limits: Gentle, *, together: bool = True) -> Curve:
    """Return the quickest way to rest. Joints that stop `together` keep to a straight line."""
    lead = np.abs(motion[1]).argmax()
    speed = motion[1, lead]
    direction = motion[1] / speed if abs(speed) > _STILL else None
    if together and direction is not None and np.allclose(motion[2], motion[2, lead] * direction):
        request = _request(motion[:, [lead]], _along(direction, limits))
    else:
        request = _request(motion, limits)
        direction = None
    request.control_interface = ruckig.ControlInterface.Velocity
    if not together:
        request.synchronization = ruckig.Synchronization.No
    return _solved(request, motion[0], direction)


def approach(motion: Array, goal: Array, limits: Gentle, seconds: float = 0.0) -> Curve:
    """Return a way to the goal's position and velocity, which takes at least `seconds`.

    From rest to rest it is a straight line. Raises TrajectoryError.
    """
    distance = goal[0] - motion[0]
    is_straight = max(np.abs(motion[1:]).max(), np.abs(goal[1]).max()) < _STILL
    if is_straight and (length := np.abs(distance).max()) > _STILL:
        direction = distance / length
        request = _request(np.zeros((3, 1)), _along(direction, limits))
        request.target_position = [length]
    else:
        direction = None
        request = _request(motion, limits)
        request.target_position = distance.tolist()
        request.target_velocity = np.clip(goal[1], *limits.speed).tolist()
    if seconds > 0:
        request.minimum_duration = seconds
    way = _solved(request, motion[0], direction)
    terms = way.terms.copy()
    terms[0, -1] = goal[0]
    return Curve(way.starts, terms)


def _along(direction: Array, limits: Gentle) -> Gentle:
    """Return the limits of a move along a line, as those of one joint."""
    speed = np.where(direction < 0, -limits.speed[0], limits.speed[1])
    shares = np.abs(direction) / [speed, limits.acceleration, limits.jerk]
    most = 1 / shares.max(axis=1, keepdims=True)
    return Gentle(np.array([-most[0], most[0]]), most[1], most[2])


def _request(motion: Array, limits: Gentle) -> ruckig.InputParameter:
    """Positions count from the start, which keeps their digits."""
    request = ruckig.InputParameter(motion.shape[1])
    request.current_position = request.target_position = [0.0] * motion.shape[1]
    request.current_velocity, request.current_acceleration = motion[1:].tolist()
    request.min_velocity, request.max_velocity = limits.speed.tolist()
    request.max_acceleration = limits.acceleration.tolist()
    request.max_jerk = limits.jerk.tolist()
    return request


def _solved(request: ruckig.InputParameter, origin: Array, direction: Array | None) -> Curve:
    """Solve for all joints, or for the distance along `direction`."""
    count = request.degrees_of_freedom
    way = ruckig.Trajectory(count)
    try:
        result = ruckig.Ruckig(count).calculate(request, way)
    except (ruckig.RuckigError, ValueError):  # its binding has no name for a way that takes hours
        result = ruckig.Result.Error
    if result != ruckig.Result.Working:
        raise TrajectoryError(
            "no motion to it was found within the limits; it is too far, or the limits are too low"
        )
    # The jerk is constant between the times at which any joint's profile switches.
    switches = [np.cumsum([0.0, *each.brake.t, *each.t]) for each in way.profiles[0]]
    times = np.unique(np.minimum(np.append(switches, way.duration), way.duration))
    times = times[np.append(np.diff(times) > _INSTANT, True)]
    times[0] = 0.0
    p, v, a = np.array([way.at_time(time) for time in times.tolist()]).swapaxes(0, 1)
    terms = np.zeros((6, *p.shape))
    terms[0] = p
    terms[1:4, :-1] = v[:-1], a[:-1] / 2, np.diff(a, axis=0) / (6 * np.diff(times)[:, None])
    if direction is not None:
        terms = terms * direction
    terms[0] += origin
    return Curve(times, terms)
