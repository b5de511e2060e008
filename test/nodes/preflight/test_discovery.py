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
    "holder": {"state": "active", "claimed_interfaces": ["elbow/position", "shoulder/position"]}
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
        init = ros.run(["env", f"PYTHONPATH={path}", *words, "--namespace", "left", "--wait", "60"])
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
