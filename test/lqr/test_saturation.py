"""Optimism so heavy that it cancels all the noise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigvalsh, solve_discrete_are, solve_discrete_lyapunov
from scipy.optimize import minimize_scalar

from arslo_ros.benchmark.speed.sdp_problems import history_problem, plain_problem
from arslo_ros.lqr import fast
from arslo_ros.lqr.conic import solve_dual
from arslo_ros.lqr.problem import SaturatedError
from arslo_ros.lqr.riccati import spectral_radius
from arslo_ros.lqr.saturation import oscillation_limit

ONE = np.eye(1)


def assert_meets_the_dual(A, B, C, U, P):
    n, model = len(A), np.c_[A, B]
    slack = C - P.trace() * U + model.T @ P @ model
    slack[:n, :n] -= P
    assert eigvalsh(slack)[0] > -1e-6


@pytest.mark.parametrize(("n", "m", "seeds"), [(24, 8, 20), (48, 16, 5)])
def test_a_large_saturated_answer_has_no_duality_gap(n, m, seeds):
    saturated = 0
    for seed in range(seeds):
        A, B, C, U = data = plain_problem(seed, n, m)
        try:
            fast.solve(*data, "trace", None)
        except SaturatedError:
            saturated += 1
        else:
            continue
        K, P, _ = fast.solve(*data, "trace", None, saturate=True)
        assert_meets_the_dual(*data, P)
        assert eigvalsh(P)[0] > -1e-7
        # The primal's Σ: the decay under K from the state of the least cost for its optimism.
        E, L = np.r_[np.eye(n), K], A + B @ K
        assert spectral_radius(L) < 1
        cost, optimism = (solve_discrete_lyapunov(L.T, E.T @ M @ E) for M in (C, U))
        assert P.trace() == pytest.approx(eigvalsh(cost, optimism)[0], rel=1e-7)
    assert saturated >= 3


def test_with_history_saturation_is_claimed_exactly_where_no_riccati_solution_is_optimal():
    outcomes = set()
    for seed in range(12):
        A, B, C, U = data = history_problem(seed, 2, 1, 2)
        size = solve_dual(*data, "trace").P.trace()
        K, P, _ = fast.solve(*data, "trace", None, saturate=True)
        assert P.trace() == pytest.approx(size, rel=1e-5)
        assert_meets_the_dual(*data, P)
        n, cost = len(A), C - (1 - 1e-6) * P.trace() * U
        riccati = solve_discrete_are(A, B, cost[:n, :n], cost[n:, n:], s=cost[:n, n:])
        saturated = riccati.trace() > 1.01 * size
        outcomes.add(saturated)
        if saturated:
            assert 0.999 < spectral_radius(A + B @ K) < 1
            with pytest.raises(SaturatedError, match="cancels all the process noise"):
                fast.solve(*data, "trace", None)
        else:
            assert_allclose(fast.solve(*data, "trace", None).K, K)
    assert outcomes == {True, False}


def test_a_first_step_past_the_limit_does_not_hide_a_stabilising_optimum():
    # K = 0 earns no optimism, so its s is its whole cost, 5.3, and H_uu is negative there.
    data = 0.9 * ONE, 0.1 * ONE, np.eye(2), np.diag([0.0, 0.21])
    answer, reference = fast.solve(*data, "trace", 0 * ONE), solve_dual(*data, "trace")
    assert_allclose(answer.P, reference.P, rtol=1e-6)
    assert_allclose(answer.K, reference.K, rtol=1e-3)


@pytest.mark.parametrize("angle", [0.0, 0.05, 0.3, 2.0, 3.0, np.pi])
@pytest.mark.parametrize("radius", [0.7, 0.99])
def test_the_oscillation_limit_is_that_of_the_resonance(radius, angle):
    L, B = np.array([[2 * radius * np.cos(angle), -(radius**2)], [1, 0]]), np.eye(2, 1)

    def ratio(frequency):  # the input alone costs, and the first state alone earns
        return abs(np.polyval([1, *-L[0]], np.exp(1j * frequency))) ** 2

    inner = minimize_scalar(ratio, bounds=(0, np.pi), options={"xatol": 1e-10}).fun
    limit = oscillation_limit(L, B, np.diag([0.0, 0, 1]), np.diag([1.0, 0, 0]), 100.0)
    assert limit == pytest.approx(min(inner, ratio(0), ratio(np.pi)), rel=1e-6, abs=0)
