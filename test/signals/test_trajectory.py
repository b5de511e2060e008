import math

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore
from scipy.interpolate import BPoly

from arslo_ros.signals.trajectory import Trajectory
from arslo_ros.signals.waypoints import MAX_POINTS, Joints, TrajectoryError, Waypoints, check_size

STORE = get_typestore(Stores.ROS2_JAZZY)
TYPE = "trajectory_msgs/msg/JointTrajectory"
STATE = ["/j:a.position", "/j:b.position", "/j:a.velocity", "/j:wheel.velocity"]
JOINTS = Joints([*STATE, "/left:c.position", "/right:c.position"])
NOW = 100 * 10**9


def message(names, *points, stamp=0.0, frame=""):
    """Each point is its time, its positions, and perhaps its velocities and accelerations."""
    types = STORE.types

    def time(kind, seconds):
        return types[f"builtin_interfaces/msg/{kind}"](*divmod(round(seconds * 1e9), 10**9))

    def point(seconds, *given):
        fields = [np.array(field, dtype=float) for field in [*given, [], [], [], []][:4]]
        return types[f"{TYPE}Point"](*fields, time("Duration", seconds))

    header = types["std_msgs/msg/Header"](time("Time", stamp), frame)
    return types[TYPE](header, list(names), [point(*each) for each in points])


def follow(message, times, start=(0, 0, 0), angles=()):
    """The setpoints at `times`, when joint a starts with this motion, and the others are at 7."""
    present = np.zeros((3, 4))
    present[:, 0] = start
    trajectory = Trajectory(Waypoints.read(message, JOINTS), NOW, present, np.full(4, 7.0), angles)
    rows = []
    for seconds in times:
        trajectory.elapsed = round(seconds * 1e9)
        rows.append(trajectory.setpoint())
    return np.array(rows)


@pytest.mark.parametrize(
    ("given", "shape"),
    [(([3],), [0, 1]), (([3], [0]), [0, 0, 3, -2]), (([3], [0], [0]), [0, 0, 0, 10, -15, 6])],
    ids=["linear", "cubic", "quintic"],
)
def test_one_move_has_the_closed_form_and_its_end_is_held(given, shape):
    times, curve = np.arange(0, 2, 0.125), np.polynomial.Polynomial(shape)
    rows = follow(message("a", (2, *given)), [*times, 2, 50], start=(1, 0, 0))
    assert rows[:-2, 0] == pytest.approx(1 + 2 * curve(times / 2))
    assert rows[:-2, 2] == pytest.approx(curve.deriv()(times / 2))
    assert rows[-2:].tolist() == [[3, 7, 0, 7]] * 2


def test_each_piece_uses_what_both_its_ends_give_and_the_first_starts_in_motion():
    points = [(0.5, [1], [2], [-3]), (1.5, [0], [1]), (2, [4]), (3, [1], [0], [0])]
    ends = [([0.2, -1, 5], [1, 2, -3]), ([1, 2], [0, 1]), ([0], [4]), ([4], [1])]
    knots = [0, 0.5, 1.5, 2, 3]
    for index, pair in enumerate(ends):
        piece = BPoly.from_derivatives(knots[index : index + 2], pair)
        times = np.linspace(*knots[index : index + 2], 5, endpoint=False)
        rows = follow(message("a", *points), times, start=(0.2, -1, 5))
        assert rows[:, [0, 2]] == pytest.approx(np.c_[piece(times), piece(times, 1)])


def test_joints_are_found_by_name():
    assert follow(message("ba", (2, [4, 2])), [1])[0] == pytest.approx([1, 2, 1, 7])


@pytest.mark.parametrize(("stamp", "position"), [(0, 2), (100, 2), (99, 3), (103, 0.25)])
def test_the_stamp_is_the_start(stamp, position):
    rows = follow(message("a", (0, [0.75]), (0.25, [1.25]), (4, [5]), stamp=stamp), [1])
    assert rows[0, 0] == pytest.approx(position)


def test_an_angle_goes_the_short_way_to_the_first_point_and_then_as_given():
    rows = follow(message("a", (1, [-3]), (2, [3])), [0, 1, 2], start=(3, 0, 0), angles=[0])
    assert rows[:, 0] == pytest.approx([3, math.tau - 3, math.tau + 3])


def test_a_single_point_at_once_is_a_setpoint():
    assert follow(message("a", (0, [2])), [0]).tolist() == [[2, 7, 0, 7]]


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
        (message("a", (1, [0], [0.1])), "end at rest"),
        (message("a", (1, [0]), stamp=98), "already over"),
        (message("a", (1, [0]), stamp=1.7e9), "over an hour ahead"),
    ],
)
def test_a_bad_one_is_refused_with_its_reason(bad, reason):
    with pytest.raises(TrajectoryError, match=reason):
        follow(bad, [0])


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
