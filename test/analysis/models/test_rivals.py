import numpy as np
import pytest
from support.machines import motor
from support.recordings import findings_of

from arslo_ros.benchmark.logs import runs
from arslo_ros.benchmark.logs.subjects import subject_of

COSTS = {"state_cost": 1.0, "input_cost": 0.1}


def sticking_run(u):
    """The motor, which stays put while the command is under its dry friction of 1."""
    x = np.zeros((len(u) + 1, 2))
    noise = 0.02 * np.random.default_rng(1).standard_normal(len(u))
    for t, force in enumerate(u + noise):
        friction = np.clip(force + motor.A[1, 1] * x[t, 1] / motor.B[1, 0], -1, 1)
        x[t + 1] = motor.A @ x[t] + motor.B[:, 0] * (force - friction)
    return x[:-1], u[:, None]


def test_the_model_of_the_sliding_has_the_effect_that_sticking_hides():
    evidence = findings_of(*sticking_run(1.5 * np.random.default_rng(0).normal(size=3000))).evidence
    whole, sliding = (each.matrices()[1][1, 0] for each in (evidence.model, evidence.sliding))
    assert whole < 0.8 * motor.B[1, 0]
    assert sliding == pytest.approx(motor.B[1, 0], rel=0.05)


def test_a_joint_that_mostly_sticks_is_named_and_the_experiment_frees_it():
    u = np.repeat(0.6 * np.random.default_rng(0).standard_normal(1000), 3)
    (fault,) = findings_of(*sticking_run(u), **COSTS).refusals
    assert fault.name == "sticking" and "x0" in fault.text
    steps = fault.experiment.amplitudes[0] * np.sign(u)
    assert motor.over_optimal(findings_of(*sticking_run(steps), **COSTS).recommendation.K) < 2


def test_long_pauses_between_steps_are_not_sticking():
    u = np.repeat([0, 3, 0, -2, 0, 4, 0], [900, 60, 700, 60, 700, 60, 500])
    assert findings_of(*sticking_run(u), **COSTS).recommendation


@pytest.mark.slow
def test_a_resonance_that_friction_and_a_late_row_hide_gives_no_gain_that_diverges():
    """A gain with 7 dB on the fit to all of this log throws the arm past its limit."""
    pytest.importorskip("mujoco")
    arm = subject_of("flexible_arm", 720007, varied=True)
    advice = runs.findings_of(arm, runs.draw_log(arm, 720007), 720007).recommendation
    assert arm._run(advice.K)[0] < np.inf
