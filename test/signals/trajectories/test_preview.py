import numpy as np
import pytest

from arslo_ros.signals.trajectories.curve import Curve
from arslo_ros.signals.trajectories.preview import Preview
from arslo_ros.signals.trajectories.trajectory import Part, Trajectory
from arslo_ros.signals.trajectories.waypoints import FollowedJoint

PERIOD = 10_000_000


def test_each_aim_is_the_trajectorys_own_and_its_fresh_rows_rebuild_the_path():
    motions = np.array([[[0.0], [0.0], [0.0]], [[1.0], [0.5], [0.0]], [[0.5], [0.0], [0.0]]])
    curve = Curve.through(np.array([0.0, 0.8, 1.505]), motions, np.full(3, 2))
    running = Trajectory([Part([FollowedJoint(0, 2)], curve)], np.array([0.0, 7.0, 0.0]))
    preview, path = Preview(running, PERIOD), np.zeros((0, 3))
    for periods in [0, *[1] * 70, 3, 1, 40, *[1] * 45]:
        running.elapsed += periods * PERIOD
        aim, now = preview.aim(), running.elapsed / 1e9
        q, v, a = (curve.at(now, order)[0] for order in range(3))
        assert aim.setpoint == pytest.approx([q, 7, v])
        assert aim.rate == pytest.approx([v, 0, a])
        assert aim.ahead[-1, 0] == pytest.approx(curve.at(now + 0.15)[0])
        assert aim.fresh == (min(periods, 15) or 15)
        path = np.vstack([path, aim.ahead[-aim.fresh :]])[-15:]
        assert np.array_equal(path, aim.ahead)
    assert running.is_over
