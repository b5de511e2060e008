import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.random_lqr import integrators, optimistic, random_problem

from arslo_ros.benchmark.speed.sdp_problems import history_problem, plain_problem
from arslo_ros.errors import SolveError
from arslo_ros.lqr import fast, interior
from arslo_ros.lqr.conic import solve_dual

FORMS = ["trace", "spectral"]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("plant", [random_problem(1, 5, 2), integrators(3, 0.05)])
def test_mild_optimism_gives_the_answer_of_policy_iteration(plant, form):
    data = optimistic(*plant)
    answer, reference = interior.solve(*data, form), fast.solve(*data, form, None)
    assert answer.P.trace() == pytest.approx(reference.P.trace(), rel=1e-7)
    assert_allclose(answer.K, reference.K, atol=1e-3 * np.abs(reference.K).max())


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("factor", [10, 1000])
def test_an_optimum_that_solves_no_riccati_equation_is_clarabels(factor, form):
    A, B, C, U = plain_problem(1, 8, 3)
    data = A, B, C, factor * U
    with pytest.raises(SolveError):
        fast.solve(*data, form, None, saturate=True)
    P = interior.solve(*data, form).P
    assert P.trace() == pytest.approx(solve_dual(*data, form).P.trace(), rel=1e-5)
    assert np.linalg.eigvalsh(P)[0] > -1e-7 * P.trace()


@pytest.mark.parametrize("seed", range(4))
def test_the_spectral_form_with_history_where_the_value_may_be_zero(seed):
    data = history_problem(seed, 2, 1, 2)
    value = solve_dual(*data, "spectral").P.trace()
    assert interior.solve(*data, "spectral").P.trace() == pytest.approx(value, rel=1e-5, abs=1e-7)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS)
def test_an_unbounded_dual_gets_no_answer(form):
    with pytest.raises(SolveError, match="duality gap"):
        interior.solve(2 * np.eye(1), np.zeros((1, 1)), np.eye(2), np.zeros((2, 2)), form)
