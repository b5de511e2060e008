"""Decides each step's setpoint: the last of a parameter, a setpoint message and a trajectory.

A message that arrives before a state counts for that state's step. Only one after 2 s of silence
raises an event, and trajectories that follow each other as closely as a stream's messages raise
neither "started" nor "finished". A stream that leaves the bounds raises one warning, and rests at
its last good setpoint with the joints' velocities at 0. If the states' clock stands, goes back or
jumps by over `state_timeout`, a trajectory goes on by one period. An arm's goes on by whole
periods, since jitter in the stamps would otherwise reach its commands as acceleration.
The `setpoint` parameter shows the present setpoint, once a second.
"""

import math
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError
from arslo_ros.learning.events import Event
from arslo_ros.nodes.controller.refusals import Refusals
from arslo_ros.nodes.controller.telemetry import Telemetry
from arslo_ros.nodes.ports import nanoseconds, state_timeout
from arslo_ros.settings.model import Settings
from arslo_ros.settings.shapes import as_vector
from arslo_ros.signals.preview import Aim, Preview
from arslo_ros.signals.setpoint_stream import SetpointStream, longest_gap
from arslo_ros.signals.trajectory import Trajectory
from arslo_ros.signals.waypoints import Joints, TrajectoryError, Waypoints, check_size

__all__ = ["Steering"]

_QUIET = 2.0  # seconds of silence after which a setpoint message is worth an event again


