# ruff: noqa: F811
"""The example robots, each in closed loop over DDS, with the commands of hardware.launch.py."""

import math
import time
from pathlib import Path

import numpy as np
import pytest
from support.machines.stand_ins import Arm, Drive
from support.robot import joint_state, ros  # noqa: F401

# isort: split
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu, JointState
from std_msgs.msg import Float64MultiArray

from arslo_ros.launching.robot_programs import hardware_commands
from arslo_ros.settings.files import load_settings

CONFIG = Path(__file__).parents[2] / "config"
JUDGED_STEPS = 200


class ArmTopics:
    """As joint_state_broadcaster and a ForwardCommandController."""

    def __init__(self, ros):
        self.publishers = [ros.node.create_publisher(JointState, "/joint_states", 10)]
        self.heard = ros.listen(Float64MultiArray, "/effort_controller/commands")

    def messages(self, x, seconds):
        message = joint_state(seconds, elbow=x[[1, 3]], gripper=(0, math.nan), shoulder=x[[0, 2]])
        message.effort = [math.nan] * 3
        return [message]

    def command(self):
        return np.array(self.heard[-1].data)


class DriveTopics:
    """As diff_drive_controller and imu_sensor_broadcaster."""

    def __init__(self, ros):
        self.publishers = [
            ros.node.create_publisher(Odometry, "/diff_drive_controller/odom", 10),
            ros.node.create_publisher(Imu, "/imu_sensor_broadcaster/imu", qos_profile_sensor_data),
        ]
        self.heard = ros.listen(TwistStamped, "/diff_drive_controller/cmd_vel")

    def messages(self, x, seconds):
        odometry, imu = Odometry(), Imu()
        odometry.header = imu.header = joint_state(seconds).header
        odometry.pose.pose.position.x, odometry.twist.twist.linear.x = x[0], x[2]
        imu.orientation.z, imu.orientation.w = math.sin(x[1] / 2), math.cos(x[1] / 2)
        imu.angular_velocity.z = x[3]
        return [odometry, imu]

    def command(self):
        message = self.heard[-1]
        assert abs(time.time() - message.header.stamp.sec) < 30, "the drive needs a fresh stamp"
        return np.array([message.twist.linear.x, message.twist.angular.z])


def answer(ros, topics, messages):
    """Publish a state, again if need be, and return the command that answers it."""
    count, again = len(topics.heard), 0.0

    def answered():
        nonlocal again
        if len(topics.heard) == count and time.monotonic() > again:
            again = time.monotonic() + 0.5
            for publisher, message in zip(topics.publishers, messages, strict=True):
                publisher.publish(message)
        return len(topics.heard) > count

    ros.wait_for(answered, "a command")
    return topics.command()


def state_cost(settings, states):
    errors = np.array(states[-JUDGED_STEPS:]) - settings.setpoint
    return np.einsum("ti,ij,tj", errors, settings.state_cost, errors) / JUDGED_STEPS


@pytest.mark.parametrize(
    ("name", "robot_class", "topics_class"),
    [("arm_effort.yaml", Arm, ArmTopics), ("diff_drive.yaml", Drive, DriveTopics)],
)
def test_the_example_learns_to_beat_its_own_k0(ros, name, robot_class, topics_class):
    settings, robot, topics = load_settings(CONFIG / name), robot_class(), topics_class(ros)
    # The stand-in waits for each command, so on a busy machine it must not be taken for dead.
    words = hardware_commands(str(CONFIG / name))["arslo_controller"]
    controller = ros.run([*words, "-p", "state_timeout:=60"])
    ros.wait_for(lambda: "active" in controller.output, "the controller")
    states = []

    def run(count):
        for _ in range(count):
            states.append(robot.x)
            command = answer(ros, topics, topics.messages(robot.x, len(states) * settings.period))
            assert np.all(np.abs(command) <= settings.input_limit)
            robot.move(command)

    ros.wait_for(lambda: run(20) or "learning" in controller.output, "the end of warm-up")
    run(500)
    controller.terminate()
    assert ros.exit_status(controller) == 0
    ros.wait_for(lambda: not topics.command().any(), "the safe command")

    assert np.all(np.abs(np.array(states) - settings.setpoint) < settings.state_limit)
    twin, unlearned = robot_class(), []
    for _ in states:
        unlearned.append(twin.x)
        twin.move(settings.trim + np.array(settings.initial_gain) @ (twin.x - settings.setpoint))
    assert state_cost(settings, states) < state_cost(settings, unlearned) / 2
