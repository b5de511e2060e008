import numpy as np
from support.rivals import UAV, drive, least_squares_gain

from arslo_ros.benchmark.baselines import CertaintyEquivalence


def test_ce_takes_the_lqr_gain_of_least_squares_in_doubling_epochs():
    controller, x, u, gains = drive(CertaintyEquivalence, 900, seed=0)
    assert list(gains) == [100, 200, 400, 800]
    assert controller.warmup_steps == 100
    for t, K in gains.items():
        expected = least_squares_gain(np.hstack([x[:t], u[:t]]), x[1 : t + 1])
        np.testing.assert_allclose(K, expected, atol=1e-7)


def test_ce_explores_with_variance_that_falls_as_the_root_of_time():
    _, x, u, gains = drive(CertaintyEquivalence, 4000, seed=0, warmup=2000, excitation=[1, 3])
    warmup_noise = u[:2000] - x[:2000] @ UAV.K0.T
    later_noise = (u[2000:] - x[2000:-1] @ gains[2000].T) * np.arange(2000, 4000)[:, None] ** 0.25
    np.testing.assert_allclose(warmup_noise.var(axis=0), [1, 9], rtol=0.1)
    np.testing.assert_allclose(later_noise.var(axis=0), [0.1, 0.9], rtol=0.1)
