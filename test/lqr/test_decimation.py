import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from arslo_ros import Arslo
from arslo_ros.lqr.decimation import compacted, expanded, expanded_history
from arslo_ros.lqr.history import history_of

sizes = st.tuples(st.integers(1, 3), st.integers(1, 3), st.integers(0, 4), st.integers(2, 6))


def random_gain(n, m, history):
    return np.random.default_rng([n, m, history]).standard_normal((m, n + history * (n + m)))


@given(sizes)
def test_an_expanded_gain_is_the_mean_of_the_gain_on_sliding_means(sizes):
    n, m, history, d = sizes
    K, rng, t = random_gain(n, m, history), np.random.default_rng(0), 59
    x, u = rng.standard_normal((60, n)), rng.standard_normal((60, m))
    mean_x, mean_u = (lfilter(np.ones(d) / d, 1, each, axis=0) for each in (x, u))

    def output(t):
        past = (
            np.r_[mean_u[t - (k - 1) * d - 1], mean_x[t - k * d]] for k in range(1, history + 1)
        )
        return K @ np.concatenate((mean_x[t], *past))

    full = expanded(K, n, d)
    assert history_of(full, n) == expanded_history(history, d)
    z = np.concatenate(
        (x[t], *(np.r_[u[t - k], x[t - k]] for k in range(1, history_of(full, n) + 1)))
    )
    assert full @ z == pytest.approx(np.mean([output(t - k) for k in range(d)], axis=0))


@given(sizes)
def test_only_an_expanded_gain_can_be_compacted(sizes):
    n, m, history, d = sizes
    K = random_gain(n, m, history)
    assert compacted(expanded(K, n, d), n, d) == pytest.approx(K)
    assert compacted(random_gain(n, m, expanded_history(history, d)), n, d) is None


@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ({"period": 0.001}, 5),
        ({"period": 0.002}, 2),
        ({"period": 0.005}, 1),
        ({"period": 1e-5}, 8),
        ({"period": 0.001, "history": 3}, 1),
        ({"period": 0.001, "state_limit": None}, 1),
    ],
)
def test_a_fast_machine_is_learned_from_means_unless_its_history_is_given(options, steps):
    assert Arslo(-1.0, 1, 1, **{"state_limit": 1.0} | options).status()["decimation"] == steps


def test_a_gain_that_was_learned_from_means_can_be_pasted_back():
    K = expanded(np.array([[-2.0, 0.1, -0.5, 0.05, 0.2]]), 1, 5)
    controller = Arslo(K, 1, 1, period=0.001, state_limit=1.0)
    assert controller.status()["decimation"] == 5
    assert controller.gain == pytest.approx(K)
