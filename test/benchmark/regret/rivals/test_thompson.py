import numpy as np
import pytest
from support.rivals import UAV, drive, least_squares_gain

from arslo_ros.benchmark.baselines import CertaintyEquivalence, ThompsonSampling


@pytest.mark.slow
def test_thompson_draws_from_the_posterior_of_least_squares():
    _, x, u, _ = drive(CertaintyEquivalence, 301, seed=0, warmup=400)
    controller = ThompsonSampling(UAV.K0, UAV.Q, UAV.R, seed=1)
    for state, command in zip(x, u, strict=False):
        controller.observe(state, command)
    controller.skip()
    z, next_states = np.hstack([x[:300], u[:300]]), x[1:301]
    theta = np.linalg.lstsq(z, next_states, rcond=None)[0]
    covariance = np.kron(np.linalg.inv(z.T @ z), np.cov((next_states - z @ theta).T))
    plants = np.random.default_rng(0).multivariate_normal(theta.ravel(), covariance, 300)
    expected = [least_squares_gain(np.eye(6), plant.reshape(6, 4)) for plant in plants]
    drawn = [controller.update() or controller.gain for _ in plants]
    np.testing.assert_allclose(np.std(drawn, axis=0), np.std(expected, axis=0), rtol=0.25)
