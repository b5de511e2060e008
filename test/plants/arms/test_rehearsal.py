"""From a draft to a simulated arm at its job, under today's controller."""

import numpy as np
import pytest

from arslo_ros.errors import SettingsError
from arslo_ros.launching.sim_programs import plan_run
from arslo_ros.plants.arms.tool import tool_errors
from arslo_ros.plants.judge import run_under_initial_gain
from arslo_ros.robot.path_error import tool_positions

POSITION = "--interface position"
EFFORT = "--kp 150,60 --kd 10,3 --armature 0.1 --period 0.008"


@pytest.mark.parametrize("flags", [POSITION, "--interface velocity --kp 5", EFFORT])
def test_todays_controller_follows_wide_moves_with_a_payload(rehearse, flags):
    run = rehearse(flags)
    simulation, steps = run.simulation, np.arange(1500)
    states, _ = run_under_initial_gain(simulation, run.settings, len(steps))
    wanted = run.settings.setpoint + simulation.motion.offsets(steps)
    assert np.ptp(wanted[:, :2], axis=0).min() > 0.5
    assert 1e-4 < np.abs(states[: len(steps)] - wanted)[:, :2].max() < 0.15
    assert simulation.options.payload > 0 and {0, 1} <= set(simulation.job.loads(steps))
    assert (run.steps * run.settings.period, run.warnings) == (pytest.approx(120), ())


def test_a_servo_sags_by_the_payloads_weight_over_its_stiffness(rehearse):
    given = {"servo_stiffness": 500, "friction": 0, "payload": 1.0}
    arm, poses = rehearse(f"{POSITION} --pose 0", imperfections=given).simulation.arm, []
    for mass in (0.0, 1.0):
        arm.carry(mass)
        for _ in range(200):
            arm.advance(np.zeros(2))
        poses.append(arm.state[:2])
    assert poses[0] - poses[1] == pytest.approx(9.81 * np.array([0.7, 0.3]) / 500, rel=0.06)


def test_the_job_keeps_the_drivers_limits(rehearse):
    run = rehearse(f"{POSITION} --acceleration-limit 2 --jerk-limit 5")
    q = run.simulation.job.at(np.arange(0, 60, 0.01))[0]
    assert np.abs(np.diff(q, 2, axis=0)).max() / 0.01**2 < 2
    assert 1 < np.abs(np.diff(q, 3, axis=0)).max() / 0.01**3 < 5


def test_the_moves_are_shortened_for_a_soft_k0_and_a_stuck_joint_is_named(rehearse):
    run = rehearse("--kp 60,3 --kd 4,0.4 --pose -1.5,0", imperfections={"friction": [0.1, 1.6]})
    shortened, stuck = run.warnings
    assert "keep only a part of their range" in shortened and "elbow" in shortened
    assert "K0 cannot move elbow against" in stuck


def test_the_tools_error_is_in_millimetres_and_a_delay_is_taken_out(rehearse):
    chain = rehearse(POSITION).simulation.arm.sizes.chain
    assert tool_positions(chain, np.array([[np.pi / 2, 0]]))[0] == pytest.approx([0, 0.02, 1.0])
    times = 0.01 * np.arange(800)[:, None]
    wanted, late = (np.hstack((0.5 * (times - delay), 0 * times)) for delay in (0, 0.033))
    figures = tool_errors(chain, 0.01, late, wanted).figures
    assert figures.late == pytest.approx(700 * 0.5 * 0.033, rel=1e-3)
    assert figures.delay == pytest.approx(0.033, abs=1e-4) and figures.path < 0.01


def test_a_change_of_plant_still_works_on_an_arm(rehearse):
    runs = [
        rehearse(POSITION, move=False, imperfections=change)
        for change in ({}, {"change_at": 20, "load": 2.0})
    ]
    plain, loaded = (run_under_initial_gain(r.simulation, r.settings, 200)[0] for r in runs)
    assert (plain[:20] == loaded[:20]).all() and loaded[-1, 0] < plain[-1, 0] - 1e-3


def test_the_shipped_arm_has_the_settings_that_a_draft_would_have(rehearse):
    shipped, drafted = plan_run("pick_and_place").settings, rehearse(POSITION).settings
    assert (shipped.interface, np.any(shipped.initial_gain)) == ("position", False)
    for key in ("state_cost", "input_cost", "excitation", "state_limit"):
        ours, theirs = (np.array(getattr(each, key)).ravel() for each in (shipped, drafted))
        assert ours[[0, -1]] == pytest.approx(theirs[[0, -1]]), key


def test_an_arms_options_are_refused_elsewhere(rehearse):
    with pytest.raises(SettingsError, match="payload: only an arm has this option"):
        plan_run("cartpole", imperfections={"payload": 1.0})
    with pytest.raises(SettingsError, match="only a position or velocity drive has a servo"):
        rehearse(EFFORT, imperfections={"servo_stiffness": 100})
