import numpy as np
import pytest
from support.machines.motor import analysed
from support.recordings import B, K, findings_of, simulate

from arslo_ros.analysis.wording.verdict import headline

COSTS = {"state_cost": 1.0, "input_cost": 0.1}


def swing():
    x, u = np.zeros((2000, 2)), 20 * np.random.default_rng(0).standard_normal((2000, 1))
    x[0] = 3.0, 0.0
    for t in range(1999):
        speed = x[t, 1] + 0.02 * (u[t, 0] - 20 * np.sin(x[t, 0]) - 0.05 * x[t, 1])
        x[t + 1] = x[t, 0] + 0.02 * speed, speed
    return x, u


def reversed_motor():
    halves = zip(simulate(600, K=0 * K), simulate(900, 1, B=-B, K=0 * K), strict=True)
    return [np.vstack(parts) for parts in halves]


def pid_alone():
    x, u = np.zeros((1001, 1)), np.zeros((1000, 1))
    for t, push in enumerate(np.random.default_rng(0).standard_normal(1000)):
        u[t] = u[t - 1] - 0.5 * x[t] + 0.45 * x[t - 1]
        x[t + 1] = 0.9 * x[t] + 0.2 * u[t] + push
    return x[:-1], u


def drifting_state():
    x, u = simulate(1500)
    return np.c_[x, np.cumsum(np.random.default_rng(1).standard_normal(1500))], u


def doubled_state():
    x, u = simulate(500)
    return np.c_[x, 2 * x[:, 0]], u


def winch(*, signed):
    """Its PWM is never negative: a direction pin lowers the load, or else its own weight does."""
    rng, x = np.random.default_rng(0), np.zeros((1501, 2))
    pwm, way = (np.repeat(rng.choice(each, 50), 30) for each in ([0, 0.3, 0.6, 1], [-1, 1]))
    for t in range(1500):
        force = pwm[t] - 0.45 - 0.15 * np.sign(x[t, 1]) if signed else pwm[t] * way[t]
        x[t + 1] = x[t, 0] + 0.1 * x[t, 1], 0.85 * x[t, 1] + 0.15 * force
    return np.round(50 * x[:-1, :1]), pwm[:, None]


DOUBTFUL = {
    "unsigned command": (lambda: winch(signed=False), "u0 is never negative"),
    "closed loop": (lambda: simulate(2000, excitation=0.0), "cannot tell A from B"),
    "rounded": (lambda: [v.round(4) for v in simulate(2000, excitation=0.0)], "Closed loop"),
    "swing": (swing, "nonlinear terms"),
    "reversed motor": (reversed_motor, "differs between its quarters"),
    "pid": (pid_alone, "as from a PID controller"),
    "drifting state": (drifting_state, "No input reaches x2"),
    "long delay": (lambda: simulate(2000, delay=30, K=0 * K), "about 30 periods late"),
    "few samples": (lambda: simulate(20), "Too few samples"),
    "two samples": (lambda: simulate(2), "Too few samples"),
    "still input": (lambda: simulate(500, K=0 * K, excitation=0.0), "no measurable effect"),
    "no effect": (lambda: simulate(500, A=np.eye(2), B=0 * B, K=0 * K), "no measurable effect"),
    "all zeros": (lambda: (np.zeros((99, 2)), np.zeros((99, 1))), "never moves"),
    "doubled state": (doubled_state, "x0, x2 only ever move together"),
}


@pytest.mark.parametrize("case", DOUBTFUL)
def test_data_that_cannot_tell_say_so_first_and_get_no_gain(case):
    make, reason = DOUBTFUL[case]
    findings = findings_of(*make(), **COSTS)
    assert reason in findings.warnings[0]
    assert findings.recommendation is None and not findings.bounds_hold
    assert "no gain is recommended" in headline(findings)


def test_a_command_that_only_pushes_one_way_against_a_load_gives_a_gain():
    assert findings_of(*winch(signed=True), **COSTS).recommendation.plain.K[0, 0] < 0


def test_the_experiment_that_a_refusal_names_gives_a_gain():
    (refusal,) = findings_of(*simulate(500, excitation=0.0), **COSTS).refusals
    plan = refusal.experiment
    assert plan.inputs == ["u0"] and f"Record {plan.seconds:g} s" in str(refusal)
    again = simulate(int(plan.seconds), 1, excitation=plan.amplitudes[0])
    assert findings_of(*again, **COSTS).recommendation.certified


@pytest.mark.slow
def test_a_swing_up_is_refused_with_the_stretch_that_serves(capsys, tmp_path):
    rng, x, u = np.random.default_rng(0), np.zeros((2001, 2)), np.zeros((2000, 1))
    x[0, 0] = 0.5
    for t in range(2000):
        angle, speed = x[t]
        error = (angle % (2 * np.pi)) - np.pi
        pump = np.clip(speed * (20.2 + 20 * np.cos(angle) - speed**2 / 2), -0.6, 0.6)
        u[t] = (-60 * error - 10 * speed if abs(error) < 0.3 else pump) + 2 * rng.standard_normal()
        speed += 0.02 * (u[t, 0] - 20 * np.sin(angle)) + 0.003 * rng.standard_normal()
        x[t + 1] = angle + 0.02 * speed, speed
    found = analysed(capsys, tmp_path, x[:-1], u)
    start, end = found["stretch"]
    assert found["faults"] == ["wide_swing"] and f"--start {start:g}" in found["verdict"]
    advice = analysed(capsys, tmp_path, x[:-1], u, "--start", start, "--end", end)["recommendation"]
    assert advice["plain_gain"][0][0] < -20  # it outweighs gravity


def test_an_input_that_never_moves_leaves_a_gain_for_the_other():
    x, u = simulate(600)
    findings = findings_of(x, np.c_[u, np.ones(600)], **COSTS)
    assert "u1 never moves" in findings.warnings[0]
    assert findings.recommendation.K[0].all() and not findings.recommendation.K[1].any()
