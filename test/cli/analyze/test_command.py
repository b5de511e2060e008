import shlex
import subprocess
import sys

import numpy as np
import pytest
import yaml
from support.recorded_runs import SAMPLE, Session
from support.recordings import (
    COMMAND,
    STATES,
    A,
    B,
    K,
    analyze_json,
    robot_messages,
    shared_recording,
    simulate,
    write_bag,
    write_csv,
)

from arslo_ros import Arslo
from arslo_ros.cli.main import main
from arslo_ros.settings.files import load_settings

COLUMNS = ["--state", "position,velocity", "--input", "torque"]
COSTS = ["--state-cost", "1", "--input-cost", "0.1"]
SIGNALS = {"state": STATES, "command": [COMMAND]}
NODE = SIGNALS | {"period": 0.02, "initial_gain": K.tolist(), "state_cost": 1, "input_cost": 0.1}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_csv(tmp_path / "run.csv", *simulate(400))
    (tmp_path / "node.yaml").write_text(yaml.safe_dump(NODE))


@pytest.fixture
def bag(tmp_path):
    return write_bag(tmp_path / "bag", robot_messages(*simulate(400)))


def suggested(capsys, recording):
    return analyze_json(capsys, *shlex.split(analyze_json(capsys, recording)["command"])[2:])


@pytest.mark.slow
def test_bag_and_csv_of_one_run_agree_with_the_plant(capsys, bag):
    from_csv = analyze_json(capsys, "run.csv", *COLUMNS, *COSTS)
    from_bag = analyze_json(capsys, bag, "--config", "node.yaml")
    assert (from_csv["samples"], from_csv["period"], from_csv["warnings"]) == (400, 0.02, [])
    for key, truth in (("A", A), ("B", B), ("offset", 0)):
        np.testing.assert_allclose(from_bag[key], from_csv[key], atol=1e-9)
        assert (np.abs(np.subtract(from_csv[key], truth)) < from_csv["uncertainty"][key]).all()
    assert from_csv["recommendation"]["certified"]


def test_a_configuration_needs_only_the_signals(capsys, bag, tmp_path):
    (tmp_path / "signals.yaml").write_text(yaml.safe_dump(SIGNALS))
    found = analyze_json(capsys, bag, "--config", "signals.yaml")
    assert found["conclusive"] and found["recommendation"] is None and found["period"] == 0.02


@pytest.mark.slow
def test_with_no_signals_it_prints_a_command_that_works(capsys, bag):
    assert suggested(capsys, bag)["state"] == STATES
    assert suggested(capsys, "run.csv")["command"] == ["torque"]
    assert main(["analyze", str(bag)]) == 0
    assert "arm.position arm.velocity" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["heater", "MotorPWM"])
def test_a_step_test_that_begins_with_a_long_rest_is_listed_with_its_signals(
    capsys, tmp_path, name
):
    x, u = (np.pad(each, ((2000, 0), (0, 0))) for each in simulate(50))
    listed = analyze_json(capsys, write_csv(tmp_path / "rest.csv", x, u, f"time,a,b,{name}"))
    assert listed["command"].endswith(f"--state a,b --input {name}")


def test_a_reference_is_not_offered_as_a_state(capsys, tmp_path):
    path = write_csv(tmp_path / "tracking.csv", *simulate(50), "time,TargetAngle,angle,u")
    assert analyze_json(capsys, path)["command"].endswith("--state angle --input u")


def test_names_stay_text_in_the_terminal(capsys, tmp_path):
    write_csv(tmp_path / "odd.csv", *simulate(400), "time,[/red]a,b\x1b[2J,u")
    for options in ([], ["--state", "[/red]a,b\x1b[2J", "--input", "u"]):
        assert main(["analyze", "odd.csv", *options]) == 0
        output = capsys.readouterr().out
        assert "[/red]a" in output and "\x1b" not in output


@pytest.mark.slow
def test_a_warm_start_skips_warm_up(capsys, bag):
    found = analyze_json(capsys, bag, "--config", "node.yaml", "--checkpoint", "start.json")
    controller = Arslo.from_settings(load_settings("node.yaml"))
    controller.load("start.json")
    assert controller.phase == "learning"
    np.testing.assert_allclose(controller.gain, found["recommendation"]["gain"], atol=0.15)


@pytest.mark.slow
def test_a_csvs_columns_stand_for_the_nodes_signals_in_a_warm_start(capsys, bag):
    words = ["--config", "node.yaml", "--checkpoint"]
    assert main(["analyze", "run.csv", *COLUMNS, *words, "csv.json"]) == 0
    assert f"Column torque stands for {COMMAND}." in capsys.readouterr().out
    analyze_json(capsys, bag, *words, "bag.json")
    from_csv, from_bag = (Arslo.from_settings(load_settings("node.yaml")) for _ in range(2))
    from_csv.load("csv.json")
    from_bag.load("bag.json")
    assert from_csv.phase == "learning"
    np.testing.assert_allclose(from_csv.gain, from_bag.gain, atol=1e-6)
    assert main(["analyze", "run.csv", "--state", "position", *words, "short.json"]) == 2
    assert "one column for each" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("lost", [None, SAMPLE])
