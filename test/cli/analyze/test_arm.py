"""From a recording of today's controller to a law, judged on the simulated arm at other moves."""

import re
import shlex
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from support.machines.arm_logs import TOPIC, arm_at_work, logged, write_columns, write_states
from support.recordings import ROS2, analyze_json, joint_state, write_bag

from arslo_ros import Arslo, load_law
from arslo_ros.benchmark.arms.recorded import exported_law
from arslo_ros.benchmark.arms.rivals import todays_law
from arslo_ros.cli.main import main

pytest.importorskip("mujoco", reason="needs the arms extra")
pytest.importorskip("pinocchio", reason="needs the arms extra")
pytestmark = pytest.mark.slow


def recording(name):
    with arm_at_work(name) as (trial, config):
        earlier = trial.at_another_job()
        log, joints = logged(earlier, todays_law(earlier)), trial.arm.joints
        bag = write_states(config.parent / "before", joints, log, trial.spec.interface)
        yield SimpleNamespace(trial=trial, config=config, log=log, bag=bag, joints=joints)


@pytest.fixture(scope="module")
def desk():
    yield from recording("desk4_position")


@pytest.fixture(scope="module")
def planar():
    yield from recording("planar2_effort")


@pytest.fixture(scope="module")
def stacker():
    yield from recording("stacker3_velocity")


def as_csv(arm, path, kind="command", scale=1.0, rows=slice(None)):
    times, states, references, commands = (each[rows] for each in arm.log)
    names = [f"{joint}_{each}" for each in ("position", "ref", kind) for joint in arm.joints]
    q = states[:, : len(arm.joints)]
    return write_columns(path, ["time", *names], times, q, references, scale * commands)


