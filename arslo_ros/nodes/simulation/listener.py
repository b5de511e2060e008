"""Hears what the controller of a simulation says of itself."""

import json
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Empty, Float64MultiArray, String

from arslo_ros.arrays import Array
from arslo_ros.learning.events import Event
from arslo_ros.nodes.inbox import Inbox, Timed
from arslo_ros.plants.defaults import WATCHING_TOPIC

__all__ = ["SimListener"]

_CONTROLLER = "arslo_controller"
_LATCHED = QoSProfile(depth=1000, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class SimListener:
    """The node `arslo_sim`. Each callback first gets the time at which its message was sent."""

    def __init__(
        self, on_event: Callable[[int, Event], None], on_gain: Callable[[int, Array], None]
    ) -> None:
        self.status_time = 0
        self._status: dict[str, str] = {}
        self._pass_event = on_event
        self._pass_gain = on_gain
        self._has_heard = False
        self._node = Node("arslo_sim", start_parameter_services=False, enable_rosout=False)
        topics: list[tuple[type, str, Any, QoSProfile | int]] = [
            (String, f"{_CONTROLLER}/events", self._on_event, _LATCHED),
            (Float64MultiArray, f"{_CONTROLLER}/gain", self._on_gain, _LATCHED),
            (DiagnosticArray, "/diagnostics", self._on_status, 10),
        ]
        for message_type, name, receive, qos in topics:
            self._node.create_subscription(message_type, name, Timed(receive), qos)
        self._inbox = Inbox(self._node)

    def listen(self, seconds: float) -> None:
        """Deliver messages for so long."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._inbox.deliver(round(left * 1e9))

    def status(self, key: str, default: Any) -> Any:
        """Return a value of the controller's last diagnostics."""
        return json.loads(self._status[key]) if key in self._status else default

    def is_published(self, topic: str) -> bool:
        """Whether anyone offers `topic`."""
        return bool(self._node.count_publishers(topic))

    def close(self) -> None:
        """Leave the graph."""
        self._node.destroy_node()

    def _on_event(self, message: String, info: dict[str, int]) -> None:
        if not self._has_heard:
            self._has_heard = True
            self._node.create_publisher(Empty, WATCHING_TOPIC, 1)
        self._pass_event(info["source_timestamp"], Event.from_json(message.data))

    def _on_gain(self, message: Float64MultiArray, info: dict[str, int]) -> None:
        gain = np.reshape(message.data, [dimension.size for dimension in message.layout.dim])
        self._pass_gain(info["source_timestamp"], gain)

    def _on_status(self, message: Any, info: dict[str, int]) -> None:
        for status in message.status:  # in the user's domain, others report here too
            if status.name.rpartition("/")[2] == _CONTROLLER:
                self._status = {pair.key: pair.value for pair in status.values}
                self.status_time = info["source_timestamp"]
