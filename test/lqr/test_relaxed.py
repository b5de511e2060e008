import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, solve_discrete_are
from support.random_lqr import (
    integrators,
    optimistic,
    problems,
    random_problem,
    scipy_lqr,
    seeds,
)

from arslo_ros.errors import InfeasibleError, SettingsError, SolveError
from arslo_ros.lqr.conic import solve_dual, solve_primal
from arslo_ros.lqr.history import with_history
from arslo_ros.lqr.relaxed import solve_relaxed
from arslo_ros.lqr.riccati import optimal_gain, spectral_radius

ONE = np.eye(1)
FORMS = ["trace", "spectral"]


def assert_same(ours, theirs, gain_tolerance=1e-3):
    assert ours.P.trace() == pytest.approx(theirs.P.trace(), rel=1e-5, abs=0)
    assert_allclose(ours.K, theirs.K, atol=gain_tolerance * np.abs(theirs.K).max())


@pytest.mark.slow
@given(problems, seeds, st.sampled_from(FORMS))
def test_fast_agrees_with_clarabel(problem, seed, form):
    data = optimistic(*problem, seed)
    fast = solve_relaxed(*data, form=form)
    reference = solve_relaxed(*data, form=form, solver="clarabel")
    assert (fast.solver, reference.solver) == ("fast", "clarabel")
    assert_same(fast, reference)
    assert fast.P.trace() < (1 - 1e-4) * scipy_lqr(*problem)[1].trace()


@pytest.mark.parametrize("share", [0.25, 30.0])
def test_the_primal_meets_its_true_dual_and_the_papers_dual_lies_above(share):
    data = optimistic(*random_problem(3, 4, 2), share=share)
    primal = solve_primal(*data)
    assert primal.P.trace() == pytest.approx(solve_dual(*data, "trace").P.trace(), rel=1e-5)
    assert solve_dual(*data, "spectral").P.trace() > 1.01 * primal.P.trace()


@pytest.mark.parametrize("solver", ["fast", "clarabel"])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(3))
def test_no_optimism_gives_scipys_riccati_solution(seed, form, solver):
    A, B, Q, R = random_problem(seed, 4, 2)
    answer = solve_relaxed(A, B, block_diag(Q, R), np.zeros((6, 6)), form=form, solver=solver)
    K, P = scipy_lqr(A, B, Q, R)
    assert answer.solver == solver
    assert_allclose(answer.P, P, atol=1e-5 * np.abs(P).max())
    assert_allclose(answer.K, K, atol=1e-5 if solver == "fast" else 1e-3)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("share", [5.0, 20.0, 100.0])
def test_heavy_optimism_gives_clarabels_value(share, form):
    for seed in range(4):
        data = optimistic(*random_problem(seed, 4, 2), seed, share)
        answer = solve_relaxed(*data, form=form)
        assert answer.P.trace() == pytest.approx(solve_dual(*data, form).P.trace(), rel=1e-5)


def test_a_feasible_spectral_answer_that_is_not_optimal_is_not_given():
    # Optimism wears down three states while the costliest sets ‖P‖: a smaller ‖P‖ gains more.
    C, U = np.diag([10.0, 8, 8, 8, 1]), np.diag([0, 0.6, 0.6, 0.6, 0])
    answer = solve_relaxed(np.zeros((4, 4)), np.zeros((4, 1)), C, U, form="spectral")
    assert answer.solver == "clarabel"
    assert_allclose(answer.P, 5 * np.eye(4), atol=1e-5)  # not diag(10, 2, 2, 2)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("delay", [0, 1])
def test_a_state_with_history_has_a_semidefinite_cost(delay, form):
    A, B, Q, R = random_problem(5, 3, 1)
    A, B = with_history(A, B, 2, delay=delay)
    Q = block_diag(Q, np.zeros((8, 8)))
    data = optimistic(A, B, Q, R, share=0.05)
    fast = solve_relaxed(*data, form=form)
    assert fast.solver == "fast"
    assert_same(fast, solve_relaxed(*data, form=form, solver="clarabel"))
    assert 0.8 < fast.P.trace() / scipy_lqr(A, B, Q, R)[1].trace() < 1


