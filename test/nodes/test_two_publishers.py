"""A second node on the state topic, as the live check and the real controller see it."""

import sys

import pytest
from support.robot import PERIOD, SAFE, Robot, joint_state

# isort: split
from rclpy.node import Node
from sensor_msgs.msg import JointState

NAMED = "both /left/second and /test publish cart.position, pole.velocity on /joint_states"
ZEROS = {"cart": (0, 0), "pole": (0, 0)}


@pytest.fixture
def second(ros):
    node = Node("second", namespace="/left", context=ros.node.context)
    yield node.create_publisher(JointState, "/joint_states", 10)
    node.destroy_node()


def publish(robot, publisher, spacing, **joints):
    return robot.ros.node.create_timer(
        spacing, lambda: publisher.publish(joint_state(robot.time, **joints))
    )


def stand_at(robot, position):
    robot.ros.node.create_timer(PERIOD, lambda: robot.publisher.publish(robot.state([position, 0])))


def start_check(robot, wait):
    words = ["check", str(robot.config), "--live", "--wait", str(wait)]
    return robot.ros.run([sys.executable, "-m", "arslo_ros.cli.main", *words])


@pytest.mark.parametrize("spacing", [PERIOD, 1.0])
def test_the_check_names_both_publishers_of_a_joint(ros, second, spacing):
    robot = Robot(ros)
    stand_at(robot, 0.25)
    publish(robot, second, spacing, **ZEROS)
    check = start_check(robot, 9)
    assert ros.exit_status(check) == 1, check.output
    assert f"problem  {NAMED}" in check.output


def test_the_controller_names_both_publishers_beside_its_stop(ros, second):
    robot = Robot(ros, setpoint=[2, 0], state_limit=1, screening=False)
    robot.start()
    stand_at(robot, 2)
    zeros = publish(robot, second, PERIOD, **ZEROS)
    robot.wait_for_warning(NAMED)
    ros.wait_for(lambda: robot.events("phase", phase="stopped"), "the stop")
    message = robot.status()[0].message
    assert message.startswith("stopped") and NAMED in message

    zeros.cancel()
    ros.wait_for(lambda: NAMED not in robot.status()[0].message, "the warning to end")


def test_two_publishers_of_different_joints_are_fine(ros, second):
    robot = Robot(ros, screening=False)
    publish(robot, second, PERIOD, pole=(0, 0), gripper=(0, 0))

    def publish_cart():
        robot.time += PERIOD
        robot.publisher.publish(joint_state(robot.time, cart=(0.25, 0)))

    ros.node.create_timer(PERIOD, publish_cart)
    check = start_check(robot, 60)
    assert ros.exit_status(check) == 0, check.output

    robot.start()
    ros.wait_for(lambda: len(robot.commands) > 200, "control")
    assert "are mixed" not in robot.status()[1]["warnings"] + check.output
    assert SAFE not in robot.commands
