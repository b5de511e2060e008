import numpy as np
from support.rivals import drive, least_squares_gain

from arslo_ros.benchmark.baselines import Greedy


def test_it_plays_the_gain_of_least_squares_with_no_noise():
    _, x, u, gains = drive(Greedy, 400, seed=0)
    t = max(gains)
    assert len(gains) > 3
    expected = least_squares_gain(np.hstack([x[:t], u[:t]]), x[1 : t + 1])
    np.testing.assert_allclose(u[t:], x[t:-1] @ expected.T, atol=1e-6)
