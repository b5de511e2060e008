"""The latched topic on which a controller tells its guard the safe command, as that changes.

It is TOPIC/arslo_safe_command, a Float64MultiArray beside the first command topic, and is used
under `safe_holding`. A guard that has not been told sends `trim`.
"""

import math
import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64MultiArray

from arslo_ros.nodes.ports import CommandOutput

__all__ = ["SafeCommandPost", "follow_safe_command"]

_NAME = "safe_command"
_QOS = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_REPEAT = 1.0  # seconds; a new guard may also get the last word of a controller that is inactive


class SafeCommandPost:
    """The controller's end."""

    def __init__(self, node: Node, output: CommandOutput) -> None:
        self._node = node
        name = output.topics[0].beside(_NAME)
        self._publisher = node.create_publisher(Float64MultiArray, name, _QOS)
        self._last: list[float] = []
        self._due = 0.0

    def publish(self, command: list[float]) -> None:
        """Publish the command, if it is news."""
        if (now := time.monotonic()) >= self._due or command != self._last:
            self._last = command
            self._due = now + _REPEAT
            self._publisher.publish(Float64MultiArray(data=command))

    def close(self) -> None:
        """Withdraw the publisher."""
        self._node.destroy_publisher(self._publisher)


def follow_safe_command(
    node: Node, output: CommandOutput, size: int, take: Callable[[list[float]], None]
) -> None:
    """The guard's end: call `take` with each command of `size` finite numbers."""

    def on_message(message: Any) -> None:
        if len(message.data) == size and all(map(math.isfinite, message.data)):
            take(list(message.data))

    node.create_subscription(Float64MultiArray, output.topics[0].beside(_NAME), on_message, _QOS)