def test_a_final_stop_comes_first_and_ends_the_data(capsys, tmp_path, lost):
    session = Session(initial_gain=[[0.5, 0.5]], state_limit=3).run(300)
    bag = session.write(tmp_path / "own", lambda topic, _: topic != lost)
    found = analyze_json(capsys, bag, "--report", "report.html")
    stop = next(int(row[0]) for row in session.on(SAMPLE) if np.abs(row[2:4]).max() > 3)
    assert found["verdict"].startswith(f"The controller stopped at step {stop}: ")
    assert "sign" in found["verdict"] and stop <= found["samples"] <= stop + 1
    assert "The controller stopped" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_stop_before_any_data_is_named(capsys, tmp_path):
    session = Session()
    session.controller.stop("the door is open")
    assert main(["analyze", str(session.run(50).write(tmp_path / "own")), "--start", "0"]) == 2
    assert "stopped at step 0: the door is open" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("shadow", [False, True])
def test_a_stop_that_was_undone_or_a_shadows_cuts_nothing(capsys, tmp_path, shadow):
    session = Session(shadow=shadow).run(50)
    session.controller.stop()
    if not shadow:
        session.run(10).controller.reset()
    found = analyze_json(capsys, session.run(50).write(tmp_path / "own"), "--start", "0")
    assert found["samples"] == len(session.on(SAMPLE)) and "stopped" not in found["verdict"]


@pytest.mark.slow
@pytest.mark.parametrize("option", [["--start", "0"], ["--end", "20"], ["--history", "0"]])
def test_an_option_starts_an_analysis_or_is_said_to_be_unused(capsys, tmp_path, bag, option):
    own = Session().run(50).write(tmp_path / "own")
    assert "verdict" in analyze_json(capsys, own, *option)
    assert "topics" in analyze_json(capsys, own)
    for other in (bag, "run.csv"):
        assert f"Not used: {option[0]}." in analyze_json(capsys, other, *option)["warnings"][0]


def test_data_that_cannot_tell_give_no_warm_start(capsys, tmp_path):
    bag = write_bag(tmp_path / "bag", robot_messages(*simulate(400, excitation=0.0)))
    assert main(["analyze", str(bag), "--config", "node.yaml", "--checkpoint", "start.json"]) == 2
    assert "no checkpoint is written. Closed loop" in capsys.readouterr().err
    assert not (tmp_path / "start.json").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["absent.csv"], "no such file"),
        (["run.csv", "--state", "position"], "both --state and --input"),
        (["run.csv", "--state", "postion", "--input", "torque"], "did you mean position"),
        (["run.csv", "--state", "torque", "--input", "torque"], "both a state and an input"),
        (["run.csv", "--state", ",", "--input", "torque"], "give a list of signals"),
        (["run.csv", "--state", ",".join(map(str, range(101))), "--input", "u"], "the limit"),
        (["run.csv", *COLUMNS, "--history", "-1"], "history"),
        (["run.csv", *COLUMNS, "--period", "0"], "period"),
        (["run.csv", *COLUMNS, "--period", "1e-4"], "longer --period"),
        (["run.csv", *COLUMNS, "--period", "100"], "too few samples"),
        (["run.csv", *COLUMNS, "--start", "99"], "too few samples"),
        (["run.csv", *COLUMNS, "--state-cost", "1"], "input_cost: missing"),
        (["run.csv", *COLUMNS, "--checkpoint", "new.json"], "whole configuration"),
        (["run.csv", "--config", "node.yaml", "--history", "1", "--checkpoint", "c"], "refuse"),
        (["run.csv", *COLUMNS, "--report", "run.csv", "--force"], "never changed"),
        (["run.csv", *COLUMNS, "--report", "node.yaml"], "--force"),
        (["run.csv", *COLUMNS, "--report", "absent/report.html"], "folder that exists"),
    ],
)
def test_bad_input_gets_one_message_and_loses_nothing(capsys, tmp_path, words, message):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["analyze", *words]) == 2
    output = capsys.readouterr()
    assert message in output.err and output.err.count("\n") == 1 and not output.out
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.slow
@pytest.mark.parametrize("steps", [2, 7])
def test_a_report_of_almost_nothing_replaces_an_earlier_one(capsys, tmp_path, steps):
    write_csv(tmp_path / "short.csv", *simulate(steps))
    (tmp_path / "report.html").write_text('<meta name="generator" content="arslo analyze">')
    found = analyze_json(capsys, "short.csv", *COLUMNS, *COSTS, "--report", "report.html")
    assert found["warnings"][0] in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert found["warnings"][0].startswith("Too few samples")


