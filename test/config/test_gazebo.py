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
from arslo_ros.launching.gazebo_start import RUNNING
from arslo_ros.launching.tether import TETHER
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.judge import run_under_initial_gain, step_costs
from arslo_ros.plants.options import plant_options
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.files import load_settings, read_mapping

SPAN = 2000  # physics steps, 8 s, over which a cost is judged
PATIENCE = 400  # a busy machine loses samples, and slows Gazebo's clock


@pytest.fixture
def launched(bridge, tmp_path):  # noqa: F811
    """Starts what gazebo.launch.py does, in its order. Yields the world and the joints' states."""
    from support.ros import ros_world

    @contextmanager
    def launch(world, *parameters):
        from sensor_msgs.msg import JointState

        run = plan_gazebo(CONFIG, world=world, gui="false")
        with ros_world(tmp_path) as ros, patch.dict(os.environ, run.variables):
            messages = ros.listen(JointState, "/joint_states")
            ros.run([*bridge, "--ros-args", "-p", f"config_file:={run.bridge}"])
            ros.controller = ros.run([*run.nodes["arslo_controller"], *parameters])
            ros.wait_for(lambda: "active" in ros.controller.output, "the controller")
            with patch.dict(os.environ, run.gazebo_variables):
                started = {name: ros.run([*TETHER, *words]) for name, words in run.gazebo.items()}
            ros.wait_for(lambda: RUNNING in started["gazebo_start"].output, "the loop", PATIENCE)
            ros.guard = ros.run(run.nodes["arslo_guard"])
            ros.wait_for(lambda: messages and messages[-1].header.stamp.sec >= 2, "2 s", PATIENCE)
            assert "stopped" not in ros.controller.output, ros.controller.output
            yield ros, messages

    return launch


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


def test_gazebo_stands_still_until_every_command_has_come_through(bridge, tmp_path):  # noqa: F811
    from support.ros import ros_world

    with ros_world(tmp_path) as ros:
        from sensor_msgs.msg import JointState
        from std_msgs.msg import Float64

        def has_run_under(*joints):
            for joint in joints:
                torques[joint].publish(Float64(data=0.0))
            return any(m.header.stamp.sec or m.header.stamp.nanosec for m in messages)

        joints = ("waist", "shoulder", "elbow")
        torques = {j: ros.node.create_publisher(Float64, f"/{j}/torque", 1) for j in joints}
        messages = ros.listen(JointState, "/joint_states")
        run = plan_gazebo(CONFIG, world="arm", gui="false")
        with patch.dict(os.environ, run.variables):
            ros.run([*bridge, "--ros-args", "-p", f"config_file:={run.bridge}"])
        with patch.dict(os.environ, run.gazebo_variables):
            for words in run.gazebo.values():
                ros.run([*TETHER, *words])
        ros.wait_for(lambda: has_run_under(*joints[:2]) or len(messages) > 750, "3 s of states")
        assert not has_run_under()
        ros.wait_for(lambda: has_run_under(*joints), "Gazebo to run")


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
