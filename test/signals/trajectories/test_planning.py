"""The reference that a trajectory gives, on a machine that follows it exactly."""

import math

import numpy as np
import pytest
from support.trajectories.steered import NOW, Steered, message, planned, settings_of

from arslo_ros.signals.trajectories.verdict import OutOfToleranceError, TrajectoryEnd
from arslo_ros.signals.trajectories.waypoints import TrajectoryError

PERIOD = 0.01
SPEED, ACCELERATION, JERK = 2.0, 8.0, 200.0
SERVO = {
    "interface": "position",
    "input_rate_limit": SPEED,
    "input_acceleration_limit": ACCELERATION,
    "input_jerk_limit": JERK,
}
STREAM = {"allow_nonzero_velocity_at_trajectory_end": True}


def arm(names="ab", **changes):
    limits = [0.5] * len(names) + [3.0] * len(names)
    return Steered(settings_of(names, **SERVO | {"state_limit": limits} | changes))


def free(names="a", **changes):
    return Steered(settings_of(names, **changes))


def assert_smooth(*runs, excess=1.0, speeding=1.002):
    """The positions alone must show it, so that a jump anywhere counts."""
    q = np.vstack([run.q for run in runs])
    assert np.abs(np.diff(q, axis=0)).max() <= speeding * SPEED * PERIOD
    assert np.abs(np.diff(q, 2, axis=0)).max() <= excess * ACCELERATION * PERIOD**2


def distance(points, corners):
    """Return the largest distance of any point from the straight lines between the corners."""
    starts, lines = np.array(corners[:-1]), np.diff(corners, axis=0)
    offsets = points[:, None] - starts
    shares = np.clip((offsets * lines).sum(axis=2) / ((lines**2).sum(axis=1) + 1e-30), 0, 1)
    return np.linalg.norm(offsets - shares[..., None] * lines, axis=2).min(axis=1).max()


@pytest.mark.parametrize(
    ("given", "shape"),
    [(([3],), [0, 1]), (([3], [0]), [0, 0, 3, -2]), (([3], [0], [0]), [0, 0, 0, 10, -15, 6])],
    ids=["linear", "cubic", "quintic"],
)
def test_one_move_within_the_limits_has_the_closed_form(given, shape):
    joint, curve = free(setpoint=[1, 0]), np.polynomial.Polynomial(shape)
    assert joint.send(message("a", (2, *given))) == 0
    run, s = joint.finish(), np.arange(200) / 200
    assert run.q[:, 0] == pytest.approx([*(1 + 2 * curve(s)), 3])
    assert run.v[:, 0] == pytest.approx([*curve.deriv()(s), 0])


def test_joints_are_found_by_name_and_the_others_keep_their_setpoint():
    joints = free("abc", setpoint=[0, 0, 7, 0, 0, 0])
    joints.send(message("ba", (2, [4, 2])))
    assert joints.step(101).q[-1] == pytest.approx([1, 2, 7])


@pytest.mark.parametrize(("stamp", "position"), [(0, 2), (NOW, 2), (NOW + 3, 0.25)])
def test_the_stamp_is_the_start(stamp, position):
    joint = free(setpoint=[0.75 * (stamp <= NOW), 0])
    joint.send(message("a", (0, [0.75]), (0.25, [1.25]), (4, [5]), stamp=stamp))
    assert joint.step(101).q[-1, 0] == pytest.approx(position, abs=0.01)


def test_a_path_whose_stamp_has_passed_is_joined_where_it_is_by_now():
    joints, points = arm(), planned([0, 0], [1, -1], 2)
    joints.send(message("ab", *points))
    joints.step(50)
    assert joints.send(message("ab", *points, stamp=NOW)) == pytest.approx(0)
    assert joints.step(51).q[[0, -1], 0] == pytest.approx([points[5][1][0], 0.5])


