"""Turns a trajectory's points, or an order to halt, into a course for the whole state."""

import math
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.settings.model import Settings
from arslo_ros.signals.trajectories import ramps
from arslo_ros.signals.trajectories.limits import Ceiling
from arslo_ros.signals.trajectories.planning import Planner, Points
from arslo_ros.signals.trajectories.tolerances import Tolerances
from arslo_ros.signals.trajectories.trajectory import Part, Trajectory
from arslo_ros.signals.trajectories.verdict import (
    OutOfToleranceError,
    ToleranceCheck,
    TrajectoryEnd,
)
from arslo_ros.signals.trajectories.waypoints import FollowedJoint, TrajectoryError, Waypoints
from arslo_ros.signals.trajectories.wrapping import turning_of, unwrapped

__all__ = ["Course", "Courses", "Outset"]

_AT_ONCE = 0.1  # seconds: a path's first point that is due this soon says where the joints are
_BLEND = 0.5  # of the path tolerance, by which the reference may be apart from a path that it joins
_LOST = 0.25  # of `state_limit`: a joint that lags by more is braked on its own
_AT_REST = float(np.finfo(np.float32).eps)


class Outset(NamedTuple):
    """Where a new course begins. Each array has a column for each state."""

    motion: Array  # of the reference: rows of position, velocity and acceleration
    error: Array  # of the machine, from that reference
    others: Array  # the setpoint of the states that the course leaves alone
    moving: list[FollowedJoint]  # those that the old course was moving
    planned: Array  # the old course's largest accelerations


class Course(NamedTuple):
    """A trajectory that is ready to begin."""

    trajectory: Trajectory
    judge: ToleranceCheck
    delay: float  # seconds by which it ends later than was asked


class Courses:
    """Knows the machine's limits and bounds."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._ceiling = Ceiling.from_settings(settings)
        self._turning = turning_of(settings)
        self._bounds = settings.state_range() if settings.state_min or settings.state_max else None

    def following(
        self,
        waypoints: Waypoints,
        times: Array,
        tolerances: Tolerances,
        outset: Outset,
        period: float,
    ) -> Course:
        """Return the course through points that are due at `times`. Raises TrajectoryError."""
        self._check_end(waypoints)
        joints = waypoints.joints
        columns = [joint.position for joint in joints]
        present = outset.motion[:, columns]
        ceiling = self._ceiling.of(joints)
        begins_here = len(times) > 1 and (times[0] <= _AT_ONCE or not waypoints.times[0])
        speed = np.abs(ceiling.speed).max(axis=0)
        values = unwrapped(waypoints, self._turning, present[0], speed, begins_here=begins_here)
        points = Points(times, values, waypoints.orders, bool(waypoints.times[0]))
        tolerance = tolerances.path[columns]
        with np.errstate(all="ignore"):  # absurd numbers are refused below
            if begins_here:
                gaps = _gaps(points, present, outset.error[columns], ceiling)
                _check_start(gaps, tolerance, waypoints.names)
            curve, delay = Planner(present, ceiling, period, _BLEND * tolerance).plan(points)
        if not np.isfinite(curve.terms).all():
            raise TrajectoryError("its points are too close in time for their values")

        parts = [Part(joints, curve)]
        if unnamed := [joint for joint in outset.moving if joint not in joints]:
            parts.append(self._halted(unnamed, outset))
        trajectory = Trajectory(parts, outset.others)
        if self._bounds and (outside := trajectory.breach(*self._bounds)) is not None:
            raise TrajectoryError(f"on its path, {self._settings.out_of_bounds(outside)}", "bounds")
        spare = tolerances.goal_time - (delay if tolerances.is_punctual else 0.0)
        if spare < 0:
            raise OutOfToleranceError(
                TrajectoryEnd.OFF_GOAL,
                f"within the limits it would end {delay:.3g} s late, past the goal time "
                f"tolerance of {tolerances.goal_time:.3g} s",
            )
        judge = ToleranceCheck(
            joints, self._settings.state, tolerances, trajectory.duration + spare
        )
        return Course(trajectory, judge, delay if len(times) > 1 or points.has_lead_time else 0.0)

    def halting(self, joints: list[FollowedJoint], outset: Outset, lag: Array) -> Trajectory:
        """Return the way to rest for these joints, which `lag` so far. Raises TrajectoryError."""
        is_lost = lag > _LOST * self._ceiling.scale
        parts = []
        if following := [joint for joint in joints if not is_lost[joint.position]]:
            parts.append(self._halted(following, outset))
        if lost := [joint for joint in joints if is_lost[joint.position]]:
            columns = [joint.position for joint in lost]
            motion = outset.motion[:, columns]
            limits = self._ceiling.of(lost).letting_go(motion, lag[columns])
            parts.append(Part(lost, ramps.halt(motion, limits, together=False)))
        return Trajectory(parts, outset.others)

    def _halted(self, joints: list[FollowedJoint], outset: Outset) -> Part:
        columns = [joint.position for joint in joints]
        motion = outset.motion[:, columns]
        limits = self._ceiling.of(joints).braking(motion, outset.planned[columns])
        curve = ramps.halt(motion, limits)
        if self._bounds:
            low, high = curve.extremes()
            if (low < self._bounds[0][columns]).any() or (high > self._bounds[1][columns]).any():
                curve = ramps.halt(motion, limits, together=False)
        return Part(joints, curve)

    def _check_end(self, waypoints: Waypoints) -> None:
        if self._settings.allow_nonzero_velocity_at_trajectory_end:
            return
        last = waypoints.values[-1, 1]
        for index in np.flatnonzero(np.abs(last) > _AT_REST):
            raise TrajectoryError(
                f"it must end at rest, but the last velocity of {waypoints.names[index]!r} is "
                f"{last[index]:g}; with allow_nonzero_velocity_at_trajectory_end the joints brake "
                "after the last point"
            )


def _gaps(points: Points, present: Array, error: Array, ceiling: Ceiling) -> Array:
    """Return how far each joint will be from the path when that begins, at the least.

    A planner starts from the measured pose, and a script from its last point. Either will do.
    """
    wait = points.times[0]
    first = points.motions[0, 0] if wait >= 0 else points.spline().at(-wait)
    distance = np.minimum(np.abs(first - present[0]), np.abs(first - present[0] - error))
    if wait <= 0:
        return distance
    limits = ceiling.gentle(present, distance)
    speed = np.abs(present[1]) + limits.acceleration * wait / 4
    return distance - wait * np.minimum(speed, np.abs(limits.speed).max(axis=0))


def _check_start(gaps: Array, tolerance: Array, names: list[str]) -> None:
    worst = int((gaps / tolerance).argmax())
    if math.isfinite(gaps[worst]) and gaps[worst] > tolerance[worst]:
        raise OutOfToleranceError(
            TrajectoryEnd.OFF_PATH,
            f"it begins {gaps[worst]:.3g} from where {names[worst]!r} is, past the start "
            f"tolerance of {tolerance[worst]:.3g}; plan from the present pose, or allow time to "
            "reach the first point",
        )
