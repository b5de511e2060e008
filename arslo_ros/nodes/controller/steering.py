"""Decides each step's setpoint: the last of a parameter, a setpoint message and a trajectory.

A message that arrives before a state counts for that state's step. Only one after 2 s of silence
raises an event, and trajectories that follow each other as closely as a stream's messages raise
neither "started" nor "finished". A stream that leaves the bounds raises one warning, and rests at
its last good setpoint with the joints' velocities at 0.
The `setpoint` parameter shows the present setpoint, once a second.
"""

import math
from collections.abc import Sequence

import numpy as np
from rclpy.node import Node

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.learning.events import Event
from arslo_ros.nodes.controller.reporting.telemetry import Telemetry
from arslo_ros.nodes.controller.sources.order import TrajectoryOrder
from arslo_ros.nodes.controller.sources.setpoint_topic import SetpointTopic
from arslo_ros.nodes.controller.sources.trajectory_topic import TrajectoryTopic
from arslo_ros.nodes.ports import nanoseconds
from arslo_ros.settings.model import Settings
from arslo_ros.signals.setpoint_stream import SetpointStream, longest_gap
from arslo_ros.signals.trajectories.courses import Course
from arslo_ros.signals.trajectories.follower import Follower
from arslo_ros.signals.trajectories.preview import Aim
from arslo_ros.signals.trajectories.verdict import Ending, TrajectoryEnd
from arslo_ros.signals.trajectories.waypoints import Joints, TrajectoryError

__all__ = ["Steering"]

_QUIET = 2.0  # seconds of silence after which a setpoint message is worth an event again