@pytest.mark.parametrize("switch", [0.201, 0.21, 0.23, 0.245])
def test_a_time_optimal_plan_at_the_very_limits_keeps_its_timing(switch):
    """Its spline rings where the acceleration steps between two points."""
    top, end = ACCELERATION * switch, 1 + switch

    def point(t):
        rise, fall = min(t, switch), max(t - 1, 0)
        q = ACCELERATION * (rise**2 - fall**2) / 2 + top * (t - rise)
        return (
            t,
            [q],
            [ACCELERATION * (rise - fall)],
            [ACCELERATION * (int(t < switch) - int(t > 1))],
        )

    times = [*np.arange(0, end - 1e-4, 0.1), end]
    assert arm("a", input_rate_limit=top).send(message("a", *map(point, times))) < 1e-9


@pytest.mark.parametrize("given", [(), ([0, 0],), ([0, 0], [0, 0])])
@pytest.mark.parametrize("seconds", [0.003, 0.1, 0.6])
def test_a_point_that_is_too_soon_is_approached_in_a_line_within_all_limits(seconds, given):
    joints = arm()
    delay = joints.send(message("ab", (seconds, [1, -0.3], *given)))
    run = joints.finish()
    assert_smooth(run)
    assert np.abs(np.diff(run.q, 3, axis=0)).max() <= JERK * PERIOD**3
    assert run.q[:, 1] == pytest.approx(-0.3 * run.q[:, 0]) and run.q[-1, 0] == 1
    assert (len(run.q) - 1) * PERIOD == pytest.approx(seconds + delay, abs=PERIOD)


def test_a_point_with_positions_only_is_on_time_if_it_can_be():
    joints = arm()
    assert joints.send(message("ab", (2, [1, -0.3]))) < 1e-9
    run = joints.finish()
    assert_smooth(run)
    assert len(run.q) == 201 and (np.diff(run.q[:, 0]) >= 0).all()


@pytest.mark.parametrize("stamp", [0, NOW + 0.003])
def test_a_point_with_no_time_is_approached_at_the_pace_of_a_setpoint(stamp):
    joint = arm("a")
    assert joint.send(message("a", (0, [1]), stamp=stamp)) == 0
    assert joint.finish().v.max() == pytest.approx(0.25)


@pytest.mark.parametrize("machine", [arm, free])
@pytest.mark.parametrize("given", [([0],), ([0], [0])])
def test_a_slow_way_back_in_mid_motion_brakes_and_then_goes_back(machine, given):
    joint = machine("a")
    joint.send(message("a", *planned([0], [1], 1.5)))
    before = joint.step(60)
    assert joint.send(message("a", (10, [0], *given))) < 1e-9
    run = joint.finish()
    assert_smooth(before, run)
    assert run.q.max() < before.q[-1, 0] + 0.3 and run.q.min() > -1e-9 and len(run.q) == 1001


def test_bare_points_are_joined_by_straight_lines_with_no_step_in_velocity():
    joints, corners = arm(), [[0, 0], [1, 0.2], [1.5, 1], [1.5, 0], [0.5, -0.1]]
    assert joints.send(message("ab", *[(2 * i, q) for i, q in enumerate(corners)][1:])) < 1e-9
    run = joints.finish()
    assert_smooth(run)
    assert distance(run.q, corners) < 0.015 and run.q[::200] == pytest.approx(np.array(corners))


@pytest.mark.parametrize("first", [0, 1])
def test_dense_bare_points_that_start_abruptly_lose_time_only_at_the_ends(first):
    joints = arm()
    points = [(t, [t, -t / 2]) for t in np.arange(first, 301) / 100]
    assert 0.1 < joints.send(message("ab", *points)) < 0.5
    run = joints.finish()
    assert_smooth(run)
    assert (np.diff(run.q[:, 0]) >= 0).all() and run.v[150] == pytest.approx([1, -0.5])


def test_a_path_that_is_too_fast_is_slowed_and_kept():
    def circle(s):
        angle, rate = math.tau * (3 * s**2 - 2 * s**3), 6 * math.tau * (s - s**2) / 0.5
        way = np.array([math.sin(angle), math.cos(angle)])
        return s / 2, way - [0, 1], rate * way[::-1] * [1, -1]

    joints = arm()
    assert 2 < joints.send(message("ab", *map(circle, np.linspace(0, 1, 41)))) < 4
    run = joints.finish()
    assert_smooth(run)
    assert np.hypot(run.q[:, 0], run.q[:, 1] + 1) == pytest.approx(1, abs=1e-4)