@pytest.mark.slow
def test_it_needs_no_ros(bag):
    script = "import sys; sys.modules['rclpy'] = None; from arslo_ros.cli.main import main; "
    script += f"sys.exit(main(['analyze', {str(bag)!r}, '--config', 'node.yaml']))"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.startswith("The plant is identified")


def test_the_dashing_bag_counts_all_seven_and_names_why_they_do_not_decode(capsys, tmp_path):
    listing = analyze_json(capsys, shared_recording("dashing_v1", tmp_path))
    assert listing["messages"] == 7 and "has no definition" in listing["warnings"][0]


def test_service_events_are_counted_apart(capsys, tmp_path):
    listing = analyze_json(capsys, shared_recording("services_mcap", tmp_path))
    assert (listing["messages"], listing["service_events"], listing["warnings"]) == (2, 8, [])


@pytest.mark.slow
@pytest.mark.parametrize("history", [[], ["--history", "0"]])
def test_the_pendulums_fit_is_numpys_and_is_not_believed(capsys, tmp_path, history):
    path = shared_recording("pendulum_csv", tmp_path) / "data_measured.csv"
    found = analyze_json(capsys, path, *COLUMNS, *COSTS, *history)
    data = np.loadtxt(path, delimiter=",", skiprows=1)
    regressors = np.c_[data[:-1, 1:], np.ones(len(data) - 1)]
    expected = np.linalg.lstsq(regressors, data[1:, 1:3], rcond=None)[0].T
    np.testing.assert_allclose(np.c_[found["A"], found["B"], found["offset"]], expected, atol=1e-10)
    assert found["warnings"][0].startswith("One linear model does not describe")
    assert found["recommendation"] is None


@pytest.mark.slow
@pytest.mark.parametrize("period", [[], ["--period", "0.01"]])
def test_the_acrobot_is_resampled_and_known_for_closed_loop(capsys, tmp_path, period):
    path = shared_recording("acrobot_lqr_csv", tmp_path) / "trajectory.csv"
    signals = ["--state", "pos_meas1,pos_meas2,vel_meas1,vel_meas2", "--input", "tau_con2"]
    found = analyze_json(capsys, path, *signals, *COSTS, *period)
    assert found["sampling"].startswith("Resampled")
    assert found["samples"] * found["period"] == pytest.approx(9.96, abs=0.02)
    assert "cannot tell A from B" in found["warnings"][0] and found["recommendation"] is None


@pytest.mark.slow
def test_the_turtlebots_clocks_are_aligned(capsys, tmp_path):
    path = shared_recording("turtlebot3_db3", tmp_path)
    found = suggested(capsys, path)
    assert (found["samples"], found["period"]) == (463, 0.034)
    assert found["warnings"][0].startswith("Thin excitation")
    signals = ["--state", "/odom:twist.twist.angular.z", "--input", "/cmd_vel:angular.z"]
    turning = analyze_json(capsys, path, *signals)
    ((a,),), ((b,),) = turning["A"], turning["B"]
    assert b / (1 - a) == pytest.approx(1, abs=0.2)  # in the end it turns as fast as it is told


def test_turtlesim_is_read_by_its_own_definitions_with_commands_held(capsys, tmp_path):
    signals = ["--state", "/turtle1/pose:theta", "--input", "/turtle1/cmd_vel:angular.z"]
    found = analyze_json(capsys, shared_recording("turtlesim_mcap", tmp_path), *signals)
    assert found["samples"] > 1000
    assert 0 < found["B"][0][0] < found["period"]  # the turtle obeys a command for a second only


@pytest.mark.slow
def test_a_gain_that_is_fitted_is_labelled_so_though_the_repairs_were_undone(capsys, tmp_path):
    x, u, rng = np.zeros((3000, 2)), np.zeros((3000, 1)), np.random.default_rng(0)
    for t in range(len(x) - 1):  # a pendulum that swings widely
        u[t] = 8 * np.sin(0.04 * t) + 3 * rng.standard_normal() - x[t] @ [2.0, 1.0]
        speed = x[t, 1] + 0.02 * (u[t, 0] - 6 * np.sin(x[t, 0])) + 0.002 * rng.standard_normal()
        x[t + 1] = x[t, 0] + 0.02 * speed, speed
    x[1500, 1] += 30
    path = write_csv(tmp_path / "swing.csv", x[:-1], u[:-1])
    assert main(["analyze", str(path), *COLUMNS]) == 0
    printed = capsys.readouterr().out
    assert "Fitted to the commands" in printed and "from its events" not in printed
