import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arslo_ros.theory.bounds import log_state_scale, log_warmup_steps, regret_power, state_bound
from arslo_ros.theory.constants import Problem, tune

PROBLEM = Problem(n=2, m=1, noise_std=0.5, theta_bound=2.0, b_bound=1.0)


def test_the_state_bounds_by_hand():
    # κ = 2, so γ = 1/8, 2κ/γ = 32 and, at ρ̄ = 4, ξ = 4.
    first, pushes = np.array([3.0, 4.0]), np.array([[0, 1.0], [0.5, 0], [2.0, 0]])
    t, worst = np.arange(4), np.array([0, 1, 1, 2])
    assert_allclose(state_bound(2, None, first, pushes), 10 * np.exp(-t / 16) + 32 * worst)
    assert_allclose(state_bound(2, 4, first, pushes), 10 * (7 / 8) ** (t / 2) + 160 * worst)
    expected = 160 * (5 / math.sqrt(math.log(20)) + math.sqrt(10))
    assert log_state_scale(PROBLEM, 2, 4, 5.0) == pytest.approx(math.log(expected))


@pytest.mark.parametrize(("rho_bar", "power"), [(None, 1.5), (2, 2.5)])
def test_the_state_bound_has_the_order_in_the_text(rho_bar, power):
    rise = log_state_scale(PROBLEM, 1e4, rho_bar) - log_state_scale(PROBLEM, 1e3, rho_bar)
    assert rise == pytest.approx(power * math.log(100), rel=1e-3)


def test_regret_is_least_at_rho_bar_two():
    assert [regret_power(rho_bar) for rho_bar in (None, 0, 2, 6)] == [8, 9, 6, 7]
    assert min(np.arange(0, 8, 0.125), key=regret_power) == 2


def test_the_warm_up_length_solves_its_equation():
    constants = tune(PROBLEM, 2.0, 2)
    t = math.exp(log_warmup_steps(constants))
    growth = 3 * math.log(1 + t * 4 / 80)
    radius = (0.5 * math.sqrt(4 * (math.log(2 / 0.05) + growth)) + 0.5 * math.sqrt(2)) ** 2
    assert t == pytest.approx(80 * radius / (0.25 * constants.epsilon**2))