class Steering:
    """Listens to `~/setpoint` and `~/joint_trajectory`, and sets the learner's setpoint.

    A lone setpoint is set at once, and leaves an event. Those of streams and trajectories are set
    just before their step, with no event: the loop publishes them instead.
    """

    def __init__(
        self, node: Node, settings: Settings, learner: Arslo, telemetry: Telemetry
    ) -> None:
        self._node, self._settings = node, settings
        self._learner, self._telemetry = learner, telemetry
        self._joints = Joints(settings.state)
        self._timeout = state_timeout(settings)
        self._bounds = settings.state_range() if settings.state_min or settings.state_max else None
        self._stream = SetpointStream(settings.period, settings.angles)
        self.retime(learner.settings.period)
        self._heard = self._begun = -math.inf  # the steps of the last setpoint and trajectory
        self._waiting: Waypoints | None = None  # for the next step, at which it begins
        self._trajectory: Trajectory | None = None
        self.is_astray = True  # control has broken off since the last `stay_at`
        self._is_asked = False  # for a setpoint, since that break
        self._announced = False  # not those that come in a stream
        self._stamp: int | None = None  # of the last step, while control is unbroken
        self._obstacle: str | None = "the node is not active"
        self._setpoints = node.create_subscription(
            Float64MultiArray, "~/setpoint", self._on_setpoint, 1
        )
        self._trajectories = node.create_subscription(
            JointTrajectory, "~/joint_trajectory", self._on_trajectory, 10, raw=True
        )
        self._bad_setpoints = Refusals(self._setpoints.topic_name, self._warn)
        self._bad_trajectories = Refusals(self._trajectories.topic_name, self._warn)

    @property
    def goal(self) -> Array:
        """The setpoint, with a message that no step has reached yet."""
        return self._learner.setpoint if self._stream.goal is None else self._stream.goal

    @property
    def source(self) -> str:
        """What is being followed: "trajectory", "stream" or "setpoint"."""
        if self._trajectory or self._waiting:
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
        self._preview: Preview | None = None

    def hold(self, setpoint: Array) -> None:
        """Make this the setpoint, in place of any stream or trajectory."""
        self._stream.clear()
        self._drop("a setpoint replaces it")
        if (setpoint != self._learner.setpoint).any():
            self._learner.setpoint = setpoint
            self._is_asked = True

    def stay_at(self, pose: Array) -> None:
        """Rest at `pose`, and set off from there if a setpoint has come since control broke off."""
        asked, self.is_astray = self._learner.setpoint, False
        self._learner.stay_at(self._within_bounds(pose))
        if self._is_asked:
            self._learner.setpoint = asked

    def before_step(self, stamp: int) -> Aim | None:
        """Set the setpoint for the state with this stamp. Return it, if there is a new one."""
        # One may have come since the node last looked, and yet before the state.
        if self._heard > -math.inf and (
            taken := self._setpoints.handle.take_message(Float64MultiArray, False)
        ):
            self._on_setpoint(taken[0])
        if self._trajectory and self._stamp is not None:
            self._trajectory.elapsed += self._advance(stamp - self._stamp)
        self._stamp = stamp
        if self._waiting:
            self._begin(self._waiting, stamp)
        if self._trajectory:
            aim = self._follow(self._trajectory)
        elif self._stream.goal is not None:
            setpoint = self._stream.take(self._learner.setpoint)
            assert setpoint is not None
            aim = Aim(setpoint)
        else:
            return None
        if self._bounds:
            aim = aim._replace(setpoint=self._within_bounds(aim.setpoint))
        with self._telemetry.muted():
            if aim.rate is None:
                self._learner.setpoint = aim.setpoint
            else:
                self._learner.follow(aim.setpoint, aim.rate, aim.ahead)
        return aim

    def open(self) -> None:
        """Take trajectories from now on."""
        self._obstacle = None

    def interrupt(self, reason: str) -> None:
        """Cancel a trajectory, and take none until control goes on."""
        if not self.is_astray:
            self.is_astray, self._is_asked = True, False
        self._stamp, self._obstacle = None, reason
        self.cancel(reason)

    def cancel(self, reason: str) -> None:
        """End a trajectory where it is. To go on later, unasked, would surprise."""
        if self._trajectory:
            rest = self._trajectory.at_rest(self._learner.setpoint)
            self._learner.setpoint = self._within_bounds(rest)
        self._drop(reason)

    def warnings(self) -> list[str]:
        """Say why the last message of each topic was refused, if it was. Each had its event."""
        return [bad.reason for bad in (self._bad_setpoints, self._bad_trajectories) if bad.reason]

    def close(self) -> None:
        """Leave the topics."""
        self._node.destroy_subscription(self._setpoints)
        self._node.destroy_subscription(self._trajectories)

    def _on_setpoint(self, message: Any) -> None:
        setpoint = np.array(message.data)
        try:
            if len(setpoint) != self._settings.n or not np.isfinite(setpoint).all():
                as_vector("setpoint", setpoint.tolist(), self._settings.n, "state")
        except SettingsError as error:
            self._bad_setpoints.add(f"ignored: {error}")
            return
        if self._bounds and (fault := self._settings.out_of_bounds(setpoint)):
            self._bad_setpoints.add(f"refused: {fault}", kind="bounds")
            self._end_stream()
            return
        self._bad_setpoints.clear()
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
            rest[self._joints.velocities()] = 0.0
            self.hold(self._within_bounds(rest))

    def _within_bounds(self, setpoint: Array) -> Array:
        """Rounding, or an angle on its way round, must not make the learner refuse a step."""
        return np.clip(setpoint, *self._bounds) if self._bounds else setpoint

    def _on_trajectory(self, data: bytes) -> None:
        try:
            check_size(data)
            waypoints = Waypoints.read(deserialize_message(data, JointTrajectory), self._joints)
            if self._obstacle:
                raise TrajectoryError(self._obstacle)
            if self._stamp is not None:
                waypoints.times_from(self._stamp)
        except TrajectoryError as error:
            self._bad_trajectories.add(f"refused: {error}")
            return
        self._bad_trajectories.clear()
        self._waiting = waypoints

    def _begin(self, waypoints: Waypoints, stamp: int) -> None:
        self._waiting, learner, old = None, self._learner, self._trajectory
        setpoint = learner.setpoint
        present = np.zeros((3, len(setpoint)))
        present[0] = learner.reference
        if old:  # it has moved on since the last step
            present[0] += old.setpoint() - setpoint
            present[1:] = old.rates()
        for joint in waypoints.joints:
            if joint.velocity is not None:
                present[1, joint.position] = present[0, joint.velocity]
        others = old.at_rest(setpoint) if old else self.goal
        try:
            trajectory = Trajectory(waypoints, stamp, present, others, self._settings.angles)
        except TrajectoryError as error:
            self._bad_trajectories.add(f"refused: {error}")
            return
        if self._bounds and (outside := trajectory.breach(*self._bounds)) is not None:
            fault = self._settings.out_of_bounds(outside)
            self._bad_trajectories.add(f"refused: on its path, {fault}", kind="bounds")
            return
        self._trajectory, self._preview = trajectory, None
        self._stream.clear()
        self._announced, self._begun = learner.steps - self._begun > self._gap, learner.steps
        if self._announced:
            self._tell("started", f"its last point is {waypoints.times_from(stamp)[-1]:.3g} s away")

    def _advance(self, passed: int) -> int:
        """Return the nanoseconds by which a trajectory goes on, when the stamps have by these."""
        if not 0 < passed <= self._timeout:  # a clock that stands or jumps must not move it
            return self._period
        if self._settings.is_arm:
            return max(round(passed / self._period), 1) * self._period
        return passed

    def _follow(self, trajectory: Trajectory) -> Aim:
        if trajectory.is_over:
            self._trajectory = None
            if self._announced:
                self._tell("finished", "its last point is held")
        if not self._settings.is_arm:
            return Aim(trajectory.setpoint(), trajectory.rate())
        self._preview = self._preview or Preview(trajectory, self._period)
        return self._preview.aim()

    def _drop(self, reason: str) -> None:
        if self._trajectory or self._waiting:
            self._tell("cancelled", reason)
        self._trajectory = self._waiting = None

    def _tell(self, status: str, reason: str) -> None:
        event = Event(self._learner.steps, "trajectory", f"{status}: {reason}", {"status": status})
        self._telemetry.note(event)

    def _warn(self, reason: str) -> None:
        self._telemetry.note(Event(self._learner.steps, "warning", reason))
