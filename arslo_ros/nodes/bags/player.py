"""`player`: plays a bag's states and commands to a controller in shadow mode.

Unlike `ros2 bag play` it waits for the controller, reads cut-off bags, and sends nothing while
any other node listens to the commands.
"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64MultiArray

from arslo_ros.errors import ArsloError
from arslo_ros.nodes.graph import Topic, message_class, topics_of
from arslo_ros.nodes.parameters import declare_fixed, declare_settings
from arslo_ros.nodes.running import EndRequest, ros_session
from arslo_ros.recordings.bag import Bag

__all__ = ["main"]

_CONTROLLER = "arslo_controller"
_DEPTH = 1000
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_POLL_SECONDS = 0.05
_SETTLE_SECONDS = 1.0  # for discovery before the first message, and the last solve after the last


def main() -> None:
    """Play the bag once. Raises ArsloError."""
    with ros_session() as stop:
        node = Node("arslo_player", start_parameter_services=False)
        path = declare_fixed(node, "bag", "", "The bag to play.")
        rate = declare_fixed(node, "rate", 1.0, "How many times faster than it was recorded.")
        settings = declare_settings(node)
        topics = topics_of(node, settings.state + settings.command, settings.topic_types)
        publishers = {
            topic.name: node.create_publisher(topic.message_type(), topic.given_name, _DEPTH)
            for topic in topics
        }
        with Bag(path) as bag:
            _wait_for_controller(node, list(publishers.values()), stop)
            for topic in topics_of(node, settings.command, settings.topic_types):
                _refuse_listeners(topic)
            count = _play(bag, publishers, rate, stop)
            for warning in bag.warnings:
                node.get_logger().warning(warning)
        node.get_logger().info(f"played {count} messages")


def _wait_for_controller(node: Node, publishers: list[Any], stop: EndRequest) -> None:
    # The controller subscribes while it configures, and first publishes its gain once active.
    gain = node.create_subscription(
        Float64MultiArray, f"{_CONTROLLER}/gain", lambda _: None, _LATCHED
    )
    _wait(lambda: gain.handle.take_message(gain.msg_type, True), stop)
    _wait(lambda: all(publisher.get_subscription_count() for publisher in publishers), stop)
    _sleep_until(time.monotonic() + _SETTLE_SECONDS, stop)


def _refuse_listeners(topic: Topic) -> None:
    for listener in topic.node.get_subscriptions_info_by_topic(topic.name):
        if listener.node_name != _CONTROLLER:
            raise ArsloError(
                f"{listener.node_name} listens to {topic.name}, and the bag's commands could move "
                "a machine: play in a ROS domain of its own, as replay.launch.py does"
            )


def _play(bag: Bag, publishers: dict[str, Any], rate: float, stop: EndRequest) -> int:
    start = time.monotonic()
    first = None
    count = 0
    for topic, bag_time, message in bag.messages(publishers):
        first = bag_time if first is None else first
        _sleep_until(start + (bag_time - first) / 1e9 / rate, stop)
        if stop.is_set():
            break
        publishers[topic].publish(_for_rclpy(message))
        count += 1
    _sleep_until(time.monotonic() + _SETTLE_SECONDS, stop)
    return count


def _for_rclpy(value: Any) -> Any:
    """A value that rosbags decoded, as rclpy holds it."""
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, list):
        return [_for_rclpy(item) for item in value]
    if not hasattr(value, "__msgtype__"):
        return value
    message = message_class("the bag", value.__msgtype__)()
    for field in message.get_fields_and_field_types():
        if hasattr(value, field):
            setattr(message, field, _for_rclpy(getattr(value, field)))
    return message


def _wait(condition: Callable[[], Any], stop: EndRequest) -> None:
    while not (stop.is_set() or condition()):
        time.sleep(_POLL_SECONDS)


def _sleep_until(moment: float, stop: EndRequest) -> None:
    while not stop.is_set() and (left := moment - time.monotonic()) > 0:
        time.sleep(min(left, _POLL_SECONDS))
