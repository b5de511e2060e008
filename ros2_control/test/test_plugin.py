"""The plugin behind the stock trajectory controller, in real ros2_control."""

import json
import os
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from rig import CHAINED, PLUGIN, TODAY, Rig
from simulated_arm import PERIOD, PUSH, SLIDER

from arslo_ros.cli.main import main
from arslo_ros.law.deployed.file import read_law, write_law

# isort: split
from control_msgs.msg import JointTrajectoryControllerState

CHAIN = [CHAINED, PLUGIN]


def drafted(ros, interface, *flags, timed=False, **chained):
    rig = Rig(ros, interface)
    rig.draft("--plugin", *flags)
    rig.load_chain(timed=timed, **chained)
    return rig


def work_until(rig, condition):
    rig.ros.wait_for(lambda: rig.work(CHAINED, PERIOD) and condition(), "the learner", 120)


@pytest.mark.parametrize("interface", ["position", "velocity", "effort"])
def test_it_learns_outlives_its_learner_and_runs_the_export_alone(ros, interface):
    rig = drafted(ros, interface, timed=True)
    today = rig.error(rig.work(TODAY, 6))["late"]
    assert "ready" in rig.arslo("check", rig.config, "--live", "--wait", 60)
    node = rig.start_learner()
    work_until(rig, lambda: node.output.count("proven") >= 2)
    rig.trigger("save")

    result = rig.send(CHAINED)
    rig.rest(0.5)
    os.killpg(node.pid, signal.SIGKILL)
    assert rig.finish(result) == 0
    assert rig.error(rig.work(CHAINED, 6))["late"] < today / 3

    rig.switch([TODAY], CHAIN)
    assert rig.timings(PLUGIN)[:, 1].sum() == 0 < rig.timings(CHAINED)[:, 1].sum()
    assert "a model of the arm" in rig.arslo("export", rig.config)
    assert rig.configure(PLUGIN)
    rig.switch(CHAIN, [TODAY])
    rig.settle(CHAINED)
    assert rig.error(rig.work(CHAINED, 6))["late"] < today / 3


@pytest.mark.parametrize("interface", ["position", "velocity", "effort"])
def test_it_starts_and_ends_with_no_jump_wherever_the_arm_has_gone(ros, interface):
    rig = drafted(ros, interface)
    for _ in range(2):
        rig.settle(TODAY)
        rig.work(TODAY, PERIOD)
        rig.unload()
        first = rig.steps
        rig.switch(CHAIN, [TODAY])
        rig.rest(0.5)
        rig.switch([TODAY], CHAIN)
        rig.rest(0.5)
        _, q, _, commands = rig.trace(first)
        assert np.abs(q - q[0]).max() < 0.01
        assert interface != "position" or np.abs(np.diff(commands, axis=0)).max() < 1e-3


def test_a_law_for_another_machine_is_refused_with_its_cause(ros):
    rig = drafted(ros, "position")
    sound, text = read_law(rig.law), rig.law.read_text()
    for changes, cause in [
        ({"period": 0.004}, "for a period of 0.004 s, not 0.002 s"),
        ({"interface": "velocity"}, "for the velocity interface, not position"),
        ({"joints": sound["joints"][::-1]}, "for the joints j7, j6"),
        ({"states": ["tilt"] * 14}, "lacks the position of j1"),
    ]:
        write_law(sound | changes, rig.law)
        assert not rig.configure(PLUGIN)
        ros.wait_for(lambda cause=cause: cause in rig.manager.output, cause)
    rig.law.write_text(text.replace("0.002", "0.003", 1))
    assert not rig.configure(PLUGIN) and "checksum does not match" in rig.manager.output

    write_law(sound | {"state_limit": [0.1] * 14}, rig.law)
    assert rig.configure(PLUGIN)
    refusal = "another state_limit than this configuration"
    assert refusal in rig.arslo("check", rig.config, "--live", "--wait", 60, status=1)
    node = rig.start_node()
    assert ros.exit_status(node) == 2 and refusal in node.output
    assert rig.states()[TODAY] == "active"


def test_a_stop_in_mid_motion_brakes_aborts_the_goal_and_hands_back(ros):
    rig = drafted(ros, "position", "--acceleration-limit", 8, "--jerk-limit", 800)
    rig.start_learner()
    rig.rest(0.5)
    first, result = rig.steps, rig.send(CHAINED)
    ros.wait_for(lambda: np.abs(rig.trace(rig.steps - 1)[2]).max() > 0.5, "the arm to move")
    rig.trigger("stop")
    assert rig.finish(result) != 0
    assert rig.states()[TODAY] == "active" and "as the learner has asked" in rig.manager.output
    commands = rig.trace(first)[3]
    # A cycle that the manager misses repeats a command, so those are left out.
    sent = commands[np.r_[True, np.diff(commands, axis=0).any(axis=1)]]
    assert np.abs(np.diff(sent, 2, axis=0)).max() <= 8.001 * PERIOD**2
    rig.trigger("clear")
    rig.wait_until_active(PLUGIN)


def test_alone_it_stops_past_a_limit_and_the_manager_falls_back(ros):
    rig = drafted(ros, "effort")
    rig.switch(CHAIN, [TODAY])
    rig.knobs[PUSH] = 80.0  # more than the motor gives
    ros.wait_for(lambda: "past its state_limit" in rig.manager.output, "the stop")
    rig.knobs[PUSH] = 0.0
    rig.wait_until_active(TODAY)
    assert {rig.states()[name] for name in CHAIN} == {"inactive"}


def test_a_speed_slider_is_followed_and_is_not_learned(ros):
    rig = drafted(ros, "position", speed_scaling={"state_interface": "slider/factor"})
    node = rig.start_learner()
    work_until(rig, lambda: "warm-up is over" in node.output)
    rig.knobs[SLIDER] = 0.4
    rig.work(CHAINED, PERIOD)
    said, errors = (
        len(node.output),
        ros.listen(JointTrajectoryControllerState, f"/{CHAINED}/controller_state"),
    )
    rig.work(CHAINED, 8)
    assert "time is scaled" in node.output and "accepted" not in node.output[said:]
    # With the velocities that the stock controller passes on, the arm would lead by 20 mrad.
    assert np.abs([state.error.positions for state in errors]).max() < 0.008
    rig.knobs[SLIDER] = 1.0
    work_until(rig, lambda: "accepted" in node.output[said:])


def test_the_launch_file_loads_the_chain_and_its_bag_gives_the_replay_and_report(ros, capsys):
    pytest.importorskip("ros2launch", reason="needs launch and launch_ros")
    rig, bag = Rig(ros, "position"), ros.directory / "bag"
    rig.draft("--plugin")
    file = Path(__file__).parents[2] / "launch" / "hardware.launch.py"
    words = [f"config:={rig.config}", f"controllers:={rig.controllers}", f"record:={bag}"]
    launch = ros.run([sys.executable, shutil.which("ros2"), "launch", file, *words])
    rig.wait_until_active(PLUGIN)
    rig.settle(CHAINED)
    work_until(rig, lambda: launch.output.count("proven") >= 2)
    os.killpg(launch.pid, signal.SIGINT)
    assert ros.exit_status(launch) == 0
    assert rig.work(CHAINED, PERIOD)

    assert main(["replay", str(bag), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["reproduced"]
    assert main(["analyze", str(bag), "--report", str(ros.directory / "report.html")]) == 0
    assert "mm at the end of the run" in capsys.readouterr().out
