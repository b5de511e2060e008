"""`~/joint_trajectory`: reads its messages, and tells what has gone wrong with one."""

from collections.abc import Callable

from rclpy.node import Node
from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import JointTrajectory

from arslo_ros.nodes.controller.reporting.refusals import Refusals
from arslo_ros.nodes.controller.sources.order import TrajectoryOrder
from arslo_ros.settings.model import Settings
from arslo_ros.signals.trajectories.tolerances import Tolerances
from arslo_ros.signals.trajectories.verdict import Ending, TrajectoryEnd
from arslo_ros.signals.trajectories.waypoints import Joints, TrajectoryError, Waypoints, check_size

__all__ = ["TrajectoryTopic"]


class TrajectoryTopic:
    """Calls `follow`, which may raise TrajectoryError, or `halt` for a message with no points."""

    def __init__(
        self,
        node: Node,
        settings: Settings,
        follow: Callable[[TrajectoryOrder], None],
        halt: Callable[[str], None],
        warn: Callable[[str], None],
    ) -> None:
        self._node = node
        self._follow = follow
        self._halt = halt
        self._joints = Joints(settings.state)
        self._tolerances = Tolerances.from_settings(settings, assume_limits=settings.is_arm)
        if settings.shadow:  # how well another controller follows is not ours to judge
            self._tolerances = Tolerances.none(settings.n)
        self._subscription = node.create_subscription(
            JointTrajectory, "~/joint_trajectory", self._on_message, 10, raw=True
        )
        self.refusals = Refusals(self._subscription.topic_name, warn)

    def close(self) -> None:
        """Leave the topic."""
        self._node.destroy_subscription(self._subscription)

    def _on_message(self, data: bytes) -> None:
        try:
            check_size(data)
            message = deserialize_message(data, JointTrajectory)
            if message.points:
                waypoints = Waypoints.read(message, self._joints)
                tell = self._on_end, self.refusals.remark
                self._follow(TrajectoryOrder(waypoints, self._tolerances, *tell, keeps_goal=True))
            else:
                self._halt("an empty trajectory halts it")
        except TrajectoryError as error:
            self.refusals.add(f"refused: {error}", error.kind)
        else:
            self.refusals.clear()

    def _on_end(self, ending: Ending) -> None:
        if ending.outcome is TrajectoryEnd.REFUSED:
            self.refusals.add(f"refused: {ending.reason}")
        elif ending.outcome in (TrajectoryEnd.OFF_PATH, TrajectoryEnd.OFF_GOAL):
            self.refusals.add(f"aborted: {ending.reason}", "aborted")
