"""sim.launch.py and gazebo.launch.py under the real `ros2 launch`."""

import os
import shutil
import signal
from pathlib import Path

import pytest

pytest.importorskip("ros2launch", reason="needs launch and launch_ros, which are not on PyPI")

LAUNCH = Path(__file__).parents[2] / "launch"
ROS2 = shutil.which("ros2") or pytest.skip("needs ros2 on the PATH", allow_module_level=True)
# In place of Gazebo: say what it was asked to run, and end the launch.
GZ_SIM = """
from launch import LaunchDescription
from launch.actions import LogInfo, Shutdown
from launch.substitutions import LaunchConfiguration

def generate_launch_description():
    return LaunchDescription([LogInfo(msg=["gz sim ", LaunchConfiguration("gz_args")]), Shutdown()])
"""


def test_a_simulation_runs_to_its_last_step_and_leaves_a_bag(ros, tmp_path):
    arguments = ["plant:=scalar", "steps:=2000", "seed:=2", "rho_bar:=4", f"record:={tmp_path}/bag"]
    launch = ros.run([ROS2, "launch", LAUNCH / "sim.launch.py", *arguments])
    assert ros.exit_status(launch) == 0
    assert "ended after 2000 steps" in launch.output
    assert launch.output.count("process has finished cleanly") == 3
    assert (tmp_path / "bag" / "metadata.yaml").exists()


def test_ctrl_c_ends_a_simulation_cleanly(ros):
    launch = ros.run([ROS2, "launch", LAUNCH / "sim.launch.py", "steps:=0"])
    ros.wait_for(lambda: "accepted" in launch.output, "a learned gain")
    os.killpg(launch.pid, signal.SIGINT)
    assert ros.exit_status(launch) == 0
    assert launch.output.count("process has finished cleanly") == 2
    assert "Traceback" not in launch.output
    ros.wait_for(lambda: not launch.family(), "every child to end")


def test_gazebo_is_started_on_the_shipped_world_once_the_controller_is_active(
    ros, tmp_path, monkeypatch
):
    files = {
        "share/ament_index/resource_index/packages/ros_gz_sim": "",
        "share/ament_index/resource_index/packages/ros_gz_bridge": "",
        "share/ros_gz_sim/launch/gz_sim.launch.py": GZ_SIM,
        "lib/ros_gz_bridge/parameter_bridge": '#!/bin/sh\ncat "$3"\n',  # its parameter file
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=os.pathsep)
    launch = ros.run([ROS2, "launch", LAUNCH / "gazebo.launch.py", "gui:=false"])
    assert ros.exit_status(launch) == 0
    config = LAUNCH.parent / "config"
    assert f"config_file: {config}/gazebo_bridge.yaml" in launch.output
    assert f"gz sim -s -r {config}/gazebo_cartpole.sdf" in launch.output
    assert launch.output.count("process has finished cleanly") == 3
