import numpy as np
import pytest
from support.trajectories.steered import STORE, TYPE, message

from arslo_ros.signals.trajectories.waypoints import (
    MAX_POINTS,
    FollowedJoint,
    Joints,
    TrajectoryError,
    Waypoints,
    check_size,
)

STATE = ["/j:a.position", "/j:b.position", "/j:a.velocity", "/j:wheel.velocity"]
JOINTS = Joints([*STATE, "/left:c.position", "/right:c.position"])


def test_only_the_joints_with_one_position_can_be_named():
    assert JOINTS.by_name() == {"a": FollowedJoint(0, 2), "b": FollowedJoint(1, None)}


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (message("", (1, [])), "no joint_names"),
        (message("a"), "no points"),
        (message(["aa"], (1, [0])), "unknown joint 'aa'; did you mean a"),
        (message("aa", (1, [0, 0])), "'a' is named more than once"),
        (message(["wheel"], (1, [0])), "not its position"),
        (message("c", (1, [0])), "several topics"),
        (message("a", (1, [], [0])), "point 0 has no positions"),
        (message("ab", (1, [0, 0]), (2, [0, 0], [0])), "point 1 has 1 velocities, and .* has 2"),
        (message("a", (1, [0]), (1, [1])), "must increase, but point 1"),
        (message("a", (-1, [0]), (1, [1])), "negative"),
        (message("a", (1, [0], [0], [np.nan])), "nan in accelerations, which is not finite"),
        (message("a", (1, [1e300])), "too large"),
        (message("a", (1, [0]), stamp=98), "already over"),
        (message("a", (1, [0]), stamp=1.7e9), "over an hour ahead"),
        (message("a", *[(1, [0])] * (MAX_POINTS + 1)), "past the limit"),
    ],
)
def test_a_bad_one_is_refused_with_its_reason(bad, reason):
    with pytest.raises(TrajectoryError, match=reason):
        Waypoints.read(bad, JOINTS).times_from(100 * 10**9)


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("frame", ["", "map", "base"])
def test_the_points_are_counted_before_they_are_decoded(frame, little_endian):
    def encoded(count):
        long = message(["a", "elbow"], (1, []), frame=frame)
        long.points *= count
        return bytes(STORE.serialize_cdr(long, TYPE, little_endian=little_endian))

    check_size(encoded(MAX_POINTS))
    with pytest.raises(TrajectoryError, match=f"{MAX_POINTS + 1} points"):
        check_size(encoded(MAX_POINTS + 1))
