import numpy as np
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov

from arslo_ros.benchmark.regret.stacks import lyapunovs, optimal_gains, solve_each


def test_each_gain_is_scipys_and_a_plant_with_none_spoils_no_other():
    models, Q, R = np.random.default_rng(0).normal(size=(12, 3, 5)), np.diag([1.0, 9, 0]), np.eye(2)
    models[0] = 2 * np.eye(3, 5)
    gains = optimal_gains(models, Q, R)
    assert np.isnan(gains[0]).all()
    for model, K in zip(models[1:], gains[1:], strict=True):
        A, B = np.hsplit(model, [3])
        P = solve_discrete_are(A, B, Q, R)
        np.testing.assert_allclose(K, -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A), atol=1e-7)


def test_only_a_stable_loop_has_a_value():
    loops = 0.7 * np.random.default_rng(1).normal(size=(20, 3, 3))
    stable = np.abs(np.linalg.eigvals(loops)).max(axis=1) < 1
    values = lyapunovs(loops, np.eye(3))
    assert 3 < stable.sum() < 17
    assert np.isnan(values[~stable]).all()
    expected = [solve_discrete_lyapunov(L.T, np.eye(3)) for L in loops[stable]]
    np.testing.assert_allclose(values[stable], expected, rtol=1e-8)


def test_a_singular_matrix_spoils_no_other():
    solved = solve_each(np.array([np.zeros((2, 2)), 2 * np.eye(2)]), np.ones((2, 2, 1)))
    np.testing.assert_equal(solved[..., 0], [[np.nan, np.nan], [0.5, 0.5]])
