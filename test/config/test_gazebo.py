"""The Gazebo files: valid for sdformat, consistent with each other, and controllable in DART."""

import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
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


def test_in_real_time_on_dart_the_controller_halves_the_cost_within_the_limits(tmp_path):
    pytest.importorskip("dartpy", reason="needs dartpy")
    from support import dart_world
    from support.ros import ros_world

    settings = load_settings(SETTINGS)
    twin = dart_world.DartWorld(WORLD)
    span = round(SPAN_SECONDS / twin.step_size)
    alone = _under_the_initial_gain(twin, settings, MOST_SPANS * span)
    weights = [*np.diag(settings.state_cost), *np.diag(settings.input_cost)]
    with ros_world(tmp_path) as ros:
        from sensor_msgs.msg import JointState

        messages = ros.listen(JointState, "/joint_states")
        ros.start("arslo_guard", config=SETTINGS, use_sim_time=True)
        controller = ros.start("arslo_controller", config=SETTINGS, use_sim_time=True)
        ros.wait_for(lambda: "active" in controller.output, "the controller")
        ros.run([sys.executable, dart_world.__file__, WORLD, BRIDGE])
        # Two spans are enough, unless a busy machine keeps sending the controller back to K0.
        for end in range(2 * span, len(alone) + 1, span):
            ros.wait_for(lambda end=end: len(messages) >= end, "the run", timeout=300)
            learned = np.array([[*m.position, *m.velocity, m.effort[0]] for m in messages])
            cost, initial_cost = (
                (rows[end - span : end] ** 2 @ weights).mean() for rows in (learned, alone)
            )
            if cost < initial_cost / 2:
                break
    peaks = np.abs(learned).max(axis=0)
    print(f"span {end // span}: cost {cost:.4g}, K0 alone {initial_cost:.4g}, peaks {peaks}")
    assert cost < initial_cost / 2, controller.output
    assert (peaks <= [*settings.state_limit, *settings.input_limit]).all()


def _under_the_initial_gain(world, settings, steps):
    rows = []
    for step in range(steps):
        if step % round(settings.period / world.step_size) == 0:
            world.force = float(np.dot(settings.initial_gain[0], world.state))
        world.step()
        rows.append([*world.state, world.force])
    return np.array(rows)
