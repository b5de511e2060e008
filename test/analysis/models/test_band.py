"""No gain beyond the evidence."""

import math

import numpy as np
import pytest
import scipy.signal
from support.machines import motor
from support.recordings import analyze_json, findings_of, shared_recording, simulate

from arslo_ros.analysis.evidence import experiment_on
from arslo_ros.analysis.models.band import FREQUENCIES
from arslo_ros.benchmark.logs import runs
from arslo_ros.benchmark.logs.subjects import subject_of

COSTS = {"state_cost": 1.0, "input_cost": 0.1}


@pytest.mark.parametrize("noise", [0.5, 0.9])
def test_the_excess_is_what_noise_on_the_command_hides_of_the_plant(noise):
    x, u = motor.noisy_run(4000, K=0 * motor.K0)
    logged = u + noise * np.random.default_rng(1).standard_normal(u.shape)
    evidence = findings_of(x, logged, history=0).evidence
    hidden = motor.B[1, 0] / evidence.model.matrices()[1][1, 0]
    assert hidden == pytest.approx(1 + noise**2, rel=0.15)
    assert 1 + evidence.band.excess[:, 0] == pytest.approx(hidden, rel=0.15)


def test_the_band_ends_where_the_command_is_only_noise():
    rng = np.random.default_rng(0)
    smooth = scipy.signal.lfilter(*scipy.signal.butter(6, 0.05), 10 * rng.standard_normal(4000))
    x = scipy.signal.lfilter([0, 0.1], [1, -0.9], smooth) + 0.01 * rng.standard_normal(4000)
    logged = smooth + 0.2 * rng.standard_normal(4000)
    band = findings_of(x[:, None], logged[:, None]).evidence.band
    assert 0.05 * math.pi < FREQUENCIES[band.shown[:, 0]].max() < 0.25 * math.pi
    assert (band.excess[0.5 * math.pi < FREQUENCIES] > 10).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_servoed_joint_on_its_path_gets_no_unsafe_gain_and_no_false_inertia(seed):
    joint = subject_of("servoed", seed, varied=False)
    x, u = joint.record(joint.K0, np.zeros((2000, 1)), seed)
    findings = runs.findings_of(joint, runs.Log("none", "closed", "none", x, u), seed)
    if advice := findings.recommendation:
        verdict = joint.judge(advice.K)
        assert verdict.over_expert < math.inf and verdict.bears_delay
    for each in findings.friction:
        assert each.inertia is None or each.inertia == pytest.approx(joint.inertia, rel=0.3)


