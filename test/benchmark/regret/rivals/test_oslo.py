import numpy as np
from support.rivals import drive, least_squares_gain

from arslo_ros.benchmark.baselines import Oslo


def test_oslo_updates_when_det_v_has_doubled_and_adds_no_noise():
    _, x, u, gains = drive(Oslo, 2000, seed=0, horizon=2000)
    z = np.hstack([x[:-1], u])
    growth = np.diff([np.linalg.slogdet(z[:t].T @ z[:t])[1] for t in gains])
    assert len(growth) > 5
    assert np.all((np.log(2) < growth) & (growth < np.log(8)))
    np.testing.assert_allclose(u[max(gains) :], x[max(gains) : -1] @ gains[max(gains)].T)
    assert not np.allclose(gains[100], least_squares_gain(z[:100], x[1:101]), atol=1e-5)
