"""What is measured of a run, on runs whose answers are known."""

import math

import numpy as np
import pytest

from arslo_ros.benchmark import runs
from arslo_ros.benchmark.paper.course import follow, simulate
from arslo_ros.benchmark.paper.scaling import problem_of
from arslo_ros.benchmark.paper.stretches import Stride

SCALAR = problem_of("scalar")
P = (1 + math.sqrt(65)) / 8  # solves P = 1 + P/4 − P²/(4 (1 + P))
K_STAR, KAPPA = -P / (2 + 2 * P), math.sqrt(2 * P)


def pushed(*gains, steps=100, warmup=0, duals=None):
    """Each gain in turn, with no noise and a constant push of 1."""
    x = 0.0
    for index, K in enumerate(gains):
        path = [x]
        for _ in range(steps):
            path.append(x := (0.5 + K) * x + 1)
        states, dual = np.array([path]), duals and np.array([[duals[index]]])
        yield Stride(states, K * states[:, :-1], np.array([[K]]), index, index < warmup, dual)


def test_the_regret_is_that_of_bench_regret():
    run = runs.Run("scalar", "arslo", 5, 150)
    ours, theirs = simulate(run, every_step=True), runs.simulate(run)
    assert ours.regret == pytest.approx(theirs.curve)
    assert ours.updates[-1] == theirs.updates
    assert ours.warmup_regret == pytest.approx(theirs.warmup_regret, rel=0.2)


def test_the_parts_of_regret_and_the_state_against_its_bound():
    course = follow(SCALAR, None, pushed(0.0, -0.5, warmup=1), 200)
    assert course.warmup_regret == pytest.approx((1 + P) * K_STAR**2 * 4 * (100 - 8 / 3))
    assert course.gain_regret == pytest.approx((1 + P) * (0.5 + K_STAR) ** 2 * (4 + 99))
    assert course.regret[-1] == pytest.approx(course.warmup_regret + course.gain_regret)
    assert course.state_over_bound[-1] == pytest.approx(2 / (4 * KAPPA**3))
    assert (course.peak_state, course.updates[-1], course.stable) == (1, 1, True)


def test_a_gain_with_too_little_margin_fails_stability_and_the_bound():
    course = follow(SCALAR, None, pushed(K_STAR, 0.45), 200)
    assert not course.stable
    assert course.state_over_bound[-1] > 1
    assert follow(SCALAR, 2.0, pushed(K_STAR, 0.45), 200).state_over_bound[-1] < 1


def test_the_jump_is_that_of_the_duals():
    course = follow(SCALAR, None, pushed(-0.2, -0.3, duals=[1.0, 1.21]), 200)
    assert course.jump == pytest.approx(0.1 * 4 * KAPPA**2)


def test_a_run_that_diverges_is_infinite_from_there_on():
    with np.errstate(all="ignore"):
        course = follow(SCALAR, None, pushed(K_STAR, 1e3), 200)
    assert course.regret[0] == 0
    assert course.regret[-1] == course.peak_state == course.jump == math.inf
    assert not course.stable
