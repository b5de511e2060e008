import re
import subprocess
import sys

from arslo_ros.nodes import programs
from arslo_ros.nodes.programs import command_line
from arslo_ros.plants.options import OVERRIDES

WITHOUT_ROS = """
import sys
sys.modules["rclpy"] = None
from arslo_ros.nodes import programs
sys.exit(programs.controller())
"""


def test_without_ros_a_node_says_what_to_install():
    ended = subprocess.run([sys.executable, "-c", WITHOUT_ROS], capture_output=True, text=True)
    assert ended.returncode == 2
    assert "arslo_ros[ros]" in ended.stderr and "Traceback" not in ended.stderr


def test_help_prints_a_usage(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["program", "--help"])
    assert [programs.controller(), programs.guard(), programs.plant_sim()] == [0, 0, 0]
    output = capsys.readouterr().out
    for name in ("arslo_controller", "arslo_guard", "plant_sim"):
        assert f"usage: {name} " in output
    assert set(OVERRIDES) <= set(re.findall(r"\w+", output))


def test_an_unknown_program_lists_the_known():
    ended = subprocess.run(command_line("nothing"), capture_output=True, text=True)
    assert ended.returncode == 2 and "arslo_guard" in ended.stderr
