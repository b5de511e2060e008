import numpy as np
import pytest
from hypothesis import given
from support.random_lqr import problems, scipy_lqr

from arslo_ros.lqr.riccati import spectral_radius
from arslo_ros.theory.constants import cost_floor, kappa_of
from arslo_ros.theory.stability import gamma_of, sequential_stability, strong_stability

ONE = np.eye(1)


def test_a_scalar_loop_has_the_closed_form():
    assert strong_stability(3 * ONE, ONE, -2.75 * ONE) == pytest.approx((2.75, 0.75, 1))


@given(problems)
def test_the_optimal_gain_is_as_stable_as_the_paper_says(problem):
    A, B, Q, R = problem
    K, P = scipy_lqr(*problem)
    kappa = kappa_of(P, cost_floor(Q, R))
    assert strong_stability(A, B, K, P).meets(kappa, gamma_of(kappa))


@given(problems)
def test_what_is_shown_bounds_every_power_of_the_loop(problem):
    A, B, *_ = problem
    K = scipy_lqr(*problem)[0]
    kappa, gamma, _ = strong_stability(A, B, K)
    assert 0 < gamma <= 1 - spectral_radius(A + B @ K) + 1e-12
    for t in range(1, 20):
        power = np.linalg.matrix_power(A + B @ K, t)
        assert np.linalg.norm(power, 2) <= kappa * (1 - gamma) ** t + 1e-12


@pytest.mark.parametrize("P", [None, ONE, 0 * ONE])
def test_an_unstable_gain_meets_nothing(P):
    assert not strong_stability(ONE, ONE, 0.1 * ONE, P).meets(1e6, 1e-6)


def test_gains_that_are_each_stable_but_diverge_in_turn_are_not_sequentially_stable():
    A, B = np.zeros((2, 2)), np.eye(2)
    gains = [np.array([[0, 2.0], [0, 0]]), np.array([[0, 0], [2.0, 0]])]
    assert spectral_radius(gains[0] @ gains[1]) == pytest.approx(4)
    assert all(strong_stability(A, B, K).meets(4, 0.3) for K in gains)
    assert sequential_stability(A, B, [gains[0]] * 2).meets(4, 0.3)
    together = sequential_stability(A, B, gains)
    assert together.jump == pytest.approx(3)
    assert not together.meets(4, 0.3)


def test_only_a_rise_of_the_lyapunov_function_is_a_jump():
    gains = [0 * ONE] * 2
    assert sequential_stability(0.5 * ONE, ONE, gains, [ONE, 4 * ONE]).jump == pytest.approx(2)
    assert sequential_stability(0.5 * ONE, ONE, gains, [4 * ONE, ONE]).jump == pytest.approx(0.5)
