"""`arslo bench mishaps`. Little here depends on how well the learner does."""

import json

import numpy as np
import pytest

from arslo_ros import Arslo, Event
from arslo_ros.benchmark.machines.mishaps import KINDS, Mishap, run_with_mishaps
from arslo_ros.benchmark.machines.recovery import judge
from arslo_ros.benchmark.machines.runs import MachineCase, make_trial
from arslo_ros.cli.main import main

pytest.importorskip("mujoco", reason="needs the mujoco extra")


def rows_of(trial, *mishaps):
    return run_with_mishaps(
        trial, trial.simulation.again(), Arslo.from_settings(trial.settings), mishaps
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["hold", "brake", "stop"])
def test_a_joint_that_is_held_stands_and_then_moves_again(kind):
    rows = rows_of(make_trial(MachineCase("servo", "move", 0, 400)), Mishap(kind, 200, 250, 0, 0))
    assert np.ptp(rows[201:250, 0]) < 1e-4
    assert np.ptp(rows[250:, 0]) > 0.05


def test_an_outage_keeps_the_last_command_and_then_sends_the_safe_one():
    commands = rows_of(
        make_trial(MachineCase("heaters", "hold", 0, 60)), Mishap("outage", 30, 40, 0, 0)
    )
    assert (commands[30:35, 2:] == commands[29, 2:]).all()
    assert not commands[35:40, 2:].any() and commands[40, 2:].all()


def test_a_verdict_sees_a_break_a_lost_gain_and_a_cost_that_stays_up():
    trial = make_trial(MachineCase("heaters", "hold", 0, 600))
    rows = np.tile([*trial.settings.setpoint, *trial.settings.trim], (550, 1)) + 0.1
    rows[300:, :2] += 3
    mishaps = [Mishap("push", start, start + 5, 0, 1) for start in (100, 300, 500)]
    verdicts = judge(trial, rows, mishaps, [Event(310, "changed", "", {})], 600)
    assert [v.recovered for v in verdicts[:2]] == [True, False]
    assert [v.gain_lost for v in verdicts] == [False, True, False]
    assert [v.broke for v in verdicts] == [False, False, True]


@pytest.mark.slow
def test_the_command_counts_each_mishap_once_and_resumes(tmp_path, capsys):
    words = "bench mishaps --machines balancer --tasks hold --seeds 1 --mishaps 7 --workers 1 --out"
    assert main([*words.split(), str(tmp_path), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert len(found["mishaps"]) + found["summary"]["fatal_to_k0"] == len(KINDS)
    assert found["freezes"] and all(each["steps"] for each in found["freezes"])
    assert main([*words.split(), str(tmp_path)]) == 0
    assert f"Mishaps run: {found['summary']['met']}." in capsys.readouterr().out
