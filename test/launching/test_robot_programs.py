import json
from pathlib import Path

import pytest
from support.recorded_runs import CONFIG, EVENTS, Session

from arslo_ros.analysis.replay.settings import shadow_settings
from arslo_ros.errors import ArsloError
from arslo_ros.launching.robot_programs import hardware_commands, replay_commands
from arslo_ros.settings.files import load_settings

LIMITS = {"input_limit": 5, "state_limit": [1, None]}


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def config(**changes):
        Path("robot.yaml").write_text(json.dumps(CONFIG | changes))
        return "robot.yaml"

    return config


def test_hardware_gets_a_controller_and_a_guard_with_the_same_settings(config, tmp_path):
    commands = hardware_commands(config(**LIMITS), use_sim_time="True", record="run")
    assert list(commands) == ["arslo_controller", "arslo_guard", "recorder"]
    for words in commands.values():
        assert {f'config:="{tmp_path}/robot.yaml"', "use_sim_time:=true"} <= set(words)


def test_shadow_mode_needs_neither_limits_nor_guard(config):
    assert list(hardware_commands(config(shadow=True))) == ["arslo_controller"]


@pytest.mark.parametrize(
    ("changes", "arguments", "message"),
    [
        ({}, {}, "robot.yaml: hardware needs limits. Add input_limit, .*, and state_limit"),
        (LIMITS | {"input_limit": [None]}, {}, "Add input_limit"),
        (LIMITS | {"state_limit": [None, None]}, {}, "Add state_limit"),
        (
            LIMITS | {"interface": "effort", "listener": "forward_position_controller"},
            {},
            "for effort, and by its name forward_position_controller would take them for position",
        ),
        (LIMITS, {"record": "."}, "exists already"),
        (LIMITS, {"use_sim_time": "maybe"}, "give true or false"),
    ],
)
def test_hardware_is_refused_before_anything_starts(config, changes, arguments, message):
    with pytest.raises(ArsloError, match=message):
        hardware_commands(config(**changes), **arguments)


def test_a_replay_shadows_and_leaves_the_robots_checkpoint_alone(tmp_path):
    bag = str(Session(checkpoint="/data/robot.json").run(3).write(tmp_path / "bag"))
    commands = replay_commands(shadow_settings(bag, None, None), bag, tmp_path, rate="2")
    assert "rate:=2.0" in commands["player"]
    written = load_settings(tmp_path / "settings.yaml")
    assert (written.shadow, written.checkpoint, written.seed) == (True, None, 3)
    assert written.topic_types["/command"] == "std_msgs/msg/Float64MultiArray"
    with pytest.raises(ArsloError, match="rate: got 'fast'"):
        replay_commands(written, bag, tmp_path, rate="fast")


def test_a_replay_names_what_the_bag_lacks(tmp_path, config):
    bag = str(Session().run(3).write(tmp_path / "bag", lambda topic, _: topic != EVENTS))
    with pytest.raises(ArsloError, match="holds no settings"):
        shadow_settings(bag, None, None)
    with pytest.raises(ArsloError, match="no topic '/commands'; did you mean /command"):
        shadow_settings(bag, config(command=["/commands:data[0]"]), None)