def test_a_plan_from_the_measured_pose_is_blended_into_and_ends_on_time():
    joints = arm()
    rest = joints.step(2)
    assert joints.send(message("ab", *planned([0.05, -0.02], [1, 1], 2))) < 1e-9
    run = joints.finish()
    assert_smooth(rest, run)
    assert run.q[100] == pytest.approx([0.525, 0.49])


def test_a_plan_from_further_away_is_begun_at_its_first_point():
    joints = arm()
    delay = joints.send(message("ab", *planned([0.2, 0], [0.2, 1], 2)))
    run = joints.finish()
    assert_smooth(run)
    assert 0 < delay < 1 and run.q[np.abs(run.q[:, 1]) > 1e-9, 0] == pytest.approx(0.2)


def test_a_plan_from_rest_in_fast_motion_is_begun_at_its_first_point():
    joints = arm()
    joints.send(message("ab", *planned([0, 0], [2, 0], 2)))
    before = joints.step(100)
    start = before.q[-1]
    delay = joints.send(message("ab", *planned(start, start + np.array([0, 1]), 2)))
    run = joints.finish()
    assert_smooth(before, run)
    assert run.q[math.ceil(delay / PERIOD) :, 0] == pytest.approx(start[0])


def test_a_joint_that_a_new_trajectory_does_not_name_is_braked():
    joints = arm()
    joints.send(message("ab", *planned([0, 0], [1, 1], 1.5)))
    before = joints.step(75)
    joints.send(message("a", (2, [1], [0])))
    run = joints.finish()
    assert_smooth(before, run)
    assert run.q[-1, 0] == 1 and 0.55 < run.q[-1, 1] < 0.8


@pytest.mark.parametrize("steps", [5, 40, 75, 110, 140])
def test_a_halt_keeps_the_limits_and_the_line_and_never_passes_the_goal(steps):
    joints = arm()
    joints.send(message("ab", *planned([0, 0], [1.5, -0.5], 1.5)))
    before = joints.step(steps)
    joints.halt()
    run = joints.finish()
    assert_smooth(before, run)
    assert np.abs(np.diff(np.r_[before.q, run.q], 3, axis=0)).max() <= JERK * PERIOD**3
    assert len(run.q) < 60 and not run.v[-1].any() and not joints.endings
    assert run.q[:, 0] == pytest.approx(-3 * run.q[:, 1]) and run.q.max() <= 1.5


@pytest.mark.parametrize("velocity", [(), ([0.2],)])
def test_an_angle_goes_the_short_way_between_all_points(velocity):
    joint = free(angles=[0], setpoint=[3, 0])
    joint.send(message("a", (1, [-3.1], *velocity), (2, [-2.9], *velocity), (3, [3.0])))
    assert joint.finish().q[::100, 0] == pytest.approx([3, math.tau - 3.1, math.tau - 2.9, 3])


@pytest.mark.parametrize(
    ("points", "end"),
    [([(1, [0]), (9, [7])], 7), ([(1, [-2], [1]), (5, [2], [1]), (6, [2.5], [0])], 2.5)],
)
def test_an_angle_goes_the_long_way_if_its_points_say_so(points, end):
    joint = free(angles=[0])
    joint.send(message("a", *points))
    assert joint.finish().q[-1, 0] == pytest.approx(end)


def test_a_position_command_with_no_bounds_counts_on_past_a_wrap():
    joint = arm("a", setpoint=[2.8, 0])
    for start in (2.8, 3.8):
        points = planned([start], [start + 1], 1.5)
        joint.send(
            message("a", *[(t, [math.remainder(q[0], math.tau)], *r) for t, q, *r in points])
        )
        run = joint.finish()
        assert_smooth(run)
        assert run.q[-1, 0] == pytest.approx(start + 1)


def test_a_wrap_on_any_other_joint_is_refused_as_one():
    joint = arm("a", setpoint=[3.1, 0], input_limit=6.2)
    with pytest.raises(TrajectoryError, match=r"'a' wraps from 3\.1 to -3\.1 after point 0"):
        joint.send(message("a", (0, [3.1]), (0.1, [-3.1])))


