import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from arslo_ros.benchmark.problems import RANDOM, named_problem, random_problem
from arslo_ros.errors import SettingsError

PROBLEMS = [named_problem(name) for name in RANDOM]


def radius(M):
    return np.abs(np.linalg.eigvals(M)).max()


def test_every_random_plant_is_stabilised_by_its_k0():
    assert len(PROBLEMS) == 100
    assert all(radius(p.A + p.B @ p.K0) < 1 for p in PROBLEMS)


def test_the_random_plants_span_the_sizes_and_kinds():
    assert {len(p.Q) for p in PROBLEMS} == set(range(2, 13))
    assert {len(p.R) for p in PROBLEMS} == {1, 2, 3, 4}
    assert all(radius(p.A) < 1 for p in PROBLEMS[0::4])
    assert all(radius(p.A) > 1 for p in PROBLEMS[1::4])
    assert all(np.isclose(np.linalg.eigvals(p.A), 1).any() for p in PROBLEMS[2::4])
    assert np.median([np.linalg.cond(p.Q) for p in PROBLEMS[3::4]]) > 1e5


def test_an_index_fixes_the_plant():
    np.testing.assert_array_equal(random_problem(7).K0, PROBLEMS[7].K0)


def test_dean_starts_from_the_gain_for_a_tiny_state_cost():
    p = named_problem("dean")
    P = solve_discrete_are(p.A, p.B, 1e-3 * np.eye(3), np.eye(3))
    np.testing.assert_allclose(p.K0, -np.linalg.solve(np.eye(3) + P, P @ p.A), rtol=1e-6)


def test_an_unknown_plant_lists_the_known():
    with pytest.raises(SettingsError, match=r"'boing'.*boeing747"):
        named_problem("boing")
