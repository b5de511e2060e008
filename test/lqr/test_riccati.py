import math

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from numpy.testing import assert_allclose
from support.random_lqr import integrators, problems, random_problem, scipy_lqr

from arslo_ros.errors import SolveError
from arslo_ros.lqr.riccati import average_cost, lyapunov, optimal_gain, spectral_radius

ONE = np.eye(1)


@given(problems)
def test_lyapunov_matches_scipy_alone_and_side_by_side(problem):
    A, _, Q, _ = problem
    L = 0.99 * A / spectral_radius(A)
    expected = [scipy.linalg.solve_discrete_lyapunov(L.T, M) for M in (Q, A)]
    assert_allclose(lyapunov(L, Q), expected[0], rtol=1e-7, atol=1e-8)
    assert_allclose(lyapunov(L, np.hstack((Q, A))), np.hstack(expected), rtol=1e-7, atol=1e-8)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pole", [1.0, -1.0, 1.0001, 50.0, 1e30, math.nan])
def test_an_unstable_loop_has_no_cost(pole):
    with pytest.raises(SolveError, match="not stable"):
        lyapunov(pole * ONE, ONE)
    assert average_cost(pole * ONE, ONE, ONE, ONE, 0 * ONE, ONE) == math.inf


def test_average_cost_has_the_scalar_closed_form():
    cost = average_cost(0.5 * ONE, 2 * ONE, 3 * ONE, 5 * ONE, -0.1 * ONE, 7 * ONE)
    assert cost == pytest.approx(7 * (3 + 5 * 0.01) / (1 - 0.3**2))


@given(problems)
def test_optimal_gain_matches_scipy(problem):
    for ours, theirs in zip(optimal_gain(*problem), scipy_lqr(*problem), strict=True):
        assert_allclose(ours, theirs, atol=1e-7 * np.abs(theirs).max())


@pytest.mark.parametrize(("n", "period"), [(1, 1e-4), (2, 1e-3), (4, 1e-2), (6, 1e-3)])
def test_poles_at_one(n, period):
    problem = integrators(n, period)
    assert_allclose(optimal_gain(*problem)[0], scipy_lqr(*problem)[0], rtol=1e-5)


def test_units_do_not_change_the_gain():
    A, B, Q, R = random_problem(1, 5, 2)
    x, u = np.logspace(-5, 5, 5), np.array([1e-4, 1e3])
    K, _ = optimal_gain(
        A * np.outer(x, 1 / x), B * np.outer(x, 1 / u), Q / np.outer(x, x), R / np.outer(u, u)
    )
    assert_allclose(K * np.outer(1 / u, x), scipy_lqr(A, B, Q, R)[0], rtol=1e-7)


def test_an_unstable_mode_that_costs_nothing_is_still_stabilised():
    K, P = optimal_gain(2 * ONE, ONE, 0 * ONE, ONE)
    assert (K.item(), P.item()) == pytest.approx((-1.5, 3.0))


@pytest.mark.parametrize("pole", [1.0, 2.0])
def test_a_mode_out_of_reach_is_a_typed_error(pole):
    with pytest.raises(SolveError, match="inputs do not reach"):
        optimal_gain(pole * np.eye(2), np.array([[1.0], [0.0]]), np.eye(2), ONE)


def test_a_nan_is_named():
    with pytest.raises(SolveError, match="B is not finite"):
        optimal_gain(ONE, math.nan * ONE, ONE, ONE)
