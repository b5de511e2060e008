"""The four launch files under the real `ros2 launch`."""

import os
import shutil
import signal
from pathlib import Path

import pytest

pytest.importorskip("ros2launch", reason="needs launch and launch_ros, which are not on PyPI")

from support.gazebo import bridge, gazebo, install_as_ros_gz_bridge, processes_in  # noqa: F401
from support.robot import ros  # noqa: F401

from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.simulation import Simulation

LAUNCH = Path(__file__).parents[2] / "launch"
ROS2 = shutil.which("ros2") or pytest.skip("needs ros2 on the PATH", allow_module_level=True)


@pytest.fixture
def world(ros, tmp_path, monkeypatch):  # noqa: F811
    """A domain in which `launch` runs a file, from the folder `work`."""
    ros.work = tmp_path / "work"
    ros.work.mkdir()

    def launch(name, *arguments):
        with monkeypatch.context() as patch:
            patch.chdir(ros.work)
            return ros.run([ROS2, "launch", LAUNCH / f"{name}.launch.py", *arguments])

    ros.launch = launch
    return ros


def interrupt(world, launch):
    """Press Ctrl-C. Return the warnings and errors so far, but those of a busy machine."""
    troubles = [
        line
        for line in launch.output.splitlines()
        if ("[WARN" in line or "[ERROR" in line) and "]: step " not in line.replace("step 0,", "")
    ]
    os.killpg(launch.pid, signal.SIGINT)
    assert world.exit_status(launch) == 0
    assert "Traceback" not in launch.output and "has died" not in launch.output
    world.wait_for(lambda: not processes_in(world.work), "every child to end")
    return troubles


def test_a_simulation_ends_with_its_result_and_its_bag_can_be_replayed(world):
    launch = world.launch("sim", "plant:=scalar", "steps:=2000", "rho_bar:=4", "record:=bag")
    assert world.exit_status(launch) == 0
    assert "scalar: 2000 steps, ended in phase learning" in launch.output
    assert "Law: " in launch.output and "step 0, warning" not in launch.output
    assert f"Report: {world.work}/arslo_sim.html" in launch.output
    assert "x0.position" in (world.work / "arslo_sim.html").read_text()
    assert launch.output.count("process has finished cleanly") == 4

    replay = world.launch("replay", "bag:=bag", "rate:=4")
    assert world.exit_status(replay) == 0
    assert "played" in replay.output and "step 0, warning" not in replay.output
    assert f"ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']}\n" not in replay.output


def test_ctrl_c_ends_a_simulation_with_the_result_so_far(world):
    launch = world.launch("sim", "steps:=0", "report:=run.html")
    world.wait_for(lambda: "accepted" in launch.output, "a learned gain")
    assert not interrupt(world, launch)
    assert "ended in phase" in launch.output
    assert {path.name for path in world.work.iterdir()} - {"arslo_sim.json"} == {"run.html"}


def test_hardware_starts_quietly_on_a_running_robot(world):
    settings = controller_settings(Simulation("cartpole"), {"state_timeout": 2.0})
    (world.work / "robot.yaml").write_text(settings.model_dump_json(exclude_none=True))
    robot = world.start("plant_sim", realtime=True)
    world.wait_for(lambda: "waiting for the first command" in robot.output)
    launch = world.launch("hardware", "config:=robot.yaml")
    world.wait_for(lambda: "hearing commands" in launch.output, "the guard")
    world.spin(3)
    assert not interrupt(world, launch)


@pytest.mark.parametrize("name", ["cartpole", "arm"])
def test_gazebo_starts_quietly_and_ends_with_the_launch(
    world,
    bridge,  # noqa: F811
    tmp_path,
    monkeypatch,
    name,
):
    install_as_ros_gz_bridge(bridge, tmp_path)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path), prepend=os.pathsep)
    launch = world.launch("gazebo", f"world:={name}", "gui:=false")
    world.wait_for(lambda: "hearing commands" in launch.output, "the loop to close")
    assert any(f"gazebo_{name}.sdf" in line for line in processes_in(world.work).values())
    world.spin(3)
    if name == "arm":
        assert not interrupt(world, launch)
    else:
        launch.kill()
        world.wait_for(lambda: not processes_in(world.work), "every child to end")
