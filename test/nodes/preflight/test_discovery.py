import itertools
import json
import os
import sys
from pathlib import Path

from support.robot import joint_state
from support.ros import LATCHED
from support.urdf import ARM

from arslo_ros.settings.files import load_settings

# isort: split
from diagnostic_msgs.srv import SelfTest
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String

ARSLO = [sys.executable, "-m", "arslo_ros.cli.main"]
STAND_IN = Path(__file__).parents[2] / "support" / "ros2_control"
HOLDER = {
    "holder": {
        "state": "active",
        "required_command_interfaces": ["elbow/position", "shoulder/position"],
    }
}


def list_controllers(_, answer):
    answer.id = json.dumps(HOLDER)
    return answer


def test_a_running_robot_gets_a_configuration_that_passes_the_live_check(ros):
    ros.node.create_publisher(String, "/left/robot_description", LATCHED).publish(String(data=ARM))
    states = ros.node.create_publisher(JointState, "/left/joint_states", qos_profile_sensor_data)
    stamps = itertools.count(10, 0.008)
    pose = {"finger_left": (0.01, 0), "shoulder": (-0.7, 0), "elbow": (0.25, 0)}
    ros.node.create_timer(0.008, lambda: states.publish(joint_state(next(stamps), **pose)))
    commands, nodes = [], []
    for name, interface in (("effort_like", "position"), ("arm", "effort")):
        nodes.append(Node(name, namespace="/left", context=ros.node.context))
        nodes[-1].declare_parameter("joints", ["elbow", "shoulder"])
        nodes[-1].declare_parameter("interface_name", interface)
        nodes[-1].create_subscription(Float64MultiArray, "~/commands", commands.append, 1)
        ros.executor.add_node(nodes[-1])
    ros.node.create_service(SelfTest, "/left/controller_manager/list_controllers", list_controllers)
    config = ros.directory / "left.yaml"
    try:
        words = [*ARSLO, "init", "--live", "--output", str(config)]
        lost = ros.run([*words, "--wait", "8"])
        path = os.pathsep.join([str(STAND_IN), *sys.path])
        words += ["--namespace", "left", "--wait", "60", "--kp", "30", "--kd", "1"]
        init = ros.run(["env", f"PYTHONPATH={path}", *words])
        assert (ros.exit_status(lost), ros.exit_status(init)) == (2, 0), lost.output + init.output
        settings = load_settings(config)
        # The check would ask the manager for more than its stand-in has.
        config.write_text(config.read_text().replace("\nhandover:", "\n# handover:"))
        check = ros.run([*ARSLO, "check", str(config), "--live", "--wait", "60"])
        assert ros.exit_status(check) == 0, check.output
    finally:
        for node in nodes:
            node.destroy_node()

    assert "no joint positions came on /joint_states" in lost.output
    assert "Give --namespace /left" in lost.output
    assert (
        "/left/arm has the joints [elbow, shoulder], in the order of the commands" in check.output
    )
    assert (settings.handover, settings.controller_manager) == (
        "holder",
        "/left/controller_manager",
    )
    assert settings.command == ["/left/arm/commands:data[0]", "/left/arm/commands:data[1]"]
    assert (settings.setpoint, settings.period) == ([0.25, -0.7, 0, 0], 0.008)
    assert (ros.directory / "left.urdf").read_text() == ARM
    assert not commands


def test_a_position_arm_behind_a_slow_relay_is_drafted_and_is_never_sent_efforts(ros):
    ros.node.create_publisher(String, "/robot_description", LATCHED).publish(String(data=ARM))
    for topic, spacing in (("/joint_states", 0.04), ("/driver/joint_states", 0.01)):
        publish_states(ros, topic, spacing)
    listener, commands = Node("arm", context=ros.node.context), []
    listener.declare_parameter("joints", ["shoulder", "elbow"])
    listener.declare_parameter("interface_name", "position")
    listener.create_subscription(Float64MultiArray, "~/commands", commands.append, 1)
    ros.executor.add_node(listener)
    config, wrong, slow = (ros.directory / f"{name}.yaml" for name in ("arm", "wrong", "slow"))

    def run(status, *words):
        process = ros.run([*ARSLO, *map(str, words)])
        assert ros.exit_status(process) == status, process.output
        return process.output

    try:
        init = ["init", "--live", "--wait", "60", "--output"]
        run(0, *init, config)
        run(0, *init, slow, "--state-topic", "joint_states")
        ready = run(0, "check", config, "--live", "--wait", "60")
        efforts = "interface: effort\ninitial_kp: 9\ninitial_kd: 1"
        wrong.write_text(config.read_text().replace("interface: position", efforts))
        refused = run(1, "check", wrong, "--live", "--wait", "60")
    finally:
        listener.destroy_node()

    settings = load_settings(config)
    assert (settings.interface, settings.period) == ("position", 0.01)
    assert settings.state[0] == "/driver/joint_states:shoulder.position"
    assert load_settings(slow).state[0] == "/joint_states:shoulder.position"
    assert Path(settings.urdf) == ros.directory / "arm.urdf"
    assert "/arm commands position" in ready
    assert "problem  interface: the commands are for effort, and /arm would take" in refused
    assert not commands


def publish_states(ros, topic, spacing):
    publisher = ros.node.create_publisher(JointState, topic, qos_profile_sensor_data)
    stamps, pose = itertools.count(10, spacing), {"shoulder": (-0.7, 0), "elbow": (0.25, 0)}
    ros.node.create_timer(spacing, lambda: publisher.publish(joint_state(next(stamps), **pose)))
