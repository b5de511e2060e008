"""A bare rclpy node that answers each state with a command: the latency benchmark's yardstick."""

from contextlib import suppress

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

__all__ = ["main"]


def main() -> None:
    """Answer `state` on `command` with `inputs` zeros, until a signal ends the process."""
    rclpy.init()
    node = Node("echo")
    answer = Float64MultiArray(data=[0.0] * node.declare_parameter("inputs", 1).value)
    publisher = node.create_publisher(Float64MultiArray, "command", 1)
    node.create_subscription(
        JointState, "state", lambda _state: publisher.publish(answer), qos_profile_sensor_data
    )
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
