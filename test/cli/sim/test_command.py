"""`arslo sim` as a user runs it: real processes, over DDS."""

import importlib.util
import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov

from arslo_ros import load_law
from arslo_ros.cli.main import main
from arslo_ros.lqr.history import history_of, with_history
from arslo_ros.plants.catalog import linear_plant
from arslo_ros.plants.simulation import Simulation

needs_ros = pytest.mark.skipif(not importlib.util.find_spec("rclpy"), reason="needs the ros extra")
ARSLO_SIM = [sys.executable, "-m", "arslo_ros.cli.main", "sim"]


@pytest.fixture
def in_folder(tmp_path):
    """The keywords that run a process in `tmp_path`, with its temporary files there too."""
    (tmp_path / "tmp").mkdir()
    return {"cwd": tmp_path, "env": {**os.environ, "TMPDIR": str(tmp_path / "tmp")}, "text": True}


def sim(in_folder, *words):
    return subprocess.run([*ARSLO_SIM, *words], capture_output=True, timeout=400, **in_folder)


def processes_in(folder):
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if (process / "cwd").readlink() == folder:
                found.append(process.name)
        except OSError:
            continue
    return found


@pytest.mark.slow
@needs_ros
def test_the_default_demo_ends_within_five_percent_of_the_optimum(in_folder, tmp_path):
    done = sim(in_folder, "--json")
    assert done.returncode == 0, done.stderr
    result, plant = json.loads(done.stdout), linear_plant("cartpole")
    K = np.array(result["gain"])
    A, B = with_history(plant.A, plant.B, history_of(K, 4))
    Q, W = (np.pad(M, (0, len(A) - 4)) for M in (plant.Q, plant.W))
    spread = solve_discrete_lyapunov(A + B @ K, W)
    optimum = np.trace(solve_discrete_are(plant.A, plant.B, plant.Q, plant.R) @ plant.W)
    ratio = np.trace((Q + K.T @ plant.R @ K) @ spread) / optimum
    assert result["cost_ratio"] == pytest.approx(ratio)
    assert ratio < 1.05
    assert (result["plant"], result["optimal_cost"]) == ("cartpole", pytest.approx(optimum))
    assert {"seed", "warnings"} <= result.keys() and len(result["peak_state"]) == 4
    assert (result["steps"], result["phase"]) == (10_000, "learning")
    assert result["warmup_steps"] > 0 < result["updates"]
    assert 0 < result["regret"] < 10_000 * (result["initial_cost_ratio"] - 1) * optimum
    assert result["cost"] < result["initial_cost"] / 2
    assert [path.name for path in tmp_path.rglob("*")] == ["tmp"]


@pytest.mark.slow
@needs_ros
def test_the_arm_in_real_time_is_recorded_summarised_and_plotted_to_a_new_file(in_folder, tmp_path):
    pytest.importorskip("mujoco", reason="needs the mujoco extra")
    (tmp_path / "arslo_sim.png").write_text("mine")
    done = sim(in_folder, "--plant", "arm", "--realtime", "--steps", "150", "--record", "bag")
    assert done.returncode == 0, done.stderr
    assert "arm: 150 steps" in done.stdout
    assert "u = K x" not in done.stdout  # a part of a law can be unsafe alone
    assert (tmp_path / "arslo_sim.png").read_text() == "mine"
    assert (tmp_path / "arslo_sim_2.png").read_bytes().startswith(b"\x89PNG")
    assert "/arslo_controller/sample" in (tmp_path / "bag" / "metadata.yaml").read_text()
    with AnyReader([tmp_path / "bag"]) as bag:
        events = [data for c, _, data in bag.messages() if c.topic.endswith("/events")]
    at_the_end = [event for event in events if b'"step": 0,' not in event]
    assert at_the_end and not any(b"nobody" in event for event in at_the_end)


@pytest.mark.slow
@needs_ros
def test_a_drive_is_rehearsed_and_gives_one_number_and_one_law(in_folder, tmp_path):
    config = Path(__file__).parents[3] / "config" / "diff_drive.yaml"
    done = sim(in_folder, "--config", config, "--steps", "1500", "--report", "run.html")
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "run.html").read_text("utf-8")
    assert f"the cost is {re.search('that is +(.*)', done.stdout)[1]}." in page
    assert "was simulated on the same disturbances" in page
    assert "Law: arslo_sim.json" in done.stdout
    assert load_law(tmp_path / "arslo_sim.json").learned_on["has_gain"]


