import numpy as np
import pytest
from support.rivals import UAV, drive, least_squares_gain

from arslo_ros.benchmark.baselines import CertaintyEquivalence, ThompsonSampling


def test_nothing_is_learned_across_a_gap():
    _, x, u, _ = drive(CertaintyEquivalence, 60, seed=0)
    controller = CertaintyEquivalence(UAV.K0, UAV.Q, UAV.R)
    for piece in (range(20), range(40, 60)):
        for t in piece:
            controller.observe(x[t], u[t])
        controller.skip()
    controller.update()
    kept = np.r_[0:19, 40:59]
    expected = least_squares_gain(np.hstack([x[kept], u[kept]]), x[kept + 1])
    np.testing.assert_allclose(controller.gain, expected, atol=1e-7)


@pytest.mark.parametrize("learner", [CertaintyEquivalence, ThompsonSampling])
def test_a_warm_up_too_short_to_fit_gives_finite_commands(learner):
    assert np.isfinite(drive(learner, 8, seed=0, warmup=1)[2]).all()
