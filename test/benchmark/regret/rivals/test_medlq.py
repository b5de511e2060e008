import numpy as np
import pytest
from scipy.optimize import brentq

from arslo_ros.benchmark.regret.rivals.medlq import weights_of


def gain(a):
    """Of x⁺ = a x + u, for unit costs."""
    P = (a * a + np.sqrt(a**4 + 4)) / 2
    return -a * P / (1 + P)


def cost(a, K):
    return (1 + K * K) / (1 - (a + K) ** 2)


def test_the_weights_of_a_scalar_plant_are_those_of_the_closed_form():
    a, F, one = 1.0, np.diag([0.005, 0.002]), np.eye(1)

    def weight(b):
        confusing = brentq(lambda c: cost(c, gain(a)) - cost(c, gain(b)), a, b)
        loop = a + gain(a)
        divergence = (confusing + gain(confusing) - loop) ** 2 / (1 - loop**2) / 2
        return np.exp(-divergence / ((0.005 * b) ** 2 + 0.002**2))

    # The first gain is nearly as good as the estimate's. The last turns the estimate's loop over.
    nudges = np.array([[[size, 0]] for size in (0.05, 0.25, 0.38, 0.8)])
    weights = weights_of(np.array([[a, 1]]), nudges, F, one, one)
    expected = np.array([0, weight(1.25), weight(1.38), 0])
    assert weights == pytest.approx(expected / expected.sum(), abs=1e-3)