@pytest.mark.parametrize(("first", "stamp"), [(0, 0), (0, NOW + 0.003), (0.05, 0), (0, NOW - 1)])
def test_a_path_that_begins_far_from_the_arm_is_refused(first, stamp):
    points = [(t + first, *rest) for t, *rest in planned([0, 1], [0, 1.5], 2)]
    with pytest.raises(OutOfToleranceError, match=r"'b' is, past the start tolerance of 0\.25"):
        arm().send(message("ab", *points, stamp=stamp))


def test_a_path_that_begins_far_away_is_approached_if_it_gives_time():
    joints = arm()
    joints.send(message("ab", *planned([0, 1], [0, 1.5], 2), stamp=NOW + 2))
    assert_smooth(joints.finish())
    assert joints.outcomes == [TrajectoryEnd.ARRIVED]


def test_a_last_velocity_needs_the_setting():
    trajectory = message("a", (1, [0.2], [0.3]), (2, [0.5], [5e-5]))
    with pytest.raises(TrajectoryError, match=r"is 5e-05; with allow_nonzero_velocity_at_traj"):
        arm("a").send(trajectory)
    joint = arm("a", **STREAM)
    joint.send(trajectory)
    assert joint.finish().q[-1, 0] == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize("lead", [0.01, 0.1])
@pytest.mark.parametrize("spacing", [1, 3])
def test_a_servo_stream_is_followed_through_jitter_and_braked_when_it_ends(spacing, lead):
    joint, random, runs = arm("a", **STREAM), np.random.default_rng(0), []
    for index in range(1, 200 // spacing):
        t = index * spacing * PERIOD
        joint.send(message("a", (lead, [0.8 * t], [0.8])))
        late = 200 // spacing - index > 1 and random.random() < 0.1
        count = (index + late) * spacing - sum(len(run.q) for run in runs)
        runs += [joint.step(count)] if count else []
    end = joint.finish()
    assert_smooth(*runs, end, excess=1.1)
    assert min(run.v.min() for run in [*runs, end]) >= 0
    assert runs[-1].q[-1, 0] == pytest.approx(0.8 * (t - lead), abs=0.08)
    assert 0 < end.q[-1, 0] - 0.8 * t < 0.2 and not end.v[-1].any()


def test_a_stream_is_refused_where_it_could_no_longer_brake_within_the_bounds():
    joint = arm("a", state_max=[1.0, None], **STREAM)
    with pytest.raises(TrajectoryError, match=r"on its path, /j:a\.position is 1\.1"):
        joint.send(message("a", (2, [0.95], [1.0])))


@pytest.mark.parametrize(
    "points",
    [[(1, [1e5])], [(1, [1e90])], [(0, [0]), (1e-9, [1e90])], [(0, [0], [1e90]), (1, [0], [0])]],
)
def test_absurd_numbers_are_refused(points):
    with pytest.raises(TrajectoryError, match=r"too far|check its units"):
        arm("a").send(message("a", *points))


@pytest.mark.parametrize("seed", range(12))
def test_whatever_is_sent_and_whenever_the_reference_keeps_the_limits(seed):
    random = np.random.default_rng(seed)
    joints = arm("abc", **STREAM)
    runs = [joints.step(2)]
    for _ in range(8):
        count, order = random.choice([1, 2, 5, 20]), random.integers(3)
        times = np.cumsum(random.uniform(0.5, 1.5, count)) * random.choice([0.01, 0.1, 1.0])
        values = random.normal(size=(count, 3, 3)) * random.choice([0.03, 0.3])
        values[:, 0] = runs[-1].q[-1] + np.cumsum(values[:, 0], axis=0)
        if count > 1 and random.random() < 0.5:
            times, values[0, 0] = times - times[0], runs[-1].q[-1]
        points = [(t, *given[: order + 1]) for t, given in zip(times, values, strict=True)]
        try:
            joints.send(message("abc", *points))
        except OutOfToleranceError:
            joints.halt()
        runs.append(joints.step(random.integers(1, 120)))
    joints.halt()
    assert_smooth(*runs, joints.finish(), excess=2.5, speeding=1.2)
    assert set(joints.outcomes) <= {TrajectoryEnd.ARRIVED}
