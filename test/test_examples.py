"""The worked examples, typed as the manual shows them, as far as they need no robot."""

import re
import shlex
import subprocess
import sys

import pytest
from support.manual import ROOT

pytestmark = pytest.mark.slow


def typed(page, folder):
    """Save the page's files, and run its commands up to the robot's. Return what they printed."""
    text = (ROOT / "docs" / page).read_text("utf-8")
    text = re.split(r"^## \d\. (?:Learn on the robot|Run it on)", text, flags=re.M)[0]
    for content, name in re.findall(r"^```\w+\n(# (\S+\.\w+)\n.*?)^```", text, re.S | re.M):
        (folder / name).write_text(content, "utf-8")
    printed = ""
    for line in "".join(re.findall(r"^```bash\n(.*?)^```", text, re.S | re.M)).splitlines():
        program, *words = shlex.split(line, comments=True)
        first = {"arslo": [sys.executable, "-m", "arslo_ros.cli.main"], "python": [sys.executable]}
        if program == "cp":
            words[0] = ROOT / words[0]
        command = [*first.get(program, [program]), *words]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        printed += done.stdout
    for shown in "".join(re.findall(r"^```text\n(.*?)^```", text, re.S | re.M)).splitlines():
        assert without_figures(shown) in without_figures(printed)
    return printed


def without_figures(text):
    return re.sub(r"[-\d. ]+", " ", text).strip()


def test_the_arm_keeps_five_times_closer_to_its_path(tmp_path):
    for module in ("rclpy", "mujoco", "pinocchio"):
        pytest.importorskip(module)
    printed = typed("example-arm.md", tmp_path)
    ratio = re.search(r"with constant delay removed .* (\S+)\n", printed)[1]
    assert float(ratio) < 0.2 and (tmp_path / "arm.png").exists()


def test_the_oven_costs_a_fraction_of_its_pi(tmp_path):
    pytest.importorskip("rclpy")
    printed = typed("example-oven.md", tmp_path)
    assert float(re.search(r"(\S+) times lower", printed)[1]) > 3
    assert (tmp_path / "oven.png").exists()
