import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.closed_loop import transitions

from arslo_ros.identification.trail import Trail, windows


@given(st.integers(0, 1000), st.integers(0, 3), st.integers(1, 5))
def test_its_windows_are_the_transitions_of_the_means(seed, lags, d):
    rng, trim = np.random.default_rng(seed), np.array([0.5])
    x, u = rng.standard_normal((100 * d, 2)), rng.standard_normal((100 * d, 1))
    trail = Trail(trim, 2, 30 * d, d)
    for state, before in zip(x, np.roll(u, 1), strict=True):
        trail.push(state, before + trim, state, before, state)
    samples = trail.means(30)
    # A mean state goes with the mean of the commands from its last step on.
    mean_x = x.reshape(100, d, 2).mean(axis=1)
    mean_u = np.roll(u, 1 - d).reshape(100, d, 1).mean(axis=1)
    expected = transitions(mean_x[-30:], mean_u[-30:], lags)[::-1]
    assert windows(samples.x, samples.u, lags) == pytest.approx(expected)
