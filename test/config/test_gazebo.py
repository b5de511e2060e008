"""The Gazebo files: valid for sdformat, consistent with each other, and controllable in DART."""

import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from arslo_ros.settings.files import load_settings

CONFIG = Path(__file__).parents[2] / "config"
WORLD, BRIDGE = CONFIG / "gazebo_cartpole.sdf", CONFIG / "gazebo_bridge.yaml"
SETTINGS = CONFIG / "gazebo_cartpole.yaml"
SPAN_SECONDS = 12  # the cost is judged over the last span
MOST_SPANS = 6


@pytest.mark.skipif(not shutil.which("ign"), reason="needs libsdformat-dev and ignition-tools")
def test_sdformat_accepts_the_world_and_would_refuse_a_broken_one(tmp_path):
    def verdict(path):
        return subprocess.run(["ign", "sdf", "-k", path], capture_output=True, text=True).stdout

    broken = tmp_path / "broken.sdf"
    broken.write_text(WORLD.read_text().replace("<child>rod<", "<child>stick<"))
    assert (verdict(WORLD).strip(), "Valid" in verdict(broken)) == ("Valid.", False)


def test_the_bridge_joins_the_worlds_topics_to_the_controllers():
    world = ElementTree.parse(WORLD).find("world")
    model, joint = world.find("model").get("name"), world.findtext("model/plugin/joint_name")
    bridge = yaml.safe_load(BRIDGE.read_text())
    assert {e["gz_topic_name"]: (e["gz_type_name"], e["direction"]) for e in bridge} == {
        "/clock": ("gz.msgs.Clock", "GZ_TO_ROS"),
        f"/world/{world.get('name')}/model/{model}/joint_state": ("gz.msgs.Model", "GZ_TO_ROS"),
        f"/model/{model}/joint/{joint}/cmd_force": ("gz.msgs.Double", "ROS_TO_GZ"),
    }
    settings = load_settings(SETTINGS)
    bridged = {entry["ros_topic_name"]: entry["ros_type_name"] for entry in bridge}
    used = {signal.partition(":")[0] for signal in settings.state + settings.command}
    assert settings.topic_types == {topic: bridged[topic] for topic in used}
