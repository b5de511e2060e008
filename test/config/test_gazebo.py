"""The shipped Gazebo files, with a real `gz sim` server that runs in real time."""

import os
import subprocess
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np
import pytest
import yaml
from support.gazebo import CONFIG, bridge, gazebo  # noqa: F401

from arslo_ros.launching.gazebo_programs import plan_gazebo
from arslo_ros.launching.tether import TETHER
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.judge import run_under_initial_gain, step_costs
from arslo_ros.plants.options import plant_options
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.files import load_settings, read_mapping

SPAN = 2000  # physics steps, 8 s, over which a cost is judged
START = 500  # physics steps, in which such a drop shows
PATIENCE = 400  # a busy machine loses samples, and slows Gazebo's clock


@pytest.fixture
def launched(bridge, tmp_path):  # noqa: F811
    """Starts what gazebo.launch.py does, in its order. Yields the world and the joints' states."""
    from support.ros import ros_world

    @contextmanager
    def attempt(world, *parameters):
        from sensor_msgs.msg import JointState

        run = plan_gazebo(CONFIG, world=world, gui="false")
        with ros_world(tmp_path) as ros, patch.dict(os.environ, run.variables):
            messages = ros.listen(JointState, "/joint_states")
            ros.run([*bridge, "--ros-args", "-p", f"config_file:={run.bridge}"])
            ros.guard = ros.run(run.nodes["arslo_guard"])
            ros.controller = ros.run([*run.nodes["arslo_controller"], *parameters])
            ros.wait_for(lambda: "active" in ros.controller.output, "the controller")
            ros.wait_for(lambda: _is_bridged(ros.node), "the bridge")
            with patch.dict(os.environ, run.gazebo_variables):
                ros.run([*TETHER, *run.gazebo["gazebo"]])
            ros.wait_for(lambda: len(messages) > START, "Gazebo", PATIENCE)
            yield ros, messages

    @contextmanager
    def launch(*arguments):
        # On a busy machine, Gazebo can drop a model before its first commands have got through.
        for left in reversed(range(4)):
            with attempt(*arguments) as (ros, messages):
                if not (left and "stopped" in ros.controller.output):
                    assert "stopped" not in ros.controller.output, ros.controller.output
                    yield ros, messages
                    return

    return launch


def _is_bridged(node):
    listeners = node.get_subscriptions_info_by_topic("/joint_states")
    heard = any(listener.node_name == "arslo_controller" for listener in listeners)
    return heard and node.count_publishers("/joint_states")


def _rows(messages):
    return np.array([[*m.position, *m.velocity, *m.effort] for m in messages])


@pytest.mark.parametrize(
    ("plant", "file"),
    [("gazebo_cartpole", "gazebo_bridge.yaml"), ("gazebo_arm", "gazebo_arm_bridge.yaml")],
)
def test_the_launch_and_the_plant_have_one_controller_whose_topics_are_bridged(plant, file):
    given, settings = (
        read_mapping(CONFIG / f"{plant}.yaml"),
        load_settings(CONFIG / f"{plant}.yaml"),
    )
    assert plant_options(plant).controller.items() <= given.items()
    entries = yaml.safe_load((CONFIG / file).read_text())
    bridged = {entry["ros_topic_name"]: entry["ros_type_name"] for entry in entries}
    used = {signal.partition(":")[0] for signal in settings.state + settings.command}
    assert settings.topic_types == {topic: bridged[topic] for topic in used}


def test_the_cart_pole_is_learned_and_its_wind_outlasts_a_reset(launched, gazebo):  # noqa: F811
    simulation = Simulation("gazebo_cartpole")
    settings = controller_settings(simulation)
    alone = step_costs(settings, 0, *run_under_initial_gain(simulation, settings, 2000)).mean()
    # A model with history needs unbroken runs of steps, which a busy machine seldom gives.
    with launched("cartpole", "-p", "history:=0") as (ros, messages):
        ros.wait_for(lambda: "warm-up is over" in ros.controller.output, "a gain", PATIENCE)
        for end in range(len(messages) + SPAN, len(messages) + 20 * SPAN, SPAN // 4):
            ros.wait_for(lambda end=end: len(messages) >= end, "the run")
            rows = _rows(messages[end - SPAN : end])
            if (cost := step_costs(settings, 0, rows[:, :4], rows[:, 4:5]).mean()) < alone / 2:
                break
        assert cost < alone / 2, ros.controller.output
        assert (abs(_rows(messages)).max(axis=0)[:5] <= [*settings.state_limit, 20]).all()
        said = ros.controller.output + ros.guard.output
        assert not any(text in said for text in ("no controller", "waiting for", "/clock"))

        # With no force, only the wind can topple a pole that is put back upright.
        ros.controller.end()
        ros.guard.end()
        messages.clear()
        request = ["--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean"]
        words = [gazebo, "service", "-s", "/world/cartpole/control", *request]
        subprocess.run([*words, "--timeout", "60000", "--req", "reset: {all: true}"], check=True)

        def toppled():
            return any(m.header.stamp.sec < 10 and abs(m.position[1]) > 0.5 for m in messages[-9:])

        ros.wait_for(toppled, "the pole to fall after the reset")


def test_the_arm_is_held_and_then_follows_its_laps(launched, tmp_path):
    (tmp_path / "soon.yaml").write_text("model: gazebo_arm\nsteps: 250\ncycle: 3")
    with launched("arm") as (ros, messages):
        ros.start("laps", plant=tmp_path / "soon.yaml")
        ros.wait_for(lambda: "trajectory: started" in ros.controller.output, "a lap", PATIENCE)
        for side in (0.3, -0.3):
            ros.wait_for(lambda s=side: messages[-1].position[0] / s > 1, "a swing", PATIENCE)
        assert "stopped" not in ros.controller.output
        assert abs(_rows(messages)[:, 1:3]).max() < 1  # left alone it would have dropped further
