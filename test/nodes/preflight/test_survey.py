import importlib.util
import itertools
import json
import math
import sys

from support.robot import CONFIG, PERIOD, Robot, joint_state
from support.ros import LATCHED

# isort: split
from geometry_msgs.msg import TwistStamped
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Bool, Float64MultiArray
from std_srvs.srv import Trigger


def start_check(ros, wait, **changes):
    config = ros.directory / f"check{len(ros.processes)}.yaml"
    config.write_text(json.dumps(CONFIG | changes))
    words = ["check", str(config), "--live", "--wait", str(wait)]
    return ros.run([sys.executable, "-m", "arslo_ros.cli.main", *words])


def test_a_sound_robot_is_ready_and_hears_nothing(ros):
    robot = Robot(ros, state_qos=qos_profile_sensor_data)
    ros.node.create_timer(PERIOD, lambda: robot.publisher.publish(robot.state([0.25, 0])))
    drives = ros.node.create_publisher(Bool, "/drives", 1)
    ros.node.create_timer(0.1, lambda: drives.publish(Bool(data=True)))
    check = start_check(ros, 60, state_limit=1, state_min=-1, state_max=1, enable="/drives:data")
    rivals = []
    ros.node.create_timer(0.05, lambda: rivals.append(ros.node.count_publishers("/commands")))
    assert ros.exit_status(check) == 0, check.output
    assert "published by /test (sensor_msgs/msg/JointState, best_effort, volatile)" in check.output
    assert "cart.position is 0.25, at " in check.output
    assert "/commands is subscribed to by /test" in check.output
    assert "and within its bounds" in check.output and "the drives are on" in check.output
    assert "note     there is no controller manager at /controller_manager" in check.output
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
    ros.node.create_publisher(Bool, "/drives", 1)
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
        enable="/drives:data",
        handover="holder",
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
        "note     the slowest signal comes every 0.05 s",
        "problem  waiting for enable: no message on /drives",
        "problem  there is no controller manager at /controller_manager, so the joints cannot",
        "synchronise the clocks",
    ):
        assert text in unsafe.output


def test_the_listeners_joints_the_bounds_and_the_drives_are_read(ros):
    robot = Robot(ros)
    ros.node.create_timer(PERIOD, lambda: robot.publisher.publish(robot.state([0.25, 0])))
    drives = ros.node.create_publisher(Bool, "/drives", LATCHED)
    drives.publish(Bool(data=False))  # once, long before anyone listens
    listener = Node("effort_controller", namespace="/left", context=ros.node.context)
    listener.declare_parameter("joints", ["pole", "cart"])
    listener.create_subscription(Float64MultiArray, "~/commands", lambda _: None, 1)
    ros.executor.add_node(listener)
    # Only its name is looked at, since the real type is not installed.
    ros.node.create_service(Trigger, "/left/controller_manager/list_controllers", print)
    arm = {"initial_gain": [[-1, 0], [0, -1]], "state_limit": 1, "enable": "/drives:data"}
    places = [f"/left/effort_controller/commands:data[{i}]" for i in range(2)]
    sound = start_check(
        ros, 60, **arm, command=places[::-1], controller_manager="/left/controller_manager"
    )
    swapped = start_check(ros, 9, **arm, command=places, state_max=0.2)
    statuses = ros.exit_status(sound), ros.exit_status(swapped)
    listener.destroy_node()

    assert statuses == (0, 1), sound.output + swapped.output
    assert "/left/effort_controller has the joints [pole, cart], in the order" in sound.output
    assert "warning  enable: /drives:data says that the drives are off" in sound.output
    if not importlib.util.find_spec("controller_manager_msgs"):
        assert "warning  controller_manager_msgs is not installed" in sound.output
    for text in (
        "data[0] drives pole, but K0 computes it from cart",
        "cart.position is 0.25, over its state_max of 0.2, so the controller would stop at once",
        "set controller_manager to /left/controller_manager",
    ):
        assert text in swapped.output
