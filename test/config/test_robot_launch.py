import runpy
from pathlib import Path

import pytest
from support.recorded_runs import Session

pytest.importorskip("launch_ros", reason="needs launch and launch_ros, from a ROS 2 install")

from launch import LaunchContext
from launch.utilities import perform_substitutions
from launch_ros.actions import Node

ROOT = Path(__file__).parents[2]


def nodes_of(file, **arguments):
    """The nodes that the launch file would start, and their context."""
    description = runpy.run_path(str(ROOT / "launch" / file))["generate_launch_description"]()
    context = LaunchContext()
    context.launch_configurations.update(arguments)
    actions = [made for entity in description.entities for made in entity.visit(context) or []]
    return [action for action in actions if isinstance(action, Node)], context


def test_hardware_starts_the_controller_and_the_guard():
    nodes, context = nodes_of("hardware.launch.py", config=str(ROOT / "config/arm_effort.yaml"))
    programs = [perform_substitutions(context, node.cmd[3]) for node in nodes]
    assert programs == ["arslo_controller", "arslo_guard"]


def test_a_replay_stays_on_loopback_in_a_domain_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "60")
    nodes, context = nodes_of("replay.launch.py", bag=str(Session().run(3).write(tmp_path / "bag")))
    first, second = (
        {
            perform_substitutions(context, key): perform_substitutions(context, value)
            for key, value in node.additional_env
        }
        for node in nodes
    )
    assert first == second
    assert first["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert first["ROS_DOMAIN_ID"] != "60"