@pytest.mark.parametrize("form", FORMS)
def test_poles_at_one(form):
    data = optimistic(*integrators(3, 0.05))
    fast = solve_relaxed(*data, form=form)
    assert fast.solver == "fast"
    assert_same(fast, solve_relaxed(*data, form=form, solver="clarabel"))


def test_a_badly_scaled_plant_solves_the_riccati_equation_of_its_relaxed_cost():
    A, B, Q, R = random_problem(2, 5, 2)
    x = np.logspace(-3, 3, 5)
    problem = A * np.outer(x, 1 / x), B * x[:, None], Q / np.outer(x, x), R
    _, _, C, U = optimistic(A, B, Q, R)
    z = np.r_[x, 1, 1]
    C, U = C / np.outer(z, z), 1e-6 * U / np.outer(z, z)
    K, P, solver = solve_relaxed(*problem[:2], C, U)
    cost = (C - P.trace() * U) * np.outer(z, z)
    expected = solve_discrete_are(A, B, cost[:5, :5], cost[5:, 5:], s=cost[:5, 5:])
    assert solver == "fast"
    assert_allclose(P * np.outer(x, x), expected, rtol=1e-6)
    assert spectral_radius(problem[0] + problem[1] @ K) < 1


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("cost_unit", [1e-8, 1e8])
def test_clarabel_too_is_right_on_a_badly_scaled_plant(form, cost_unit):
    A, B, Q, R = random_problem(2, 5, 2)
    x, u = np.logspace(-2, 2, 5), np.array([1e-3, 1e3])
    A, B = A * np.outer(x, 1 / x), B * np.outer(x, 1 / u)
    Q, R = cost_unit * Q / np.outer(x, x), cost_unit * R / np.outer(u, u)
    C = block_diag(Q, R)
    data = A, B, C, C / (4 * optimal_gain(A, B, Q, R)[1].trace())
    fast, conic = (solve_relaxed(*data, form=form, solver=name) for name in ("fast", "clarabel"))
    assert fast.solver == "fast"
    assert_same(*(answer._replace(K=answer.K * np.outer(1 / u, x)) for answer in (fast, conic)))


def test_any_start_gives_the_same_answer():
    A, B, Q, R = random_problem(4, 4, 2)
    data = optimistic(A, B, Q, R)
    for start in (scipy_lqr(A, B, Q, 1000 * R)[0], np.full((2, 4), 100.0)):
        before = start.copy()
        answer = solve_relaxed(*data, start=start)
        assert answer.solver == "fast"
        assert_same(answer, solve_relaxed(*data), gain_tolerance=1e-4)
        assert (start == before).all()


@pytest.mark.parametrize("form", FORMS)
def test_an_unstabilisable_estimate_is_infeasible(form):
    with pytest.raises(InfeasibleError, match="covariance Σ"):
        solve_relaxed(2 * ONE, 0 * ONE, np.eye(2), np.zeros((2, 2)), form=form)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"solver": "ecos"}, SettingsError, "ECOS has no semidefinite cone"),
        ({"solver": "ECOS"}, SettingsError, "ECOS has no semidefinite cone"),
        ({"solver": "scs"}, SettingsError, "'scs' is unknown"),
        ({"form": "dual"}, SettingsError, "form: 'dual'"),
        ({"C": ONE}, SettingsError, r"C has shape \(1, 1\)"),
        ({"B": np.ones(1)}, SettingsError, "B has shape"),
        ({"U": np.full((2, 2), np.inf)}, SolveError, "U is not finite"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        solve_relaxed(**{"A": ONE, "B": ONE, "C": np.eye(2), "U": np.zeros((2, 2)), **change})


@pytest.mark.slow
def test_the_fast_path_does_not_load_cvxpy():
    code = (
        "import sys, numpy as np; from arslo_ros.lqr.relaxed import solve_relaxed; "
        "solve_relaxed(np.eye(1), np.eye(1), np.eye(2), 0.01 * np.eye(2)); "
        "sys.exit('cvxpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
