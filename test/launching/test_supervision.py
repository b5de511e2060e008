"""The watcher of sim.launch.py, with this test in the place of `launch`."""

import pytest

pytest.importorskip("rclpy", reason="needs the ros extra")

from support.ros import ros_world

from arslo_ros.launching.processes import Launched
from arslo_ros.launching.sim_launch import LAUNCH_ARGUMENTS, WATCHER, launch_commands


@pytest.mark.slow
def test_it_ends_the_others_and_gives_the_summary_the_law_and_the_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "arslo_sim.html").write_text("mine")
    defaults = {name: default for name, (default, _) in LAUNCH_ARGUMENTS.items()}
    commands = launch_commands(defaults | {"plant": "scalar", "steps": "600"}, tmp_path)
    with ros_world(tmp_path) as ros:
        processes = {name: ros.run(words) for name, words in commands.items()}
        watcher = processes.pop(WATCHER)
        for name, process in processes.items():
            Launched(tmp_path, name).note_start(process.pid)

        def has_ended():
            for name, process in processes.items():
                if process.poll() is not None and not (tmp_path / f"{name}.status").exists():
                    Launched(tmp_path, name).note_end(process.returncode)
            return watcher.poll() is not None

        ros.wait_for(has_ended, "the watcher to end", timeout=300)
        assert [process.poll() for process in (watcher, *processes.values())] == [0] * 4
    assert "step 0, warning" not in processes["arslo_controller"].output
    for text in (" of 600, ", "scalar: 600 steps", "Law: ", "Report: "):
        assert text in watcher.output
    assert (tmp_path / "arslo_sim.html").read_text() == "mine"
    assert "x0.position" in (tmp_path / "arslo_sim_2.html").read_text()