def refusal(capsys, *words):
    assert main(["analyze", *map(str, words)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    return line


@pytest.mark.parametrize("name", ["desk", "planar", "stacker"])
def test_the_law_does_on_new_moves_what_was_predicted(request, capsys, tmp_path, name):
    arm, law, start = request.getfixturevalue(name), tmp_path / "law.json", tmp_path / "start.json"
    found = analyze_json(
        capsys, arm.bag, "--config", arm.config, "--law", law, "--checkpoint", start
    )
    errors, trial = found["outcome"]["errors"], arm.trial
    assert (found["outcome"]["tone"], errors["unit"], errors["is_predicted"]) == (
        "good",
        "mm",
        True,
    )
    today, ours = trial.run(todays_law(trial)), trial.run(exported_law(trial, law))
    predicted = errors["after"]["plain"] / errors["before"]["plain"]
    assert ours.tool < today.tool / 3 and 0.5 < ours.tool / today.tool / predicted < 2
    learned_on = load_law(law).learned_on
    assert [learned_on[key] for key in ("has_model", "has_gain", "had_trial")] == [
        True,
        False,
        False,
    ]
    controller = Arslo.from_file(arm.config)
    controller.load(start)
    controller.export(tmp_path / "again.json")
    assert (
        controller.phase == "learning" and (tmp_path / "again.json").read_text() == law.read_text()
    )


def test_the_command_that_it_prints_gives_the_law_and_the_next_compares(desk, capsys, tmp_path):
    first = ["analyze", str(desk.bag), "--config", str(desk.config)]
    assert main(first) == 0
    words = shlex.split(capsys.readouterr().out.strip().splitlines()[-1])
    assert main(words[words.index("analyze") :]) == 0
    assert "--after NEW_RECORDING" in capsys.readouterr().out
    law = exported_law(desk.trial, words[-1])
    after = write_states(tmp_path / "after", desk.joints, logged(desk.trial, law))
    outcome = analyze_json(capsys, *first[1:], "--after", after)["outcome"]
    assert outcome["tone"] == "good" and not outcome["errors"]["is_predicted"]
    assert outcome["errors"]["after"]["path"] < outcome["errors"]["before"]["path"] / 2
    assert analyze_json(capsys, after, *first[2:], "--after", desk.bag)["outcome"]["tone"] == "bad"
    assert "exists" in refusal(capsys, *first[1:], "--law", words[-1])


def test_gains_that_did_not_run_are_named(planar, capsys):
    given = yaml.safe_load(planar.config.read_text("utf-8"))
    stiffer = planar.config.with_name("stiffer.yaml")
    stiffer.write_text(yaml.safe_dump(given | {"initial_kp": [2 * k for k in given["initial_kp"]]}))
    outcome = analyze_json(capsys, planar.bag, "--config", stiffer)["outcome"]
    assert outcome["tone"] == "doubtful"
    joint, ran = re.search(r"on (\w+), kp .* about ([\d.]+)", outcome["remarks"][-1]).groups()
    assert float(ran) == pytest.approx(given["initial_kp"][planar.joints.index(joint)], rel=0.1)


def test_currents_that_pass_for_efforts_give_no_law_until_they_are_scaled(planar, capsys, tmp_path):
    words = [as_csv(planar, tmp_path / "log.csv", "effort", 0.1), "--config", planar.config]
    assert "--input-scale" in refusal(capsys, *words, "--law", tmp_path / "law.json")
    assert not (tmp_path / "law.json").exists()
    assert analyze_json(capsys, *words, "--input-scale", 10)["outcome"]["tone"] == "good"
    carried = planar.config.with_name("carried.yaml")
    given = yaml.safe_load(planar.config.read_text("utf-8"))
    carried.write_text(yaml.safe_dump(given | {"gravity_compensated": True}))
    assert "the weight that the drives carry" in refusal(capsys, *words[:2], carried)


def test_a_law_that_would_gain_nothing_is_not_written(desk, capsys, tmp_path):
    times, _, references, commands = desk.log
    sway = 0.02 * np.sin(np.outer(times, [5.0, 6.1, 7.3, 8.7]))  # which no command explains
    log = times, references + sway, references, commands
    bag = write_states(tmp_path / "bag", desk.joints, log)
    assert "no law" in refusal(capsys, bag, "--config", desk.config, "--law", tmp_path / "law.json")
    assert not (tmp_path / "law.json").exists()


def test_bad_input_gets_one_message(desk, capsys, tmp_path):
    short, config = as_csv(desk, tmp_path / "short.csv", rows=slice(400)), ["--config", desk.config]
    slow = as_csv(desk, tmp_path / "slow.csv", rows=slice(None, None, 5))
    names = ["time", *(f"{joint}_position" for joint in desk.joints)]
    bare = write_columns(tmp_path / "bare.csv", names, desk.log[0], desk.log[2])
    for words, message in [
        ([short, *config], "too little continuous motion"),
        ([bare, *config], "the references of j1, j2, j3, j4 are not found"),
        ([slow, *config], "comes only every 0.1 s"),
        ([desk.bag, "--law", tmp_path / "law.json"], "--law needs an arm's configuration"),
        ([desk.bag, *config, "--after", short, "--law", tmp_path / "l"], "leave --after out"),
        ([desk.bag, *config, "--after", short, "--report", short, "--force"], "never changed"),
    ]:
        assert message in refusal(capsys, *words)


def test_a_listing_proposes_a_controllers_signals_by_joint_name(planar, capsys):
    listing = analyze_json(capsys, planar.bag)
    words = shlex.split(listing["command"])
    assert set(words[-1].split(",")) == {f"{TOPIC}:{j}.output.effort" for j in planar.joints}
    assert set(words[-3].split(",")) == {f"{TOPIC}:{j}.position" for j in planar.joints}
    assert "--law" in listing["warnings"][0]


@pytest.mark.parametrize("topic", ["/cartesian_control/tool_pose", "/arm/command/pose"])
def test_a_tools_pose_is_not_proposed_as_the_input(capsys, tmp_path, topic):
    kinds = {name: ROS2.types[f"geometry_msgs/msg/{name}"] for name in ("Point", "Quaternion")}
    messages = []
    for time in 1000 + 0.02 * np.arange(50):
        state = joint_state(time, arm=(np.sin(time), np.cos(time)))
        place = kinds["Point"](np.sin(time), 0.0, 0.0), kinds["Quaternion"](0.0, 0.0, 0.0, 1.0)
        pose = ROS2.types["geometry_msgs/msg/Pose"](*place)
        messages += [("/joint_states", time, state), (topic, time, pose)]
    listing = analyze_json(capsys, write_bag(tmp_path / "bag", messages))
    assert listing["command"].endswith("arm.velocity --input TOPIC:FIELD")


@pytest.mark.parametrize("name", ["desk", "planar"])
def test_observing_a_moving_setpoint_gives_an_untried_model_and_no_gain(request, tmp_path, name):
    arm, law = request.getfixturevalue(name), tmp_path / "law.json"
    controller, trial = Arslo.from_file(arm.config), arm.trial
    wanted = trial.at_another_job().reference
    for setpoint, state, command in zip(wanted, arm.log[1], arm.log[3], strict=False):
        controller.setpoint = setpoint
        controller.observe(state, command)
    controller.export(law)
    learned_on = load_law(law).learned_on
    assert [learned_on[key] for key in ("has_model", "has_gain", "had_trial")] == [
        True,
        False,
        False,
    ]
    assert trial.run(exported_law(trial, law)).tool < trial.run(todays_law(trial)).tool / 3
