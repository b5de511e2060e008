import numpy as np
import pytest

from arslo_ros.signals.preview import Preview
from arslo_ros.signals.trajectory import Trajectory
from arslo_ros.signals.waypoints import Joint, Waypoints

PERIOD = 10_000_000


def trajectory():
    values = np.array([[[1.0], [0.5], [0.0]], [[0.5], [0.0], [0.0]]])
    waypoints = Waypoints([Joint(0, 2)], 0, np.array([0.8, 1.505]), values, np.array([2, 2]))
    return Trajectory(waypoints, 0, np.zeros((3, 3)), np.array([0.0, 7.0, 0.0]), [])


def test_each_aim_is_the_trajectorys_own_and_its_fresh_rows_rebuild_the_path():
    running, later = trajectory(), trajectory()
    preview, path = Preview(running, PERIOD), np.zeros((0, 3))
    for periods in [0, *[1] * 70, 3, 1, 40, *[1] * 45]:
        running.elapsed += periods * PERIOD
        aim = preview.aim()
        assert aim.setpoint == pytest.approx(running.setpoint())
        assert aim.rate == pytest.approx(running.rate())
        later.elapsed = running.elapsed + 15 * PERIOD
        assert aim.ahead[-1] == pytest.approx(later.setpoint())
        assert aim.fresh == (min(periods, 15) or 15)
        path = np.vstack([path, aim.ahead[-aim.fresh :]])[-15:]
        assert np.array_equal(path, aim.ahead)
    assert running.is_over
