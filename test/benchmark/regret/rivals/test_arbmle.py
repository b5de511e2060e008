import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from scipy.optimize import minimize
from support.rivals import UAV, drive, least_squares_gain

from arslo_ros.benchmark.baselines import Arbmle
from arslo_ros.benchmark.regret.rivals.arbmle import biased_estimate


def test_it_plays_the_plant_of_least_squared_error_plus_biased_cost():
    _, x, u, gains = drive(Arbmle, 101, seed=0, horizon=400, bias=0.05)
    z, after = np.hstack([x[:100], u[:100]]), x[1:101]
    fit, errors = np.linalg.lstsq(z, after, rcond=None)[:2]
    whitening = np.linalg.inv(np.linalg.qr(z, mode="r"))

    def plant(move):
        return fit + whitening @ move.reshape(6, 4)

    def objective(move):
        P = solve_discrete_are(*np.hsplit(plant(move).T, [4]), UAV.Q, UAV.R)
        return np.square(after - z @ plant(move)).sum() + errors.mean() / 94 * P.trace()

    expected = least_squares_gain(np.eye(6), plant(minimize(objective, np.zeros(24), tol=1e-2).x))
    np.testing.assert_allclose(gains[100], expected, atol=2e-3)
    assert np.abs(expected - least_squares_gain(z, after)).max() > 0.02


def test_a_strong_bias_stops_at_the_edge_of_the_confidence_set():
    model = np.c_[UAV.A, UAV.B]
    biased = biased_estimate(model, 0.01 * np.eye(6), UAV.Q, UAV.R, alpha=100, radius=2)
    assert np.linalg.norm(biased - model) == pytest.approx(0.02, rel=1e-3)