@pytest.mark.slow
@needs_ros
def test_the_panda_is_sent_its_reference_and_is_judged_against_k0_alone(in_folder, tmp_path):
    pytest.importorskip("mujoco", reason="needs the mujoco extra")
    words = "--plant panda --steps 300 --encoder 1e-5 --json --plot panda.png --record bag"
    done = sim(in_folder, *words.split())
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert (result["steps"], result["moving"], result["optimal_cost"]) == (300, True, None)
    assert result["final_cost_over_initial"] > 0
    assert (tmp_path / "panda.png").read_bytes().startswith(b"\x89PNG")
    with AnyReader([tmp_path / "bag"]) as bag:
        applied = [c for c in bag.connections if c.topic.endswith("/applied_setpoint")]
        rows = np.array([bag.deserialize(d, c.msgtype).data for c, _, d in bag.messages(applied)])
    simulation = Simulation("panda", move_at=60)
    misses = abs(rows[:, 1:] - simulation.plant.state - simulation.motion.offsets(rows[:, 0]))
    assert (misses.max(axis=1) < 1e-12).sum() > 280  # DDS does not promise the order of two topics


@pytest.mark.slow
@needs_ros
def test_a_gain_of_the_wrong_sign_ends_the_run_and_is_named(in_folder, tmp_path):
    (tmp_path / "wrong.yaml").write_text("initial_gain: [[-0.29, -24.1, -0.89, -5.2]]")
    done = sim(in_folder, "--config", "wrong.yaml", "--json", "--plot", "wrong.svg")
    result = json.loads(done.stdout)
    assert (done.returncode, result["phase"], result["cost_ratio"]) == (1, "stopped", None)
    assert result["steps"] < 100
    assert "sign" in done.stderr
    assert (tmp_path / "wrong.svg").exists()


@pytest.mark.slow
@needs_ros
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_it(in_folder, tmp_path, ending):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    words = [*ARSLO_SIM, "--steps", "0", "--json"]
    with subprocess.Popen(words, start_new_session=True, **pipes, **in_folder) as process:
        try:
            assert any("cost per step" in line for line in process.stderr)
            assert len(processes_in(tmp_path)) >= 4  # itself, the two nodes and the solver
        finally:
            os.killpg(process.pid, ending)
        output, errors = process.communicate(timeout=120)
    if ending == signal.SIGINT:
        assert (process.returncode, "Traceback" in errors) == (130, False)
        assert json.loads(output)["steps"] > 0
    deadline = time.monotonic() + 60
    while processes_in(tmp_path) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not processes_in(tmp_path)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--plant boeing", "did you mean boeing747"),
        ("--config none.yaml", "none.yaml: cannot be read"),
        ("--steps -5", "steps: give a count"),
        ("--rho-bar 8", "rho_bar: must be less than 8"),
        ("--drop nan", "drop: must be a finite number"),
        ("--sensor-noise 1,2", "sensor_noise: got 2 numbers"),
        ("--friction 1", "friction: only a MuJoCo plant"),
        ("--move", "swing: missing"),
        ("--record .", "exists already"),
        ("--plot notes.txt", "must end in one of .png"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(capsys, words, message):
    assert main(["sim", *words.split()]) == 2
    output, errors = capsys.readouterr()
    assert (output, errors.count("\n")) == ("", 1)
    assert message in errors


@pytest.mark.parametrize(("steps", "warned"), [("300", True), ("301", False), ("0", False)])
def test_a_change_after_the_last_step_is_warned_of(monkeypatch, capsys, steps, warned):
    monkeypatch.setitem(sys.modules, "rclpy", None)  # so that it ends before any process starts
    main(["sim", "--steps", steps, "--change-at", "300", "--motor-strength", "0.5"])
    assert ("never happens" in capsys.readouterr().err) == warned


def test_without_ros_it_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    assert main(["sim"]) == 2
    assert "[ros]" in capsys.readouterr().err
