import itertools
import json
import math
import sys

from support.robot import CONFIG, PERIOD, Robot, joint_state

# isort: split
from geometry_msgs.msg import TwistStamped
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64MultiArray


def start_check(ros, wait, **changes):
    config = ros.directory / f"check{len(ros.processes)}.yaml"
    config.write_text(json.dumps(CONFIG | changes))
    words = ["check", str(config), "--live", "--wait", str(wait)]
    return ros.run([sys.executable, "-m", "arslo_ros.cli.main", *words])


def test_a_sound_robot_is_ready_and_hears_nothing(ros):
    robot = Robot(ros, state_qos=qos_profile_sensor_data)
    ros.node.create_timer(PERIOD, lambda: robot.publisher.publish(robot.state([0.25, 0])))
    check = start_check(ros, 60, state_limit=1)
    rivals = []
    ros.node.create_timer(0.05, lambda: rivals.append(ros.node.count_publishers("/commands")))
    assert ros.exit_status(check) == 0, check.output
    assert "published by /test (sensor_msgs/msg/JointState, best_effort, volatile)" in check.output
    assert "cart.position is 0.25, at " in check.output
    assert "/commands is heard by /test" in check.output
    assert set(rivals) == {0}
    assert not robot.commands


def test_each_fault_is_named(ros):
    robot = Robot(ros)
    stamps = itertools.count(10, 0.05)  # two and a half periods apart
    joints = {"cart": (3, math.nan), "pole": (0, 0)}
    ros.node.create_timer(
        0.05, lambda: robot.publisher.publish(joint_state(next(stamps), **joints))
    )
    ros.node.create_publisher(Float64MultiArray, "/commands", 1)
    ros.listen(TwistStamped, "/cmd_vel")
    faults = {
        "no joint 'pol'; did you mean pole": "/joint_states:pol.position",
        "cart.velocity is not finite": "/joint_states:cart.velocity",
        "nobody publishes /joint_state; did you mean /joint_states": "/joint_state:cart.position",
    }
    misnamed = start_check(
        ros, 9, state=list(faults.values()), command=["/command:data[0]"], initial_gain=[0, 0, 1]
    )
    unsafe = start_check(
        ros,
        9,
        state_limit=2,
        command=["/commands:data[0]", "/cmd_vel:linear.x"],
        initial_gain=[1, 0, 0, 1],
    )
    assert ros.exit_status(misnamed) == ros.exit_status(unsafe) == 1
    for text in [*faults, "nobody listens to /command; did you mean /commands"]:
        assert text in misnamed.output
    for text in (
        "past its state_limit of 2, so the controller would stop at once",
        "/commands is already published by /test",
        "has no field 'linear.x'; did you mean twist.linear.x",
        "make period a whole multiple",
        "synchronise the clocks",
    ):
        assert text in unsafe.output
