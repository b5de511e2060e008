"""Runs one trajectory at a time on the states' clock, and ends it by what the machine does.

A course is planned between two steps, and begins at the next. If the clock stands, goes back or
jumps by over `state_timeout`, it goes on by one period. An arm's goes on by whole periods, since
jitter in the stamps would otherwise reach its commands as acceleration.

When a course has been halted, the reference gives way to a joint that is still far from it, since
that joint may have hit something. A machine that leans is exempt, as it balances by its errors.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.settings.model import Settings
from arslo_ros.signals.trajectories.courses import Course, Courses, Outset
from arslo_ros.signals.trajectories.preview import Aim, Preview
from arslo_ros.signals.trajectories.tolerances import Tolerances
from arslo_ros.signals.trajectories.trajectory import Trajectory
from arslo_ros.signals.trajectories.verdict import GLITCH, Ending, ToleranceCheck, TrajectoryEnd
from arslo_ros.signals.trajectories.waypoints import Joints, TrajectoryError, Waypoints

__all__ = ["Follower", "Progress"]

_ROUNDING = 1e-9


class Progress(NamedTuple):
    """One step of a trajectory. Each array has a column for each state."""

    stamp: int
    seconds: float  # since it began
    motion: Array  # wanted: rows of position, velocity and acceleration
    state: Array  # measured, with each angle within π of its setpoint


class Follower:
    """Call `aim` before each step, and `judge` and `give_way` after it.

    Its methods take the controller's `reference` of the last step, and its `setpoint`.

    Attributes:
        stamp: That of the last step, while control is unbroken.
        trajectory: The one that runs, which may be a halt, or wait for the joints to arrive.
    """

    def __init__(self, settings: Settings, period: int) -> None:
        self.stamp: int | None = None
        self.trajectory: Trajectory | None = None
        self._courses = Courses(settings)
        self._joints = list(Joints(settings.state).by_name().values())
        self._angles = settings.angles
        self._is_arm = settings.is_arm
        self._timeout = round(settings.timeout * 1e9)
        self._near = Tolerances.from_settings(settings, assume_limits=True).goal
        if settings.leans or settings.shadow:
            self._near = Tolerances.none(settings.n).goal
        self._states: deque[Sequence[float]] = deque(maxlen=2 * GLITCH + 1)
        self._judge: ToleranceCheck | None = None
        self._last: Aim | None = None  # of this trajectory
        self._has_ended = self._gives_way = False
        self.retime(period)

    def progress(self, not_before: float) -> Progress | None:
        """Return where the last step was, once the trajectory has run for so many seconds."""
        trajectory, last = self.trajectory, self._last
        if not (trajectory and last and self.stamp is not None):
            return None
        if (seconds := trajectory.elapsed / 1e9) < not_before - _ROUNDING:
            return None
        state = last.setpoint + self._from(last.setpoint, self._states[-1])
        return Progress(self.stamp, seconds, trajectory.motion(seconds), state)

    def retime(self, period: int) -> None:
        """Go on in steps of so many nanoseconds."""
        self._period = period
        self._preview: Preview | None = None

    def plan(
        self, waypoints: Waypoints, tolerances: Tolerances, reference: Array, setpoint: Array
    ) -> Course:
        """Return a course for `begin`, and change nothing. Raises TrajectoryError."""
        assert self.stamp is not None
        period = self._period / 1e9
        times = waypoints.times_from(self.stamp) - (period if waypoints.stamp else 0.0)
        outset = self._outset(reference, setpoint)
        return self._courses.following(waypoints, times, tolerances, outset, period)

    def begin(self, course: Course) -> None:
        """Follow a course from the next step on."""
        self._replace(course.trajectory)
        self._judge = course.judge

    def halt(self, reference: Array, setpoint: Array, *, is_abort: bool = False) -> None:
        """Bring the reference to rest from the next step on."""
        old = self.trajectory
        outset = self._outset(reference, setpoint)
        if not (joints := old.joints if old else self._joints):
            return
        lag = np.zeros(len(reference))
        gives_way = is_abort or self._gives_way or self._judge is not None
        if is_abort:
            lag = np.abs(self._from(reference, self._states[-1]))
        try:
            halt = self._courses.halting(joints, outset, lag)
        except TrajectoryError:  # the motion is too absurd to be braked
            still = outset._replace(motion=outset.motion * [[1.0], [0.0], [0.0]])
            halt = self._courses.halting(joints, still, lag)
        # A trajectory that ends sooner is the better halt, since it keeps to its path.
        if not (old and 0 < old.duration - (old.elapsed + self._period) / 1e9 < halt.duration):
            self._replace(halt)
        self._judge = None
        self._gives_way = gives_way

    def drop(self) -> None:
        """Forget the trajectory."""
        self.trajectory = self._judge = self._last = None
        self._gives_way = False

    def interrupt(self) -> None:
        """Forget the clock and the states, as control has broken off."""
        self.stamp = None
        self._states.clear()

    def aim(self, stamp: int) -> Aim | None:
        """Return what the state with this stamp is to follow, if there is anything new."""
        before = self.stamp
        self.stamp = stamp
        if not (trajectory := self.trajectory):
            return None
        passed = self._period if before is None else self._advance(stamp - before)
        trajectory.elapsed = max(trajectory.elapsed + passed, 0)
        if self._has_ended:
            return None
        if self._is_arm:
            self._preview = self._preview or Preview(trajectory, self._period)
            self._last = self._preview.aim()
        else:
            setpoints, rates = trajectory.sampled(np.array([trajectory.elapsed / 1e9]))
            self._last = Aim(setpoints[0], rates[0])
        self._has_ended = trajectory.is_over
        return self._last

    def judge(self, state: Sequence[float]) -> Ending | None:
        """Take in a step's state, and say if that ends the course."""
        self._states.append(state)
        if not (self.trajectory and self._judge and self._last):
            return None
        error = self._from(self._last.setpoint, state)
        if self._has_ended:
            ending = self._judge.at_goal(error, self.trajectory.elapsed / 1e9)
        else:
            ending = self._judge.on_path(error)
        if ending:
            self._judge = None
        if ending and ending.outcome is TrajectoryEnd.ARRIVED:
            self.drop()
        return ending

    def give_way(self) -> Array | None:
        """End a trajectory that is over and judged. Return a pose to rest at instead, if any."""
        trajectory, last = self.trajectory, self._last
        if not (trajectory and last and self._has_ended) or self._judge:
            return None
        gives_way = self._gives_way
        self.drop()
        if not gives_way:
            return None
        error = self._usual_error(last.setpoint)
        is_far = np.abs(error) > self._near
        lost = [joint.position for joint in trajectory.joints if is_far[joint.position]]
        pose = last.setpoint.copy()
        pose[lost] += error[lost]
        return pose if lost else None

    def _replace(self, trajectory: Trajectory) -> None:
        trajectory.elapsed = -self._period
        self.trajectory = trajectory
        self._preview = self._last = None
        self._has_ended = self._gives_way = False

    def _outset(self, reference: Array, setpoint: Array) -> Outset:
        """Return the reference as it will be at the next step."""
        old = self.trajectory
        motion = np.zeros((3, len(reference)))
        motion[0] = reference
        for position, velocity in self._joints:
            if velocity is not None:
                motion[1, position] = reference[velocity]
        motion[0] += motion[1] * self._period / 1e9
        error = self._usual_error(reference)
        if not old:
            return Outset(motion, error, setpoint, [], np.zeros(len(reference)))
        # The library's reference leaves a trajectory while it waits for a joint, or sets off anew.
        if not self._last or np.abs(self._from(setpoint, reference)).max() < _ROUNDING:
            columns = [joint.position for joint in old.joints]
            seconds = max(old.elapsed + self._period, 0) / 1e9
            motion[:, columns] = old.motion(seconds)[:, columns]
        moving = [] if self._has_ended else old.joints
        return Outset(motion, error, old.at_rest(setpoint), moving, old.peak_acceleration())

    def _usual_error(self, setpoint: Array) -> Array:
        """Return the median error of the last states, which no glitch can move."""
        if not self._states:
            return np.zeros(len(setpoint))
        return np.median(self._from(setpoint, np.array(self._states)), axis=0)

    def _from(self, setpoint: Array, state: Sequence[float] | Array) -> Array:
        error = np.subtract(state, setpoint)
        if self._angles:
            error[..., self._angles] = (error[..., self._angles] + math.pi) % math.tau - math.pi
        return error

    def _advance(self, passed: int) -> int:
        """Return the nanoseconds by which a trajectory goes on, when the stamps have by these."""
        if not 0 < passed <= self._timeout:
            return self._period
        return max(round(passed / self._period), 1) * self._period if self._is_arm else passed