class Steering:
    """Sets the learner's setpoint, by the last order from any source.

    A lone setpoint is set at once, and leaves an event. Those of streams and trajectories are set
    just before their step, with no event: the loop publishes them instead.
    """

    def __init__(
        self, node: Node, settings: Settings, learner: Arslo, telemetry: Telemetry
    ) -> None:
        self._learner = learner
        self._telemetry = telemetry
        self._velocities = Joints(settings.state).velocities()
        self._bounds = settings.state_range() if settings.state_min or settings.state_max else None
        self._stream = SetpointStream(settings.period, settings.angles)
        self.follower = Follower(settings, nanoseconds(settings.period))
        self.retime(learner.settings.period)
        self._heard = self._begun = -math.inf  # the steps of the last setpoint and trajectory
        self._order: TrajectoryOrder | None = None  # the one that is being carried out
        self._verdict: Ending | None = None  # on that order, while the reference brakes
        self._waiting: TrajectoryOrder | None = None  # for the first step, since it needs the clock
        self.is_astray = True  # control has broken off since the last `stay_at`
        self._is_asked = False  # for a setpoint, since that break
        self._announced = False  # not those that come in a stream
        self._obstacle: str | None = "the node is not active"
        self._setpoints = SetpointTopic(node, settings, self._obey, self._end_stream, self.warn)
        self._trajectories = TrajectoryTopic(node, settings, self._follow, self.halt, self.warn)

    @property
    def goal(self) -> Array:
        """The setpoint, with a message that no step has reached yet."""
        return self._learner.setpoint if self._stream.goal is None else self._stream.goal

    @property
    def source(self) -> str:
        """What is being followed: "trajectory", "stream" or "setpoint"."""
        if self.follower.trajectory or self._waiting:
            return "trajectory"
        return "stream" if self._stream.is_flowing(self._learner.steps) else "setpoint"

    @property
    def is_blocked(self) -> bool:
        """Whether control has broken off, so that no trajectory is taken."""
        return self._obstacle is not None

    def retime(self, period: float) -> None:
        """Count in steps of this length."""
        self._period, self._gap = nanoseconds(period), longest_gap(period)
        self._quiet = max(_QUIET / period, self._gap)  # steps
        self._stream.retime(period)
        self.follower.retime(self._period)

    def hold(self, setpoint: Array) -> None:
        """Make this the setpoint, in place of any stream or trajectory."""
        self._stream.clear()
        self._drop("a setpoint replaces it")
        if (setpoint != self._learner.setpoint).any():
            self._learner.setpoint = setpoint
            self._is_asked = True

    def stay_at(self, pose: Array) -> None:
        """Rest at `pose`, and set off from there if a setpoint has come since control broke off."""
        asked = self._learner.setpoint
        self.is_astray = False
        self._learner.stay_at(self._within_bounds(pose))
        if self._is_asked:
            self._learner.setpoint = asked

    def plan(self, order: TrajectoryOrder) -> Course:
        """Return the course for `begin`, and change nothing. Raises TrajectoryError."""
        if self._obstacle or self.follower.stamp is None:
            raise TrajectoryError(self._obstacle or "no state has come yet")
        reference = self._learner.reference
        return self.follower.plan(order.waypoints, order.tolerances, reference, self.goal)

    def begin(self, order: TrajectoryOrder, course: Course) -> None:
        """Follow a course from the next step on, in place of anything else."""
        self._end(Ending(TrajectoryEnd.DROPPED, "a new trajectory replaces it"))
        self._order = order
        steps = self._learner.steps
        self.follower.begin(course)
        self._stream.clear()
        self._announced = steps - self._begun > self._gap
        self._begun = steps
        if self._announced:
            self._tell("started", f"its last point is {course.trajectory.duration:.3g} s away")
        order.remark_on(course.delay)

    def halt(self, reason: str) -> None:
        """Brake the joints' reference to rest, whatever it follows."""
        self._dismiss(reason)
        if self.follower.stamp is not None and not self._obstacle:
            self._stream.clear()
            self.follower.halt(self._learner.reference, self._learner.setpoint)

    def before_step(self, stamp: int) -> Aim | None:
        """Set the setpoint for the state with this stamp. Return it, if there is a new one."""
        self._setpoints.look()
        if self._waiting:
            self._begin_waiting(self._waiting, stamp)
        aim = self.follower.aim(stamp)
        if aim is None and (setpoint := self._stream.take(self._learner.setpoint)) is not None:
            aim = Aim(setpoint)
        if aim is None:
            return None
        if self._bounds:
            aim = aim._replace(setpoint=self._within_bounds(aim.setpoint))
        with self._telemetry.muted():
            if aim.rate is None:
                self._learner.setpoint = aim.setpoint
            else:
                self._learner.follow(aim.setpoint, aim.rate, aim.ahead)
        return aim

    def after_step(self, state: Sequence[float]) -> None:
        """Judge the trajectory by the state of the step that has just been made.

        The sender hears of an abort once the reference rests, so that its next plan starts there.
        """
        learner = self._learner
        if ending := self.follower.judge(state):
            assert self._order
            is_kept = ending.outcome is TrajectoryEnd.OFF_GOAL and self._order.keeps_goal
            if ending.outcome is not TrajectoryEnd.ARRIVED:
                self._tell("aborted", ending.reason, ago=1)
                if not is_kept:
                    self.follower.halt(learner.reference, learner.setpoint, is_abort=True)
            elif self._announced:
                self._tell("finished", ending.reason, ago=1)
            self._verdict = ending
        if (pose := self.follower.give_way()) is not None:
            learner.stay_at(self._within_bounds(pose))
        if self._verdict and not self.follower.trajectory:
            self._end(self._verdict)

    def open(self) -> None:
        """Take trajectories from now on."""
        self._obstacle = None

    def interrupt(self, reason: str) -> None:
        """Cancel a trajectory, and take none until control goes on."""
        if not self.is_astray:
            self.is_astray = True
            self._is_asked = False
        self._obstacle = reason
        self.follower.interrupt()
        self.cancel(reason)

    def cancel(self, reason: str) -> None:
        """End a trajectory where it is. To go on later, unasked, would surprise."""
        if trajectory := self.follower.trajectory:
            rest = trajectory.at_rest(self._learner.setpoint)
            self._learner.setpoint = self._within_bounds(rest)
        self._drop(reason)

    def warn(self, reason: str) -> None:
        """Raise a warning's event."""
        self._telemetry.note(Event(self._learner.steps, "warning", reason))

    def warnings(self) -> list[str]:
        """Say why the last message of each topic was refused, if it was. Each had its event."""
        reasons = self._setpoints.refusals.reason, self._trajectories.refusals.reason
        return [reason for reason in reasons if reason]

    def close(self) -> None:
        """Leave the topics."""
        self._setpoints.close()
        self._trajectories.close()

    def _obey(self, setpoint: Array) -> None:
        steps = self._learner.steps
        if steps - self._heard > self._quiet:
            self.hold(setpoint)
            self._stream.begin(setpoint, steps)
        else:
            self._drop("a setpoint replaces it")
            self._stream.offer(setpoint, steps)
        self._heard = steps

    def _end_stream(self) -> None:
        """Rest at a stream's last good setpoint, whose velocities would push on past the bound."""
        if self._stream.is_flowing(self._learner.steps):
            rest = self.goal.copy()
            rest[self._velocities] = 0.0
            self.hold(self._within_bounds(rest))

    def _within_bounds(self, setpoint: Array) -> Array:
        """Rounding, or an angle on its way round, must not make the learner refuse a step."""
        return np.clip(setpoint, *self._bounds) if self._bounds else setpoint

    def _follow(self, order: TrajectoryOrder) -> None:
        if self.follower.stamp is None and not self._obstacle:
            self._waiting = order
        else:
            self.begin(order, self.plan(order))

    def _begin_waiting(self, order: TrajectoryOrder, stamp: int) -> None:
        self._waiting = None
        self.follower.stamp = stamp - self._period
        try:
            self._follow(order)
        except TrajectoryError as error:
            order.on_end(Ending(TrajectoryEnd.REFUSED, str(error)))

    def _drop(self, reason: str) -> None:
        self._dismiss(reason)
        self.follower.drop()

    def _dismiss(self, reason: str) -> None:
        if (self._order and not self._verdict) or self._waiting:
            self._tell("cancelled", reason)
        self._waiting = None
        self._end(Ending(TrajectoryEnd.DROPPED, reason))

    def _end(self, ending: Ending) -> None:
        order = self._order
        ending = self._verdict or ending
        self._order = self._verdict = None
        if order:
            order.on_end(ending)

    def _tell(self, status: str, reason: str, ago: int = 0) -> None:
        step = self._learner.steps - ago
        self._telemetry.note(Event(step, "trajectory", f"{status}: {reason}", {"status": status}))
