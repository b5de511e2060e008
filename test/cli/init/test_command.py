import json
import os
import pty
import subprocess
import sys

import pytest
from support.urdf import ARM, saved

from arslo_ros.cli.main import main
from arslo_ros.settings.files import load_settings

ARSLO = [sys.executable, "-m", "arslo_ros.cli.main"]
INIT = ["init", "--urdf", "robot.urdf", "--output", "robot.yaml"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, ARM)


def contents():
    return {name: open(name).read() for name in os.listdir() if os.path.isfile(name)}


@pytest.mark.slow
def test_three_commands_lead_from_a_urdf_to_a_gain_that_beats_k0(capsys):
    pytest.importorskip("rclpy", reason="needs ROS 2")
    pytest.importorskip("mujoco", reason="needs the mujoco extra")
    assert main([*INIT, "--joints", "elbow,shoulder", "--pose", "-0.8,0.4"]) == 0
    assert "arslo sim --plant robot.urdf --config robot.yaml\n" in capsys.readouterr().out
    assert main(["check", "robot.yaml"]) == 0
    assert "warning" not in capsys.readouterr().out
    words = ["sim", "--plant", "robot.urdf", "--config", "robot.yaml", "--steps", "4000", "--json"]
    done = subprocess.run([*ARSLO, *words], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert result["updates"] and result["final_cost_over_initial"] < 1


def test_off_the_path_the_next_commands_name_the_program_by_its_own(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(tmp_path / ".venv/bin/arslo"), *INIT])
    monkeypatch.setenv("PATH", "")
    assert main() == 0
    assert "\n  ./.venv/bin/arslo check robot.yaml\n" in capsys.readouterr().out


@pytest.mark.slow
def test_it_needs_neither_ros_nor_mujoco():
    code = f"import sys; sys.modules.update(rclpy=None, mujoco=None); from {ARSLO[2]} import main; "
    done = subprocess.run(
        [sys.executable, "-c", f"{code}sys.exit(main({INIT}))"], capture_output=True
    )
    assert done.returncode == 0, done.stderr
    assert load_settings("robot.yaml").m == 2


@pytest.mark.parametrize("name", ["robot.yaml", "robot_controllers.yaml"])
def test_no_file_is_overwritten_or_half_written_unless_forced(tmp_path, capsys, name):
    saved(tmp_path, "mine", name)
    before = contents()
    assert main(INIT) == 2
    assert f"{name} exists already" in capsys.readouterr().err and contents() == before
    assert main([*INIT, "--force"]) == 0
    assert sorted(contents()) == [
        "robot.urdf",
        "robot.yaml",
        "robot_controllers.yaml",
        "robot_moveit.yaml",
    ]
    assert "mine" not in contents().values()


@pytest.mark.slow
@pytest.mark.parametrize(("answer", "status"), [(b"y\n", 0), (b"\n", 2)])
def test_in_a_terminal_it_asks_before_it_replaces(tmp_path, answer, status):
    saved(tmp_path, "mine", "robot.yaml")
    ours, theirs = pty.openpty()
    with open(ours, "r+b", buffering=0) as terminal, open(theirs, "r+b", buffering=0) as far:
        terminal.write(answer)
        done = subprocess.run(
            [*ARSLO, *INIT], stdin=far, stderr=far, stdout=subprocess.PIPE, timeout=300
        )
        shown = b""
        far.write(b"the end")
        while b"the end" not in shown:
            shown += terminal.read(4096)
    assert b"Replace robot.yaml? [y/N]" in shown
    assert (done.returncode, contents()["robot.yaml"] == "mine") == (status, bool(status))


@pytest.mark.parametrize("interface", ["effort", "velocity", "position"])
def test_a_draft_passes_the_check_and_finds_its_urdf_from_anywhere(tmp_path, capsys, interface):
    (tmp_path / "elsewhere").mkdir()
    for output in ("robot.yaml", "elsewhere/robot.yaml"):
        assert main([*INIT[:-1], output, "--interface", interface]) == 0
        capsys.readouterr()
        assert main(["check", output]) == 0
        assert "warning" not in capsys.readouterr().out
        assert load_settings(output).urdf == str(tmp_path / "robot.urdf")
    assert "\nurdf: robot.urdf " in contents()["robot.yaml"]


def test_a_xacro_file_with_arguments_leaves_its_urdf_for_the_rehearsal(tmp_path, capsys):
    macro = (
        '"made_up" xmlns:xacro="http://www.ros.org/wiki/xacro"><xacro:arg name="top" default="1"/>'
    )
    text = ARM.replace('"made_up">', macro).replace('effort="40"', 'effort="$(arg top)"')
    assert (
        main(["init", "--urdf", saved(tmp_path, text, "a.xacro"), "top:=55", "-o", "a.yaml"]) == 0
    )
    assert load_settings("a.yaml").input_limit == [55, 20]
    assert "--plant a.urdf " in capsys.readouterr().out and 'effort="55"' in contents()["a.urdf"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "give --urdf FILE, or --live"),
        (["robot.urdf"], "Give the robot as --urdf FILE"),
        (["--urdf", "absent.urdf"], "absent.urdf: cannot be read"),
        (["--urdf", "."], ".: cannot be read"),
        (["--urdf", "robot.urdf", "a:=1"], "this is a plain URDF"),
        ([*INIT[1:3], "-o", "robot.urdf", "--force"], "the URDF that is read"),
        ([*INIT[1:], "--controllers", "./robot.yaml"], "needed for two files"),
        ([*INIT[1:], "--controllers", "no/c.yaml"], "there is no folder no"),
        ([*INIT[1:3], "-o", "."], "is a folder"),
        ([*INIT[1:], "--listener", "a b"], "--listener: 'a b' is not a name"),
        ([*INIT[1:], "--state-topic", "/a b"], "--state-topic: '/a b' is not a topic"),
        ([*INIT[1:], "--period", "0"], "--period: got 0"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_file(capsys, words, message):
    assert main(["init", *words]) == 2
    said = capsys.readouterr().err
    assert message in said and said.count("\n") == 1
    assert contents() == {"robot.urdf": ARM}
