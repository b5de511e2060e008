from types import SimpleNamespace

import numpy as np
import pytest
from support.trajectories.steered import settings_of

from arslo_ros.errors import SettingsError
from arslo_ros.signals.trajectories.limits import Ceiling
from arslo_ros.signals.trajectories.tolerances import Tolerances
from arslo_ros.signals.trajectories.waypoints import Joints, TrajectoryError

INF = np.inf
LIMITS = {"state_limit": [0.4, None, 4.0, None]}


def asked(path=(), goal=(), seconds=0):
    def entries(rows):
        return [SimpleNamespace(name=n, position=p, velocity=v) for n, p, v in rows]

    settings = settings_of("ab", **LIMITS)
    request = SimpleNamespace(
        path_tolerance=entries(path),
        goal_tolerance=entries(goal),
        goal_time_tolerance=SimpleNamespace(sec=seconds, nanosec=0),
    )
    defaults = Tolerances.from_settings(settings, assume_limits=True)
    return defaults.for_goal(request, Joints(settings.state))


def test_the_defaults_follow_state_limit_and_the_settings_come_before_them():
    plain = Tolerances.from_settings(settings_of("ab", **LIMITS), assume_limits=False)
    assert plain.path.tolist() == [0.2, INF, INF, INF]
    assert plain.goal == pytest.approx([0.04, INF, 0.4, INF])
    settings = settings_of("ab", path_tolerance=1.0, goal_tolerance=[0.01, None], **LIMITS)
    chosen = Tolerances.from_settings(settings, assume_limits=True)
    assert chosen.path == pytest.approx([0.28, 1.0, INF, INF])
    assert chosen.goal == pytest.approx([0.01, 0.05, 0.4, 0.3])


def test_in_a_goal_0_is_the_default_and_minus_1_is_none():
    chosen = asked([("a", -1, 2), ("b", 0.01, 0)], [("a", 0, -1), ("b", -1, 0.02)], seconds=-1)
    assert chosen.path == pytest.approx([0.28, 0.01, 2, INF])
    assert chosen.goal == pytest.approx([0.04, INF, INF, 0.02]) and chosen.goal_time == INF
    assert (asked().goal_time, asked(seconds=3).goal_time) == (1, 3)


@pytest.mark.parametrize("row", [("a", -2, 0), ("a", 0, np.nan), ("c", 1, 1)])
def test_any_other_value_or_joint_is_an_error(row):
    with pytest.raises(TrajectoryError, match=r"is not a tolerance|unknown joint 'c'"):
        asked([row])


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"path_tolerance": [1, 1, 1, 1]}, "or 2 .one for each joint"),
        ({"goal_tolerance": 0}, "must be above 0"),
        ({"goal_tolerance": 1, "state": [f"/x:data[{i}]" for i in range(4)]}, "JOINT.position"),
    ],
)
def test_a_bad_setting_is_refused(changes, reason):
    with pytest.raises(SettingsError, match=reason):
        settings_of("ab", **changes)


@pytest.mark.parametrize(
    ("changes", "speeds", "acceleration"),
    [
        ({}, [-INF, INF], INF),
        ({"state_limit": [0.4, 4]}, [-2.8, 2.8], 16),
        ({"state_limit": [0.4, None], "trajectory_acceleration_limit": 30}, [-INF, INF], 30),
        ({"state_min": [None, -1], "state_max": [None, 2]}, [-0.7, 1.4], INF),
        ({"interface": "velocity", "input_limit": 2, "input_rate_limit": 5}, [-2, 2], 5),
        ({"interface": "position", "input_rate_limit": 5, "state_limit": [1, 3]}, [-5, 5], 25),
    ],
)
def test_the_ceiling_is_what_is_declared_or_else_follows_state_limit(changes, speeds, acceleration):
    ceiling = Ceiling.from_settings(settings_of("a", **changes))
    assert [*ceiling.speed[:, 0], ceiling.acceleration[0]] == pytest.approx([*speeds, acceleration])
