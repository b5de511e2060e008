"""The same goals for joint_trajectory_controller and for the node, under one controller manager."""

import importlib
import json
import os
from pathlib import Path

import numpy as np
import pytest
from support.robot import NODE
from support.ros import LATCHED
from support.trajectories.goals import (
    END_STATES,
    GOAL_TIME,
    GOAL_TOLERANCE,
    JOINTS,
    PATH_TOLERANCE,
    Client,
)

# isort: split
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String

PREFIXES = [Path(p) for p in os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep) if p]
TYPES = {
    "states": "joint_state_broadcaster/JointStateBroadcaster",
    "stock": "joint_trajectory_controller/JointTrajectoryController",
    "forward": "forward_command_controller/ForwardCommandController",
}


def installed(path):
    return next((prefix / path for prefix in PREFIXES if (prefix / path).exists()), None)


MANAGER = installed("lib/controller_manager/ros2_control_node")
pytestmark = pytest.mark.skipif(
    not (MANAGER and all(installed(f"share/{kind.split('/')[0]}") for kind in TYPES.values())),
    reason="needs ros2_control and ros2_controllers, in a sourced ROS install",
)


def urdf():
    """Each joint is mock hardware of its own, and the elbow's ignores its commands."""
    parts = ['<link name="base"/>']
    for joint, parent in zip(JOINTS, ["base", "shoulder_link"], strict=True):
        parts.append(f"""
            <link name="{joint}_link"/>
            <joint name="{joint}" type="revolute">
              <parent link="{parent}"/><child link="{joint}_link"/>
              <limit lower="-3" upper="3" effort="10" velocity="3"/>
            </joint>
            <ros2_control name="{joint}_drive" type="system">
              <hardware>
                <plugin>mock_components/GenericSystem</plugin>
                <param name="disable_commands">{str(joint == "elbow").lower()}</param>
              </hardware>
              <joint name="{joint}">
                <command_interface name="position"/>
                <state_interface name="position"><param name="initial_value">0</param>
                </state_interface>
              </joint>
            </ros2_control>""")
    return f'<robot name="arm">{"".join(parts)}</robot>'


class Manager:
    """It runs the stock controller first."""

    def __init__(self, ros, rate=100):
        self._ros, self._rate = ros, rate
        self._services = importlib.import_module("controller_manager_msgs.srv")
        tolerances = {"trajectory": PATH_TOLERANCE, "goal": GOAL_TOLERANCE}
        parameters = {
            "controller_manager": {"update_rate": rate}
            | {k: {"type": v} for k, v in TYPES.items()},
            "forward": {"joints": JOINTS, "interface_name": "position"},
            "stock": {
                "joints": JOINTS,
                "command_interfaces": ["position"],
                "state_interfaces": ["position"],
                "constraints": {"goal_time": GOAL_TIME} | dict.fromkeys(JOINTS, tolerances),
            },
        }
        file = ros.directory / "controllers.yaml"
        file.write_text(json.dumps({k: {"ros__parameters": v} for k, v in parameters.items()}))
        ros.node.create_publisher(String, "/robot_description", LATCHED).publish(
            String(data=urdf())
        )
        ros.run([MANAGER, "--ros-args", "--params-file", file])
        self._states = ros.listen(JointState, "/joint_states", 1)
        for name in TYPES:
            self._call("LoadController", "load_controller", name=name)
            self._call("ConfigureController", "configure_controller", name=name)
        self._switch(["states", "stock"], [])
        ros.wait_for(lambda: self._states, "the states")

    def pose(self):
        state = self._states[-1]
        return np.array([state.position[state.name.index(joint)] for joint in JOINTS])

    def client(self, server):
        name = f"{server}/follow_joint_trajectory"
        return Client(self._ros.node, name, self._ros.wait_for, self.pose)

    def go_over_to_the_node(self):
        settings = {
            "period": 1 / self._rate,
            "interface": "position",
            "state": [f"/joint_states:{joint}.position" for joint in JOINTS],
            "command": ["/forward/commands:data[0]", "/forward/commands:data[1]"],
            "state_cost": 1e6,
            "input_cost": 62500,
            "excitation": 0.002,
            "input_limit": 3.0,
            "input_rate_limit": 3.0,
            "input_acceleration_limit": 10.0,
            "state_limit": 0.5,
            "state_timeout": 2.0,  # for a busy computer
        }
        ros, config = self._ros, self._ros.directory / "robot.yaml"
        config.write_text(json.dumps(settings))
        self._switch(["forward"], ["stock"])
        commands = ros.listen(Float64MultiArray, "/forward/commands", 1)
        ros.start("arslo_controller", config=config)
        ros.wait_for(lambda: len(commands) > 10, "the node's commands")

    def _switch(self, on, off):
        fields = {"activate_controllers": on, "deactivate_controllers": off, "strictness": 2}
        self._call("SwitchController", "switch_controller", **fields)

    def _call(self, kind, service, **fields):
        name = f"/controller_manager/{service}"
        assert self._ros.call(getattr(self._services, kind), name, **fields).ok


def test_the_end_states_are_the_same(ros):
    manager = Manager(ros)
    stock = manager.client("/stock").end_states()
    manager.go_over_to_the_node()
    assert manager.client(NODE).end_states() == stock == END_STATES
