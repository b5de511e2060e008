"""Reads the job of `arslo sim --job`: joint positions over time, from a CSV file or a bag."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import RecordingError, SettingsError
from arslo_ros.recordings.bag import Bag, is_bag
from arslo_ros.recordings.bags.signals import read_bag_series
from arslo_ros.recordings.samples import Selection
from arslo_ros.recordings.series import Series, Unwrapper
from arslo_ros.recordings.tables.layout import read_layout
from arslo_ros.recordings.tables.signals import read_csv_series
from arslo_ros.signals.trajectories.waypoints import Joints, TrajectoryError, Waypoints

__all__ = ["read_job"]

LONGEST_JOB = 3600.0  # seconds
LONGEST_GAP = 30.0  # seconds between two points, past which they are of two trajectories
_PLANNED, _MEASURED = "JointTrajectory", "JointState"


def read_job(
    name: str, topic: str | None, joints: Sequence[str], home: Array, period: float
) -> tuple[Array, list[str]]:
    """Return rows of a time and the joints' positions, and warnings. Raises ArsloError.

    Each trajectory's times begin at 0. The rows of a file with no times are `period` apart.
    """
    path = Path(name).expanduser()
    if not path.exists():
        raise SettingsError(f"--job: there is no file or bag {name}")
    if is_bag(path):
        with Bag(path) as bag:
            parts = _from_bag(bag, _topic(bag, topic), joints, home)
            warnings = bag.warnings
    elif topic:
        raise SettingsError(f"--job-topic: {name} is not a bag, so it has no topics")
    else:
        parts, warnings = _from_table(path, joints, period)
    for part in parts:
        part[:, 0] -= part[0, 0]
    rows = np.vstack(parts)
    if not np.ptp(rows[:, 1:], axis=0).any():
        raise RecordingError(f"{path}: the joints never move, so there is no job in it")
    if (seconds := sum(part[-1, 0] for part in parts)) > LONGEST_JOB:
        raise RecordingError(
            f"{path}: the job lasts {seconds:.0f} s, and at most {LONGEST_JOB:.0f} are rehearsed. "
            "Give a part of it, with its times in seconds."
        )
    return rows, warnings


def _from_table(path: Path, joints: Sequence[str], period: float) -> tuple[list[Array], list[str]]:
    layout = read_layout(path, [*joints, *(f"{joint}.position" for joint in joints)])
    names = []
    for joint in joints:
        try:
            names.append(layout.names[layout.column(f"{joint}.position")])
        except RecordingError:
            names.append(joint)
    series = [Series(name) for name in names]
    has_times = layout.time_column() is not None or layout.split_times()
    selection = Selection(names, [], None if has_times else period)
    warnings = read_csv_series(path, series, selection)[0]
    return _together(series), warnings


def _topic(bag: Bag, asked: str | None) -> str:
    """Plans come before measurements, which have today's errors in them."""
    found = {
        kind: [
            name
            for name, topic in bag.topics.items()
            if topic.type.rpartition("/")[2] == kind and topic.messages
        ]
        for kind in (_PLANNED, _MEASURED)
    }
    usable = [*found[_PLANNED], *found[_MEASURED]]
    if not usable:
        raise RecordingError(f"{bag.path}: no topic has {_PLANNED} or {_MEASURED} messages")
    chosen = found[_PLANNED] or found[_MEASURED]
    if asked:
        chosen = [name for name in usable if name.lstrip("/") == asked.lstrip("/")]
    if len(chosen) != 1:
        raise SettingsError(f"--job-topic: name one of {', '.join(usable)}")
    return chosen[0]


def _from_bag(bag: Bag, topic: str, joints: Sequence[str], home: Array) -> list[Array]:
    if bag.topics[topic].type.endswith(_MEASURED):
        series = [Series(f"{topic}:{joint}.position", Unwrapper(None)) for joint in joints]
        read_bag_series(bag, series, np.inf)
        return _together(series)
    parts = list[Array]()
    pose = home
    for number, (_, _, message) in enumerate(bag.messages([topic]), 1):
        others = [name for name in message.joint_names if name not in joints]
        if not len(message.points) or len(others) == len(message.joint_names):
            continue  # a cancellation, or a gripper's
        known = Joints([f"{topic}:{name}.position" for name in (*joints, *others)])
        try:
            points = Waypoints.read(message, known)
        except TrajectoryError as error:
            raise RecordingError(f"{bag.path}: message {number} of {topic}: {error}") from None
        # Joints that it does not name stay, and it sets off from where the last one ended.
        positions = np.tile(np.r_[pose, np.zeros(len(others))], (len(points.times) + 1, 1))
        positions[1:, [joint.position for joint in points.joints]] = points.values[:, 0]
        part = np.column_stack((np.r_[0.0, points.times], positions[:, : len(joints)]))
        parts.append(part if parts and points.times[0] > 0 else part[1:])
        pose = part[-1, 1:].copy()
    if not parts:
        raise RecordingError(f"{bag.path}: no trajectory on {topic} names {', '.join(joints)}")
    return parts


def _together(series: list[Series]) -> list[Array]:
    """Return all signals at each time at which one has a value, cut where the clock jumps."""
    tables = [np.vstack(list(one.spool.blocks()))[:, 1:] for one in series]
    times = np.unique(np.concatenate([table[:, 0] for table in tables]))
    rows = np.column_stack([times, *(np.interp(times, *table.T) for table in tables)])
    return np.split(rows, np.flatnonzero(np.diff(times) > LONGEST_GAP) + 1)
