"""Reads a `trajectory_msgs/JointTrajectory` against the states, or says why it cannot be followed.

Messages are duck-typed, and the rules are those of ros2_control's joint_trajectory_controller.

The control thread reads a message, and no command goes out meanwhile.
"""

import struct
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from typing_extensions import Self

from arslo_ros.arrays import Array
from arslo_ros.errors import ArsloError
from arslo_ros.signals.paths import SignalPath, near, stamp_of

__all__ = ["MAX_POINTS", "FollowedJoint", "Joints", "TrajectoryError", "Waypoints", "check_size"]

# The control thread reads a message, so this many must fit within the shortest state_timeout.
MAX_POINTS = 4000
MAX_BYTES = 4 * 2**20
_MAX_NAMES = 1000
_FIELDS = ("positions", "velocities", "accelerations")
_HUGE = 1e100  # beyond it, a spline's coefficients could overflow
_MAX_WAIT = 3600 * 10**9  # a stamp further ahead than this is from another clock


class TrajectoryError(ArsloError, ValueError):
    """A trajectory cannot be followed. Those of one `kind` are told once in a stream."""

    def __init__(self, reason: str, kind: str | None = None) -> None:
        super().__init__(reason)
        self.kind = kind


class FollowedJoint(NamedTuple):
    """Where a joint is in the state."""

    position: int
    velocity: int | None


class Joints:
    """The joints of a state: its signals named JOINT.position and JOINT.velocity."""

    def __init__(self, state: Sequence[str]) -> None:
        self._fields = [SignalPath.parse(signal).field for signal in state]

    def velocities(self) -> list[int]:
        """Return the states that are the velocity of a joint whose position is a state too."""
        return [
            index
            for index, field in enumerate(self._fields)
            if field.endswith(".velocity")
            and field.removesuffix("velocity") + "position" in self._fields
        ]

    def by_name(self) -> dict[str, FollowedJoint]:
        """Return the joints that a trajectory can name, in the order of the state."""
        fields = self._fields
        names = (f.removesuffix(".position") for f in fields if f.endswith(".position"))
        return {
            name: FollowedJoint(fields.index(f"{name}.position"), self._index(f"{name}.velocity"))
            for name in names
            if fields.count(f"{name}.position") == 1
        }

    def find(self, name: str) -> FollowedJoint:
        """Return the joint of this name. Raises TrajectoryError."""
        positions, velocities = (
            [i for i, field in enumerate(self._fields) if field == f"{name}.{quantity}"]
            for quantity in ("position", "velocity")
        )
        if len(positions) > 1 or len(velocities) > 1:
            raise TrajectoryError(f"the joint {name!r} is on several topics of the state")
        if velocities and not positions:
            raise TrajectoryError(f"the state has the velocity of {name!r}, but not its position")
        if not positions:
            known = [f.removesuffix(".position") for f in self._fields if f.endswith(".position")]
            hint = near(name, known) if known else "; no state is named JOINT.position"
            raise TrajectoryError(f"unknown joint {name[:80]!r}{hint}")
        return FollowedJoint(positions[0], velocities[0] if velocities else None)

    def _index(self, field: str) -> int | None:
        return self._fields.index(field) if field in self._fields else None


@dataclass(frozen=True, eq=False)
class Waypoints:
    """A trajectory's points, checked."""

    names: list[str]
    joints: list[FollowedJoint]
    stamp: int  # when it starts, in nanoseconds on the state's clock; 0 for at once
    times: Array  # seconds from the start
    values: Array  # point × (position, velocity, acceleration) × joint; 0 where not given
    orders: Array  # how many derivatives each point gives
    efforts: Array  # all that the points give, in a row

    @classmethod
    def read(cls, message: Any, joints: Joints) -> Self:
        """Check all that does not depend on the time. Raises TrajectoryError."""
        names = list(message.joint_names)
        points = message.points
        if not names or not points:
            raise TrajectoryError(f"it has no {'points' if names else 'joint_names'}")
        _check_count(len(points))
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise TrajectoryError(f"the joint {name[:80]!r} is named more than once")
        found = [joints.find(name) for name in names]
        times = _times(points)
        (values, orders) = _values(points, len(names))
        efforts = np.array([effort for point in points for effort in point.effort])
        return cls(names, found, stamp_of(message), times, values, orders, efforts)

    def times_from(self, now: int) -> Array:
        """Return the points' times in seconds from `now`. Raises TrajectoryError."""
        wait = self.stamp - now if self.stamp else 0
        if wait > _MAX_WAIT:
            raise TrajectoryError(
                "its stamp is over an hour ahead of the state's; use the state's clock, or 0"
            )
        if wait / 1e9 + self.times[-1] < 0:
            raise TrajectoryError("it is already over, by the state's clock; a stamp of 0 is now")
        return self.times + wait / 1e9


def check_size(data: bytes) -> None:
    """Refuse a message, still in CDR, that would take too long to decode."""
    if len(data) > MAX_BYTES:
        raise TrajectoryError(f"it is larger than {MAX_BYTES >> 20} MiB")
    try:
        points = _count_points(data)
    except struct.error:
        raise TrajectoryError("it is cut short, or of another type") from None
    _check_count(points)


def _check_count(points: int) -> None:
    if points > MAX_POINTS:
        raise TrajectoryError(f"it has {points} points, past the limit of {MAX_POINTS}")


def _count_points(data: bytes) -> int:
    word = struct.Struct("<I" if data[1] & 1 else ">I")

    def past_string(at: int) -> int:
        return at + 4 + (word.unpack_from(data, at)[0] + 3) // 4 * 4

    at = past_string(12)  # the encoding and the stamp precede frame_id
    (names,) = word.unpack_from(data, at)
    at = at + 4
    if names > _MAX_NAMES:
        raise TrajectoryError(f"it names {names} joints, past the limit of {_MAX_NAMES}")
    for _ in range(names):
        at = past_string(at)
    return int(word.unpack_from(data, at)[0])


def _times(points: Sequence[Any]) -> Array:
    times = np.array([p.time_from_start.sec + p.time_from_start.nanosec / 1e9 for p in points])
    if times[0] < 0:
        raise TrajectoryError("the time_from_start of point 0 is negative")
    for index in np.flatnonzero(np.diff(times) <= 0):
        raise TrajectoryError(
            f"time_from_start must increase, but point {index + 1} has {times[index + 1]:g} s "
            f"after {times[index]:g} s"
        )
    return times


def _values(points: Sequence[Any], width: int) -> tuple[Array, Array]:
    values = np.zeros((len(points), len(_FIELDS), width))
    given = []
    for order, field in enumerate(_FIELDS):
        rows = [getattr(point, field) for point in points]
        sizes = np.array(list(map(len, rows)))
        for index in np.flatnonzero((sizes != width) & ((sizes > 0) | (order == 0))):
            raise TrajectoryError(
                f"point {index} has {sizes[index] or 'no'} {field}, and joint_names has {width}"
            )
        values[sizes > 0, order] = np.reshape([row for row in rows if len(row)], (-1, width))
        given.append(sizes > 0)
    for index, order, joint in np.argwhere(~(np.abs(values) < _HUGE)):
        value = values[index, order, joint]
        fault = "too large" if np.isfinite(value) else "not finite"
        raise TrajectoryError(f"point {index} has {value:g} in {_FIELDS[order]}, which is {fault}")
    return values, given[1] * (1 + given[2])
