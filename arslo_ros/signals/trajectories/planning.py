"""Plans the curve from the reference's present motion through a trajectory's points.

A trajectory within the ceiling is the spline of ros2_control's joint_trajectory_controller. Of any
other, the path is kept and the timing gives way:

- Points with positions only are given velocities, so that the velocity never steps.
- Where the path is still too fast, its clock is slowed.
- The way to the first point is Ruckig's, if the spline is too fast or swings wide. What follows
  waits for that.
- A path that begins at once, a little apart from the reference, is blended into on the way.
- A last point in motion is followed by a halt.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.signals.trajectories.curve import Curve
from arslo_ros.signals.trajectories.limits import Ceiling
from arslo_ros.signals.trajectories.pacing import passing_velocities, slowed
from arslo_ros.signals.trajectories.ramps import approach, halt

__all__ = ["Planner", "Points"]


@dataclass(frozen=True)
class PlanRules:
    """The constants of a plan."""

    swing: float = 0.02  # of the way and of `state_limit`, by which a spline may overshoot
    crossing: float = 2.0  # seconds for one `state_limit`, toward a point that gives no time
    least_spare: float = 0.2  # of the speed limit, which a blend may always use


RULES = PlanRules()
_ROUNDING = 1e-9
_ON_TIME = 1e-6  # seconds


class Points(NamedTuple):
    """A trajectory's points, on the plan's clock."""

    times: Array  # seconds from now
    motions: Array  # point × (position, velocity, acceleration) × joint
    orders: Array  # how many derivatives each gives
    has_lead_time: bool  # the first point's `time_from_start` is not 0

    def after(self, motion: Array, order: int) -> "Points":
        """Return these points with one for the present before them."""
        motions = np.concatenate([motion[None], self.motions])
        return Points(np.append(0.0, self.times), motions, np.append(order, self.orders), False)

    def spline(self) -> Curve:
        """Return the spline through them, from the first."""
        return Curve.through(self.times, self.motions, self.orders)


class Planner:
    """Plans from the `present` motion. A blend may leave a path by `leeway`, for each joint."""

    def __init__(self, present: Array, ceiling: Ceiling, period: float, leeway: Array) -> None:
        self._present = present
        self._ceiling = ceiling
        self._period = period
        self._leeway = leeway
        self._rest = np.zeros(present.shape[1])

    def plan(self, points: Points) -> tuple[Curve, float]:
        """Return the curve, and the seconds by which it is late. Raises TrajectoryError."""
        last = points.motions[-1] * [[1.0], [1.0], [0.0]]
        tail = Curve.at_rest(last[0])
        if last[1].any():
            tail = halt(last, self._ceiling.gentle(last))
        if len(points.times) == 1:
            curve = self._to_point(points, tail)
        else:
            curve = self._along_path(points, tail)
        return curve, max(curve.duration - tail.duration - points.times[-1], 0.0)

    def _to_point(self, point: Points, tail: Curve) -> Curve:
        seconds = max(point.times[0], 0.0)
        if tail.duration:
            return self._lead_into(self._paced(tail), seconds, point.orders[0], np.inf)
        goal = point.motions[0]
        if spline := self._spline_to(goal, seconds, point.orders[0]):
            return spline
        limits = self._ceiling.gentle(self._present, goal[0] - self._present[0])
        if not point.has_lead_time:  # it asks for no pace, so it gets that of a setpoint
            pace = self._ceiling.scale / RULES.crossing
            limits = limits._replace(speed=np.clip(limits.speed, -pace, pace))
        return approach(self._present, goal, limits, seconds)

    def _along_path(self, points: Points, tail: Curve) -> Curve:
        if points.times[0] > self._period / 2 and not points.orders[0]:
            points = points.after(self._present, 0)
        wait = points.times[0]
        entry = self._rest if wait > 0 else self._present[1]
        path = points.spline().then(tail).after(max(-wait, 0.0))
        if not (points.orders.all() or self._allows(path, entry, self._rest)):
            path = _with_velocities(points, entry).spline().then(tail).after(max(-wait, 0.0))
        path = self._paced(path)
        if wait > 0:
            return self._lead_into(path, wait, max(points.orders[0], 1), self._leeway)
        return self._blended(path, self._leeway) or self._from_its_start(path)

    def _paced(self, path: Curve) -> Curve:
        if self._allows(path, path.first[1], self._rest):
            return path
        return self._slowed(path)

    def _slowed(self, path: Curve, *, from_rest: bool = False) -> Curve:
        limits = self._ceiling.gentle(path.first, np.ptp(path.extremes(), axis=0))
        return slowed(path, limits, from_rest=from_rest)

    def _lead_into(self, path: Curve, seconds: float, order: int, leeway: Array | float) -> Curve:
        """Return a way to the path's start, which is due after `seconds`, and then the path."""
        start = path.first
        if spline := self._spline_to(start, seconds, order):
            return spline.then(path)
        if not start[1].any():
            return self._from_its_start(path, seconds)
        way = self._approach(start, seconds)
        if way.duration <= seconds + _ON_TIME:
            return way.then(path)
        # To pass a point at speed but late, the joints would have to back up and come again.
        earlier = np.array([start - [seconds * start[1], self._rest, self._rest], start])
        extended = path
        if seconds > _ON_TIME:
            extended = Curve.through(np.array([0.0, seconds]), earlier, np.zeros(2)).then(path)
        return self._blended(extended, leeway) or self._from_its_start(path)

    def _spline_to(self, goal: Array, seconds: float, order: int) -> Curve | None:
        """Return the spline to `goal`, unless it is too fast or goes further than braking needs."""
        if seconds <= _ON_TIME:
            return None
        present = self._present
        ends = np.array([present, goal])
        spline = Curve.through(np.array([0.0, seconds]), ends, np.array([2, order]))
        if not self._allows(spline, present[1], goal[1]):
            return None
        distance = np.abs(goal[0] - present[0])
        limits = self._ceiling.gentle(np.abs(ends).max(axis=0))
        braking = ends[:, 1] * np.abs(ends[:, 1]) / (2 * limits.acceleration)
        needed = np.array([*ends[:, 0], present[0] + braking[0], goal[0] - braking[1]])
        scale = np.where(np.isfinite(self._ceiling.scale), self._ceiling.scale, 0.0)
        slack = RULES.swing * (distance + scale) + _ROUNDING
        low, high = spline.extremes()
        is_wide = (low < needed.min(axis=0) - slack) | (high > needed.max(axis=0) + slack)
        return None if is_wide.any() else spline

    def _blended(self, path: Curve, leeway: Array | float) -> Curve | None:
        """Return the path plus an offset that dies away, unless that exceeds `leeway`."""
        offset = self._present - path.first
        if not self._present[2].any():  # a plan from rest may step its acceleration
            offset[2] = 0.0
        if np.abs(offset[:2]).max() < _ROUNDING:
            return path
        limits = self._ceiling.gentle(offset, offset[0])
        used = np.where(np.isfinite(self._ceiling.speed), path.extremes(1) / limits.speed, 0.0)
        limits = limits._replace(speed=limits.speed * np.maximum(1 - used, RULES.least_spare))
        blend = approach(offset, np.zeros_like(offset), limits)
        return path.plus(blend) if (np.abs(blend.extremes()) <= leeway).all() else None

    def _from_its_start(self, path: Curve, seconds: float = 0.0) -> Curve:
        """Return a way to rest at the path's start, and then the path."""
        if path.first[1].any():
            path = self._slowed(path, from_rest=True)
        return self._approach(path.first, seconds).then(path)

    def _approach(self, goal: Array, seconds: float) -> Curve:
        fastest = np.abs([self._present, goal * [[1.0], [1.0], [0.0]]]).max(axis=0)
        limits = self._ceiling.gentle(fastest, goal[0] - self._present[0])
        return approach(self._present, goal, limits, seconds)

    def _allows(self, curve: Curve, entry: Array, sequel: Array) -> bool:
        return self._ceiling.allows(curve, self._period, entry, sequel)


def _with_velocities(points: Points, entry: Array) -> Points:
    motions = points.motions.copy()
    is_bare = points.orders == 0
    motions[is_bare, 1] = passing_velocities(points.times, motions[:, 0], entry)[is_bare]
    return points._replace(motions=motions, orders=np.maximum(points.orders, 1))
