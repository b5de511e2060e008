import math

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose
from support.random_lqr import random_definite, seeds

from arslo_ros.theory.confidence import Prior, warmup_prior
from arslo_ros.theory.constants import Problem

PROBLEM = Problem(n=2, m=1, noise_std=0.5, theta_bound=3.0, b_bound=3.0)


def fitted(seed):
    rng = np.random.default_rng(seed)
    Z, X = rng.normal(size=(30, 3)) * [1, 5, 0.2], rng.normal(size=(30, 2))
    prior = Prior(PROBLEM, rng.normal(size=(2, 3)), error=0.3, ridge=4.0)
    return prior, Z, X, prior.ellipsoid(Z.T @ Z, X.T @ Z)


def on_the_boundary(ellipsoid, rng):
    error = rng.normal(size=(2, 3))
    return ellipsoid.centre + error / math.sqrt(ellipsoid.distance(ellipsoid.centre + error))


@given(seeds)
def test_the_centre_is_ridge_regression_and_the_radius_is_as_printed(seed):
    prior, Z, X, ellipsoid = fitted(seed)
    stacked = np.vstack((Z, 2 * np.eye(3))), np.vstack((X, 2 * prior.centre.T))
    assert_allclose(ellipsoid.centre.T, np.linalg.lstsq(*stacked, rcond=None)[0], atol=1e-10)
    logarithm = math.log(2 * np.linalg.det(Z.T @ Z + 4 * np.eye(3)) / (0.05 * 4**3))
    assert ellipsoid.radius == pytest.approx((0.5 * math.sqrt(4 * logarithm) + 2 * 0.3) ** 2)


@given(seeds)
def test_the_ball_just_holds_the_ellipsoid(seed):
    ellipsoid = fitted(seed)[-1]
    assert ellipsoid.ball().distance(on_the_boundary(ellipsoid, np.random.default_rng(seed))) <= 1
    longest = ellipsoid.ball_radius() * np.outer([1, 0], np.linalg.eigh(ellipsoid.V)[1][:, 0])
    assert ellipsoid.distance(ellipsoid.centre + longest) == pytest.approx(1)


@given(seeds)
def test_optimism_covers_every_model_in_the_ellipsoid(seed):
    ellipsoid, rng = fitted(seed)[-1], np.random.default_rng(seed)
    model, P = on_the_boundary(ellipsoid, rng), random_definite(rng, 2)
    change = model.T @ P @ model - ellipsoid.centre.T @ P @ ellipsoid.centre
    cover = np.linalg.norm(P, 2) * ellipsoid.optimism(np.linalg.norm(model, 2))
    assert min(np.linalg.eigvalsh(cover + sign * change)[0] for sign in (1, -1)) >= 0


def test_mu_is_the_least_that_covers_a_scalar_model():
    ball = Prior(PROBLEM, np.array([[3.0]]), 0.1, 4.0).ellipsoid(np.zeros((1, 1)), np.zeros((1, 1)))
    assert ball.radius == pytest.approx(4 * 0.1**2)
    assert ball.optimism(3.0).item() == pytest.approx(3.1**2 - 3.0**2)


def test_a_huge_ridge_does_not_hide_the_data():
    prior = Prior(PROBLEM, np.zeros((2, 3)), 1e-16, 1e31)
    assert prior.growth(np.array([1.0, 2.0, 3.0])) == pytest.approx(6e-31, abs=1e-40)


def test_warm_up_starts_from_the_norm_bound():
    prior = warmup_prior(PROBLEM)
    assert (prior.ridge, prior.error) == pytest.approx((0.25 / 9, 3 * math.sqrt(2)))
    assert not prior.centre.any()
