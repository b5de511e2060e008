"""The user's own job, from a CSV file or a bag."""

import numpy as np
import pytest
from support.recordings import ROS2, joint_state, write_bag

from arslo_ros.errors import ArsloError

POSITION = "--interface position --pose 0"
TIMES = np.arange(0, 4, 0.02)
SWING = 0.4 * (1 - np.cos(np.pi * TIMES / 2))


def csv(folder, header, *columns):
    path = folder / "job.csv"
    np.savetxt(path, np.column_stack(columns), delimiter=",", header=header, comments="")
    return str(path)


def bag(folder, topic, messages):
    return str(write_bag(folder / "job", ((topic, *pair) for pair in messages)))


def trajectory(joints, *points):
    types, none = ROS2.types, np.zeros(0)
    header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), "")
    point, lasting = (
        types[name]
        for name in ("trajectory_msgs/msg/JointTrajectoryPoint", "builtin_interfaces/msg/Duration")
    )
    listed = [point(np.array(q, float), none, none, none, lasting(t, 0)) for t, *q in points]
    return types["trajectory_msgs/msg/JointTrajectory"](header, joints, listed)


def poses_of(run):
    return run.simulation.job.at(np.arange(0, 40, 0.01))[0]


@pytest.mark.parametrize("source", ["csv", "bag"])
def test_a_log_is_followed_by_joint_name_over_and_over(rehearse, tmp_path, source):
    if source == "csv":
        job = csv(tmp_path, "time,elbow,shoulder", TIMES, -SWING / 2, SWING)
    else:
        rows = zip(100 + TIMES, SWING, strict=True)
        states = [(t, joint_state(t, elbow=(-q / 2, 0), shoulder=(q, 0))) for t, q in rows]
        job = bag(tmp_path, "/joint_states", states)
    q = poses_of(rehearse(POSITION, job=job))
    assert q[:, 1] == pytest.approx(-q[:, 0] / 2, abs=1e-6)
    assert q[-1000:, 0].max() == pytest.approx(0.8, abs=0.005)


def test_planned_trajectories_are_followed_in_turn(rehearse, tmp_path):
    plans = [
        (1, trajectory(["elbow", "shoulder"], (0, 0, 0), (2, 0.5, -0.3))),
        (5, trajectory(["finger_left"], (1, 0.02))),
        (9, trajectory(["shoulder"], (2, 0.6))),
    ]
    job = rehearse(POSITION, job=bag(tmp_path, "/arm/joint_trajectory", plans)).simulation.job
    goals = np.array([job.leg(index).knots[-1, 0] for index in range(3)])
    assert goals == pytest.approx(np.array([[-0.3, 0.5], [0.6, 0.5], [0, 0]]), abs=1e-5)


def test_a_job_that_is_too_quick_is_slowed_with_a_warning(rehearse, tmp_path):
    job = csv(tmp_path, "time,shoulder,elbow", TIMES, SWING, SWING)
    run = rehearse(f"{POSITION} --acceleration-limit 0.25", job=job)
    assert "times as long, to stay within the limits" in run.warnings[0]
    assert np.abs(np.diff(poses_of(run), 2, axis=0)).max() / 0.01**2 <= 0.2501


@pytest.mark.parametrize(
    ("header", "scale", "message"),
    [
        ("time,shoulder,wrist", 1, "elbow"),
        ("time,shoulder,elbow", 57.3, "outside its bounds"),
        ("time,shoulder,elbow", 0, "never move"),
    ],
)
def test_a_job_that_cannot_be_used_names_the_cause(rehearse, tmp_path, header, scale, message):
    with pytest.raises(ArsloError, match=message):
        rehearse(POSITION, job=csv(tmp_path, header, TIMES, scale * SWING, scale * SWING))
