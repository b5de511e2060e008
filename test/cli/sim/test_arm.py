"""`arslo sim` on an arm, as a user runs it: real processes, over DDS."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from support.urdf import ARM, saved

for module in ("rclpy", "mujoco", "pinocchio"):
    pytest.importorskip(module, reason="needs the ros and arms extras")
pytestmark = pytest.mark.slow


def arslo(folder, line):
    words = [sys.executable, "-m", "arslo_ros.cli.main", *line.split()]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_shipped_arm_ends_much_closer_to_its_path_than_under_todays_controller(tmp_path):
    result = json.loads(
        arslo(tmp_path, "sim --plant pick_and_place --steps 2400 --json --report r.html")
    )
    own, today = result["tool_error"], result["initial_tool_error"]
    assert (result["interface"], result["not_learned"]) == ("position", None)
    assert own["late"] < today["late"] / 5 and own["path"] < today["path"] / 1.5
    assert 0.05 < today["delay"] < 0.1 and abs(own["delay"]) < 0.01
    shown = re.findall(r"<dd>([\d.]+) mm", (tmp_path / "r.html").read_text("utf-8"))
    assert list(map(float, shown)) == pytest.approx([today["path"], own["path"]], rel=0.005)


def test_a_draft_follows_the_users_job_as_today_until_it_has_learned(tmp_path):
    saved(tmp_path, ARM)
    times = np.arange(0, 6, 0.05)
    rows = np.column_stack((times, 0.3 * (1 - np.cos(times)), 0.2 * (np.cos(2 * times) - 1)))
    np.savetxt(tmp_path / "job.csv", rows, delimiter=",", header="time,shoulder,elbow", comments="")
    arslo(tmp_path, "init --urdf robot.urdf --joints shoulder,elbow --interface velocity --kp 5")
    quiet = yaml.safe_load((tmp_path / "robot.yaml").read_text("utf-8")) | {"excitation": 1e-9}
    saved(tmp_path, yaml.safe_dump(quiet), "robot.yaml")
    text = arslo(tmp_path, "sim --plant robot.urdf --config robot.yaml --job job.csv --steps 450")
    assert "of your trajectories" in text and "Nothing was learned: " in text
    ratio = next(line for line in text.splitlines() if "whole run, RMS" in line).split()[-1]
    assert float(ratio) == 1
    assert (tmp_path / "arslo_sim.png").read_bytes().startswith(b"\x89PNG")
