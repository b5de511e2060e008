"""`~/follow_joint_trajectory`, with the end states of ros2_control's joint_trajectory_controller.

A bad goal is rejected, and the running one goes on. A goal that is bound to miss a tolerance is
accepted and aborted at once, so that its sender gets the code and the reason. A cancelled goal
ends at once too, while the reference brakes.
"""

import importlib
import importlib.util
import math
from functools import partial
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.time import Time

from arslo_ros.nodes.controller.reporting.refusals import Refusals
from arslo_ros.nodes.controller.sources.order import TrajectoryOrder
from arslo_ros.nodes.controller.sources.polled_server import PolledServer
from arslo_ros.nodes.controller.steering import Steering
from arslo_ros.settings.joints import driven_joints
from arslo_ros.settings.model import Settings
from arslo_ros.signals.trajectories.courses import Course
from arslo_ros.signals.trajectories.tolerances import Tolerances
from arslo_ros.signals.trajectories.verdict import Ending, OutOfToleranceError, TrajectoryEnd
from arslo_ros.signals.trajectories.waypoints import Joints, TrajectoryError, Waypoints

__all__ = ["TrajectoryAction", "can_serve"]

_NAME = "~/follow_joint_trajectory"
_FEEDBACK_PERIOD = 0.05  # seconds of the trajectory
_CODES = {
    TrajectoryEnd.ARRIVED: "SUCCESSFUL",
    TrajectoryEnd.OFF_PATH: "PATH_TOLERANCE_VIOLATED",
    TrajectoryEnd.OFF_GOAL: "GOAL_TOLERANCE_VIOLATED",
    TrajectoryEnd.DROPPED: "INVALID_GOAL",
}


def can_serve(settings: Settings) -> bool:
    """Say whether the state has joints, and `control_msgs` is installed."""
    return bool(Joints(settings.state).by_name() and importlib.util.find_spec("control_msgs"))


class TrajectoryAction:
    """Passes goals on to the steering, one at a time."""

    def __init__(self, node: Node, settings: Settings, steering: Steering) -> None:
        self._action = importlib.import_module("control_msgs.action").FollowJointTrajectory
        self._steering = steering
        self._takes_efforts = settings.interface == "effort"
        self._joints = Joints(settings.state)
        self._driven = list(driven_joints(settings).values())
        self._defaults = Tolerances.from_settings(settings, assume_limits=True)
        self._offer: tuple[TrajectoryOrder, Course | Ending] | None = (
            None  # between the two callbacks
        )
        self._handle: Any = None  # of the goal that runs
        self._reported = -math.inf  # the seconds of the trajectory at the last feedback
        self._refusals = Refusals(node.resolve_topic_name(_NAME), steering.warn, "a goal")
        self._server = PolledServer(node, self._action, _NAME, self._accepts, self._begin)

    def tend(self) -> None:
        """Answer the requests that have come, and give feedback if that is due."""
        if self._server.poll() and self._handle and self._handle.is_cancel_requested:
            self._steering.halt("its goal was cancelled")
        if self._handle:
            self._report()

    def close(self) -> None:
        """Answer those who wait for a result, and withdraw the action."""
        self._server.poll()
        self._server.destroy()

    def _accepts(self, goal: Any) -> bool:
        try:
            order = self._read(goal)
            try:
                self._offer = order, self._steering.plan(order)
            except OutOfToleranceError as error:
                self._offer = order, error.ending
        except TrajectoryError as error:
            self._refusals.add(f"rejected: {error}", error.kind)
            return False
        self._refusals.clear()
        return True

    def _read(self, goal: Any) -> TrajectoryOrder:
        waypoints = Waypoints.read(goal.trajectory, self._joints)
        if missing := [name for name in self._driven if name not in waypoints.names]:
            raise TrajectoryError(f"it must name every driven joint, and lacks {missing[0]!r}")
        if waypoints.efforts.size and not self._takes_efforts:
            raise TrajectoryError("it has efforts, which these drives do not take")
        if goal.multi_dof_trajectory.points:
            self._refusals.remark("followed without its multi_dof_trajectory", "multi_dof")
        try:
            tolerances = self._defaults.for_goal(goal, self._joints)
        except TrajectoryError as error:
            self._refusals.remark(f"given the default tolerances: {error}", "tolerances")
            tolerances = self._defaults
        return TrajectoryOrder(
            waypoints, tolerances, lambda _: None, self._refusals.remark, keeps_goal=False
        )

    def _begin(self, handle: Any) -> None:
        assert self._offer
        (order, course) = self._offer
        self._offer = None
        handle.execute()
        if isinstance(course, Ending):
            self._steering.halt("a new goal replaces it")
            self._end(handle, course)
            return
        self._steering.begin(order._replace(on_end=partial(self._end, handle)), course)
        self._handle = handle
        self._reported = -math.inf

    def _end(self, handle: Any, ending: Ending) -> None:
        self._handle = None
        result = self._action.Result(error_string=ending.reason)
        if handle.is_cancel_requested:
            handle.canceled()
        elif ending.outcome is TrajectoryEnd.ARRIVED:
            handle.succeed()
        else:
            result.error_code = getattr(result, _CODES[ending.outcome])
            handle.abort()
        self._server.deliver(handle, result)
        if ending.outcome in (TrajectoryEnd.OFF_PATH, TrajectoryEnd.OFF_GOAL):
            self._refusals.add(f"aborted: {ending.reason}")

    def _report(self) -> None:
        if not (progress := self._steering.follower.progress(self._reported + _FEEDBACK_PERIOD)):
            return
        self._reported = progress.seconds
        names = self._handle.request.trajectory.joint_names
        joints = [self._joints.find(name) for name in names]
        positions = [joint.position for joint in joints]
        velocities = [joint.velocity for joint in joints if joint.velocity is not None]
        feedback = self._action.Feedback(joint_names=names)
        feedback.header.stamp = Time(nanoseconds=max(progress.stamp, 0)).to_msg()
        desired, actual = feedback.desired, feedback.actual
        wanted = progress.motion[:, positions].tolist()
        desired.positions, desired.velocities, desired.accelerations = wanted
        actual.positions = progress.state[positions].tolist()
        error = progress.motion[0] - progress.state
        feedback.error.positions = error[positions].tolist()
        if len(velocities) == len(joints):
            measured = progress.state[velocities]
            actual.velocities = measured.tolist()
            feedback.error.velocities = (progress.motion[1, positions] - measured).tolist()
        for point in (desired, actual, feedback.error):
            point.time_from_start = Duration(seconds=progress.seconds).to_msg()
        self._handle.publish_feedback(feedback)
