import numpy as np
import pytest
from support.closed_loop import Rig, transitions

from arslo_ros import Arslo
from arslo_ros.identification.model import Structure, fit
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.practical.design import Design
from arslo_ros.learning.practical.evidence import reverses


@pytest.fixture(scope="module")
def design():
    rig = Rig.cart()
    rig.start()
    rows = transitions(*rig.run(500))
    model = fit(Statistics.empty(2, 1).add(rows, len(rows)), Structure())
    return Design.of(model, rig.Q, rig.R, history=1)


@pytest.mark.parametrize(
    ("gain", "expected"),
    [
        ([-9, -4, 0, 0, 0], False),
        ([1, -4, 0, 0, 0], True),
        ([-9, 4, 0, 0, 0], False),  # a cart at rest has no velocity to push against
        ([20, 0, 0, -29, 0], False),
        ([-20, 0, 0, 29, 0], True),
    ],
)
def test_a_reversal_is_judged_at_rest_and_over_all_past_steps(design, gain, expected):
    assert reverses(design, np.array([[-1.0, -1, 0, 0, 0]]), np.array([gain], float)) is expected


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