@pytest.mark.slow
def test_the_experiment_that_a_servoed_joint_is_told_to_run_gives_a_safe_gain():
    joint = subject_of("servoed", 1, varied=False)

    def analysed(added):
        log = runs.Log("steps", "closed", "none", *joint.record(joint.K0, added[:, None], 0))
        return runs.findings_of(joint, log, 0)

    plan = analysed(np.zeros(2000)).refusals[0].experiment
    hold, count = (round(each / joint.period) for each in (plan.hold_seconds, plan.seconds))
    signs = np.random.default_rng(0).choice([-1, 1], count // hold)
    verdict = joint.judge(analysed(plan.amplitudes[0] * np.repeat(signs, hold)).recommendation.K)
    assert verdict.over_expert < 10 and verdict.bears_delay


@pytest.mark.slow
def test_a_measured_current_on_a_sine_gives_the_friction_and_no_gain(capsys, tmp_path):
    path = shared_recording("faulty", tmp_path) / "servo_current.csv"
    costs = ["--state-cost", "10000,25", "--input-cost", 0.1]
    found = analyze_json(capsys, path, "--state", "q,v", "--input", "current", *costs)
    assert found["faults"] == ["thin_excitation"] and found["experiment"]["amplitudes"][0] < 0.5
    (friction,) = found["friction"]
    assert [friction["viscous"], friction["dry"]] == pytest.approx([0.2, 0.3], rel=0.1)
    assert friction["inertia"] is None  # on a sine, it cannot be told from a spring


def test_steps_for_a_position_setpoint_are_small_beside_its_motion():
    rng, goal = np.random.default_rng(0), 1.3 * np.sin(0.02 * np.arange(1500))
    position = scipy.signal.lfilter([0, 0.2], [1, -0.8], goal) + 0.002 * rng.standard_normal(1500)
    plan = experiment_on(findings_of(position[:, None], goal[:, None]).evidence, size=3)
    assert plan.eased and "Ease each in" in str(plan)
    assert 0 < plan.amplitudes[0] <= np.abs(np.diff(goal)).max() and plan.hold_seconds == 5


def test_a_plant_that_no_gain_holds_a_period_late_says_so_and_can_be_waived():
    run = simulate(1000, A=np.array([[-1.2]]), B=np.eye(1), K=np.eye(1))
    assert [fault.name for fault in findings_of(*run, **COSTS).refusals] == ["no_delay_margin"]
    ((gain,),) = findings_of(*run, **COSTS, stability_margin=0.5).recommendation.K
    assert abs(gain - 1.2) < 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", [700381, 100780])
def test_faint_excitation_of_a_quadrotor_in_gusts_gives_no_gain(seed):
    """The gain that is best on the estimate is unstable here, with 10 dB on the model."""
    pytest.importorskip("mujoco")
    quadrotor = subject_of("crazyflie", seed, varied=False)
    findings = runs.findings_of(quadrotor, runs.draw_log(quadrotor, seed), seed)
    assert findings.refusals and findings.recommendation is None


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0.0, 0.3], ids=["as commanded", "as measured"])
def test_a_sweep_is_believed_beyond_its_end_only_if_the_command_is_exact(noise):
    rng = np.random.default_rng(0)
    sweep = scipy.signal.chirp(np.arange(3000), 0.003, 3000, 0.06, "logarithmic")
    x = scipy.signal.lfilter([0, 0.1], [1, -0.9], sweep) + 0.01 * rng.standard_normal(3000)
    logged = sweep + noise * rng.standard_normal(3000)
    band = findings_of(x[:, None], logged[:, None]).evidence.band
    assert not band.shown[-1, 0]
    assert band.excess[-1, 0] > 10 if noise else band.excess[-1, 0] < 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("machine", "seed"),
    [("rotary_pendulum", 94589), ("flexible_arm", 94250)],
    ids=["a coarse encoder hides the fall", "friction hides a resonance"],
)
def test_a_log_that_hides_what_would_break_the_machine_gives_no_gain_that_does(machine, seed):
    pytest.importorskip("mujoco")
    subject = subject_of(machine, seed, varied=True)
    advice = runs.findings_of(subject, runs.draw_log(subject, seed), seed).recommendation
    assert advice is None or max(subject.judge(K).over_k0 for K in (advice.K, advice.plain.K)) < 1


@pytest.mark.slow
def test_one_sine_under_a_servo_gives_no_gain_though_it_shows_the_inertia():
    joint = subject_of("servoed", 95429, varied=False)
    findings = runs.findings_of(joint, runs.draw_log(joint, 95429), 95429)
    assert findings.friction[0].inertia == pytest.approx(joint.inertia, rel=0.3)
    assert [fault.name for fault in findings.refusals] == ["thin_excitation"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [99242, 99445])
def test_a_spring_that_only_the_model_has_gives_no_gain_that_pushes_a_joint_away(seed):
    joint = subject_of("servoed", seed, varied=False)
    advice = runs.findings_of(joint, runs.draw_log(joint, seed), seed).recommendation
    assert advice is None or joint.judge(advice.K).bears_delay


def test_a_margin_that_is_asked_for_keeps_the_spare_delay_where_it_can():
    advice = findings_of(*motor.noisy_run(), **COSTS, stability_margin=0.5).recommendation
    assert advice.spare_delay == 1
