import numpy as np
import pytest
from support.closed_loop import Rig

from arslo_ros import Arslo


@pytest.mark.slow
@pytest.mark.parametrize("blend", [[1.0, 0.0], [2.0, -1.0]], ids=["copy", "blend"])
def test_a_state_that_repeats_others_gives_no_gains_that_cancel(blend):
    rig, sensors = Rig.cart(), np.vstack((np.eye(2), blend))
    rig.start()
    controller = Arslo([[-1, -1, 0]], np.diag([10, 1, 0]), rig.R, seed=0)
    for _ in range(3000):
        rig.advance(controller.step((sensors @ rig.x).astype(np.float32)))
    assert controller.phase == "learning"
    assert np.abs(controller.gain).max() < 2 * np.abs(rig.optimal_gain()).max()
    assert rig.cost(controller.gain @ sensors) < 1.05 * rig.cost(rig.optimal_gain())
