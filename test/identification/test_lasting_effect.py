"""A tank under a slow load, whose sensor is noisy."""

import numpy as np
from scipy.signal import lfilter
from support.closed_loop import transitions

from arslo_ros.identification.lasting_effect import with_lasting_effect
from arslo_ros.identification.model import Structure, fit
from arslo_ros.identification.statistics import Statistics


def model_of(seed, effect=(0.15,), steps=900):
    u, gusts, noise = np.random.default_rng(seed).standard_normal((3, steps, 1))
    load = lfilter([0.004], [1, -0.995], gusts, axis=0)
    x = lfilter([0, 1], [1, -0.97], lfilter(effect, 1, 0.3 * u, axis=0) + load, axis=0)
    rows = transitions(x + 0.03 * noise, 0.3 * u, 10)
    return fit(Statistics.empty(1, 1, 10).add(rows, len(rows)), Structure(10, 10, offset=True))


def lasting(model):
    return model.theta[model.rows_of_input(0)].sum()


def test_a_lasting_effect_that_chance_has_reversed_gets_the_sign_of_the_first():
    models = [model_of(seed) for seed in range(20)]
    assert sum(lasting(model) < 0 for model in models) >= 3
    assert all(lasting(with_lasting_effect(model, -np.ones((1, 1)))) > 0 for model in models)


def test_the_change_is_one_that_the_data_allow():
    model = model_of(0)
    change = model.root @ (with_lasting_effect(model, -np.ones((1, 1))).theta - model.theta)
    assert 0 < np.linalg.norm(change) < 6 * np.sqrt(model.W.item())


def test_an_inverse_response_that_k0_knows_of_stays():
    model = model_of(0, effect=(0.5, -0.6))
    assert with_lasting_effect(model, np.ones((1, 1))) is model
