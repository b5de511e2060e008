"""`arslo sim` with Gazebo as the plant."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest
from support.gazebo import CONFIG, gazebo, processes_in  # noqa: F401

from arslo_ros.cli.main import main

ARSLO_SIM = [sys.executable, "-m", "arslo_ros.cli.main", "sim"]


@pytest.fixture
def in_folder(gazebo, tmp_path):  # noqa: F811
    pytest.importorskip("rclpy", reason="needs the ros extra")
    return {"cwd": tmp_path, "env": {**os.environ, "TMPDIR": str(tmp_path)}, "text": True}


def test_a_world_and_its_bridges_configuration_are_learned_and_reported(in_folder, tmp_path):
    files = [f"--plant={CONFIG}/gazebo_cartpole.sdf", f"--config={CONFIG}/gazebo_cartpole.yaml"]
    words = [*ARSLO_SIM, *files, "--steps=3500", "--seed=1", "--json", "--report=run.html"]
    done = subprocess.run(words, capture_output=True, timeout=600, **in_folder)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert (result["steps"], result["phase"]) == (3500, "learning")
    assert result["final_cost_over_initial"] < 0.5
    assert not [warning for warning in result["warnings"] if warning.startswith("step 0:")]
    assert "pole.position" in (tmp_path / "run.html").read_text()
    assert [path.name for path in tmp_path.iterdir()] == ["run.html"]
    assert not processes_in(tmp_path)


def test_in_real_time_no_server_outlives_a_killed_run(in_folder, tmp_path):
    words = [*ARSLO_SIM, "--plant=gazebo_arm", "--realtime", "--steps=0"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, **in_folder) as process:
        try:
            assert any("cost per step" in line for line in process.stderr)
            assert sum("stepper.py" in line for line in processes_in(tmp_path).values()) == 4
        finally:
            process.send_signal(signal.SIGKILL)
    deadline = time.monotonic() + 60
    while processes_in(tmp_path) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not processes_in(tmp_path)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--plant=gazebo_arm"], "`gz` is not on the path"),
        (["--plant=gazebo"], "did you mean gazebo_arm"),
        (["--plant=gazebo_arm", f"--config={CONFIG}/gazebo_cartpole.yaml"], "has no joint cart"),
    ],
)
def test_what_is_missing_gets_one_line_and_status_2(capsys, monkeypatch, words, message):
    monkeypatch.setenv("PATH", "")
    assert main(["sim", *words]) == 2
    output, errors = capsys.readouterr()
    assert (output, errors.count("\n"), message in errors) == ("", 1, True)
