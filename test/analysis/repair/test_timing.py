import numpy as np
import pytest
import scipy.optimize
import scipy.signal
from support.machines.motor import (
    K0,
    PERIOD,
    analysed,
    assert_near_optimal,
    driven_by,
    faults_of,
    noisy_run,
    over_optimal,
)
from support.recordings import findings_of, simulate

from arslo_ros.benchmark.logs import runs
from arslo_ros.benchmark.logs.subjects import subject_of

RUNS = {
    "noise": noisy_run,
    "steps": lambda: driven_by(np.repeat([2, -2, 1, -1, 3, 0, -3, 2], 150)),
    "a delay, shown by feedback": lambda: noisy_run(K=4 * K0, delay=1, excitation=0.02),
}


@pytest.mark.slow
@pytest.mark.parametrize("run", RUNS)
def test_a_command_a_row_late_is_shifted_back(capsys, tmp_path, run):
    x, u = RUNS[run]()
    clean, late = (analysed(capsys, tmp_path, x[1:], rows) for rows in (u[1:], u[:-1]))
    assert (faults_of(clean), faults_of(late)) == ([], ["late_command"])
    assert "torque" in late["warnings"][-1] and late["delay"] == clean["delay"]
    np.testing.assert_allclose(late["B"], clean["B"], rtol=0.01)
    assert_near_optimal(late)


@pytest.mark.parametrize("seed", range(4))
def test_feedback_is_never_taken_for_a_late_command(seed):
    rng = np.random.default_rng(seed)
    A, B, K = 0.6 * np.eye(3), rng.standard_normal((3, 2)), 0.08 * rng.standard_normal((2, 3))
    run = simulate(1000, seed, A=A, B=B, K=K, noise=1.0, excitation=0.1, delay=seed % 2)
    assert not findings_of(*run).samples.repairs


@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize(
    ("A", "B", "K"),
    [
        ([[-1.1, 0], [0.3, 0.1]], [[0.5], [0.1]], [[0.6, 0.3]]),
        (np.diag([0.9, 0.2, -0.5]), [[9, 2], [1, -8], [5, 5]], [[-0.05, 0, 0], [0, 0.01, 0]]),
    ],
    ids=["feedback that goes the way of its effect", "commands that explain their row"],
)
def test_plain_feedback_and_noise_show_their_row(A, B, K, late):
    x, u = simulate(1500, A=np.array(A), B=np.array(B), K=np.array(K), noise=2.0)
    repairs = findings_of(x[1:], u[:-1] if late else u[1:]).samples.repairs
    assert [repair.fault for repair in repairs] == ["late_command"] * late


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "gets_a_gain"),
    [(860155, False), (870389, False), (870705, False), (860398, True)],
    ids=["a chirp", "a chirp that seems to act early", "noise that does", "weak feedback"],
)
def test_a_log_that_is_explained_as_it_stands_is_not_shifted(seed, gets_a_gain):
    plant = subject_of("linear", seed, varied=False)
    findings = runs.findings_of(plant, runs.draw_log(plant, seed)._replace(flaw="none"), seed)
    assert not findings.samples.repairs
    if gets_a_gain:
        assert plant.judge(findings.recommendation.K).over_expert < 1.1
    else:
        assert [fault.name for fault in findings.refusals] == ["no_delay_margin"]


def central(x):
    return np.gradient(x[:, 0], PERIOD)


def zero_phase(x):
    return np.convolve(central(x), scipy.signal.windows.hann(9) / 4, "same")


def forward(x):
    return np.diff(x[:, 0], append=x[-1, 0]) / PERIOD


@pytest.mark.slow
@pytest.mark.parametrize("velocity", [central, zero_phase, forward])
def test_a_velocity_that_looks_ahead_is_named_and_gives_a_sound_gain(capsys, tmp_path, velocity):
    x, u = noisy_run(800)
    found = analysed(capsys, tmp_path, np.c_[x[:, 0], velocity(x)][10:-10], u[10:-10])
    assert [(r["fault"], r["signal"]) for r in found["repairs"]] == [("look_ahead", "velocity")]
    assert_near_optimal(found)


def test_a_simulator_that_steps_by_eulers_rule_does_not_look_ahead():
    plant = {"A": np.array([[1, 0.02], [0, 0.96]]), "B": np.array([[0], [0.1]])}
    run = simulate(800, **plant, K=K0, noise=np.array([0, 0.01]))
    assert not findings_of(*run).samples.repairs


def test_the_history_that_an_averaged_velocity_needs_is_found(capsys, tmp_path):
    x, u = noisy_run()
    x[:, 1] = scipy.signal.lfilter(np.ones(10) / 10, 1, x[:, 1])
    found = analysed(capsys, tmp_path, x, u)
    advice = found["recommendation"]
    assert found["history"] >= 8 and not found["repairs"]
    assert over_optimal(advice["gain"], averaged=10) < 1.1  # the optimum sees the true velocity
    best = scipy.optimize.fmin(lambda k: min(over_optimal([k], 10), 9), K0[0], disp=False)
    assert over_optimal(advice["plain_gain"], 10) < 1.1 * over_optimal([best], 10)


@pytest.mark.parametrize("seed", range(3))
def test_feedback_from_a_position_that_the_log_rounds_is_refused_and_not_shifted(seed):
    moves = np.random.default_rng(seed).standard_normal(2000)
    position = scipy.signal.lfilter([0.01], [1, -0.98], moves)
    velocity = scipy.signal.lfilter([50, -50], [1, -0.5], position)
    findings = findings_of(np.c_[position.round(4), velocity], -5 * position[:, None])
    assert not findings.samples.repairs
    assert [fault.name for fault in findings.refusals] == ["closed_loop"]
