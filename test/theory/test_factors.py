import math

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from arslo_ros.theory.constants import Problem, tune
from arslo_ros.theory.factors import Factors, Needs

ONE = np.eye(1)
P = solve_discrete_are(0.9 * ONE, ONE, ONE, 10 * ONE).item()
K = -0.9 * P / (10 + P)
L = 0.9 + K


def scalar_needs(rho_bar):
    return Needs(np.array([[0.9, 1.0]]), 4 * ONE, ONE, 10 * ONE, rho_bar)


@pytest.mark.parametrize(("rho_bar", "share", "beta"), [(0, 4, 2**2.5), (2, 8, 4), (None, 64, 1)])
def test_a_scalar_plant_needs_what_the_closed_forms_give(rho_bar, share, beta):
    needs = scalar_needs(rho_bar)
    assert needs.ridge() == pytest.approx(4 * (1 + K**2) / (1 - L) ** 2 * share / 2)
    assert needs.c_bar(7.0) == pytest.approx(7 * (1 - L**2) / (4 * (1 + K**2)))
    assert needs.mu(np.diag([50.0, 2.0])) == pytest.approx(20 / P / share)
    assert needs.beta() == pytest.approx(beta)


def test_the_ridge_finds_the_peak_of_a_resonance():
    turn = 0.95 * np.array([[math.cos(1), -math.sin(1)], [math.sin(1), math.cos(1)]])
    needs = Needs(np.c_[turn, [0, 1e-6]], np.eye(2), np.eye(2), ONE, 2)
    points = np.exp(1j * np.linspace(0, math.pi, 2000))
    peak = max(np.linalg.norm(np.linalg.inv(z * np.eye(2) - turn)) ** 2 for z in points)
    assert needs.ridge() == pytest.approx(4 * peak, rel=1e-3)


@pytest.mark.parametrize(("rho_bar", "louder"), [(2, 1), (6, 4), (None, 8)])
def test_with_its_factor_the_papers_noise_costs_the_first_order_optimum(rho_bar, louder):
    problem = Problem(n=1, m=1, noise_std=2.0, theta_bound=1.4, b_bound=1.0)
    papers = tune(problem, 3.0, rho_bar)
    constants = Factors(ridge=-papers.log_ridge, c_bar=5 - papers.log_c_bar).on(papers)
    assert constants.ridge * constants.epsilon**2 == pytest.approx(2 * 2 * 4)  # r₁ stays
    factor = scalar_needs(rho_bar).exploration_factor(constants, 3.0, 1.5 * ONE)
    variance, clock = 4 / (1 - L**2), 1000 + math.exp(5)
    Gamma = 1.5**2 * constants.exploration(1000, 3.0, 4 * 16, (1 + K**2) * variance * clock)
    best = math.sqrt(4 * (P * L) ** 2 * variance / 2 / clock)
    assert math.exp(factor) * Gamma * (10 + P) == pytest.approx(louder * best)
