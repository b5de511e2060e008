"""How far an arm is from its path: at the tool in millimetres, or with no URDF in milliradians.

Each error is also given with the best constant delay taken out, since a mere shift in time improves
no path. Two runs are compared on like motion: their samples are classed by the reference's speed
and acceleration, and each class counts for the share that both runs have of it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation

from arslo_ros.arrays import Array
from arslo_ros.robot.chain import Chain

__all__ = [
    "Distances",
    "LikeMotion",
    "PathError",
    "Trace",
    "compare",
    "distances_of",
    "tool_positions",
    "trace_of",
]


@dataclass(frozen=True)
class PathErrorRules:
    """The constants of the measure."""

    longest_delay: float = 0.5  # seconds, either way, that is looked for
    spacing: float = 0.02  # seconds between the samples of a trace
    creep: float = 0.01  # rad/s or m/s, under which a reference rests
    fewest: int = 20  # samples in motion, for a figure
    classes: int = 4  # of speed and of acceleration; each begins at half of the one above
    alike: float = 0.3  # the least share of their motion that two runs must have in common


RULES = PathErrorRules()


class PathError(NamedTuple):
    """RMS errors in millimetres or milliradians."""

    plain: float
    path: float  # with `delay` taken out
    delay: float  # seconds


class Distances(NamedTuple):
    """Each sample's error, as it is and with `delay` taken out."""

    plain: Array
    path: Array
    delay: float

    def rms(self, weights: Array) -> PathError:
        """Return the weighted root mean squares."""
        plain, path = (float(np.average(each**2, weights=weights)) ** 0.5 for each in self[:2])
        return PathError(plain, min(path, plain), self.delay)


class Trace(NamedTuple):
    """A run's errors. Only samples in which the reference `moves` count: rest flatters any law."""

    time: Array
    moves: Array
    pace: Array  # the reference's speed and its acceleration, a column each
    joints: Array  # each joint's error, in milliradians or millimetres
    distances: Distances

    @property
    def error(self) -> PathError:
        """That of all its motion."""
        return self.distances.rms(self.moves)


class LikeMotion(NamedTuple):
    """Two runs on like motion. `shared` is the share of their motion that they have in common."""

    before: PathError
    after: PathError
    shared: float = 1.0
    joints: Array | None = None  # each joint's RMS error: a row before, and a row after


def tool_positions(chain: Chain, poses: Array) -> Array:
    """Return the tool's position in metres for each row of joint positions."""
    q = poses @ chain.coupling.T + chain.shifts
    points = np.tile(chain.tool, (len(poses), 1))
    body = chain.tip
    while body >= 0:
        motion = q[:, body, None] * chain.axes[body]
        moved = (
            points + motion if chain.slides[body] else Rotation.from_rotvec(motion).apply(points)
        )
        points = moved @ chain.rotations[body].T + chain.offsets[body]
        body = chain.parents[body]
    return points


def distances_of(
    chain: Chain | None, time: Array, poses: Array, references: Array, counted: Array
) -> Distances:
    """Compare joint positions with those that were asked for. The delay suits the `counted`."""
    reached, wanted = (
        1e3 * (tool_positions(chain, rows) if chain else rows / np.sqrt(rows.shape[1]))
        for rows in (poses, references)
    )
    plain = np.linalg.norm(reached - wanted, axis=1)
    if not np.ptp(wanted[counted], axis=0).any():
        return Distances(plain, plain, 0.0)
    path = CubicSpline(time, wanted)

    def behind(delay: float, rows: Array | slice) -> Array:
        earlier = np.clip(time[rows] - delay, time[0], time[-1])
        return np.linalg.norm(reached[rows] - path(earlier), axis=1)

    def left(delay: float) -> float:
        return float(np.mean(behind(delay, counted) ** 2))

    bounds = -RULES.longest_delay, RULES.longest_delay
    best = float(minimize_scalar(left, bounds=bounds, options={"xatol": 1e-6}).x)
    delay = min(0.0, best, key=left)
    return Distances(plain, behind(delay, slice(None)), delay)


def trace_of(
    chain: Chain | None, period: float, time: Array, poses: Array, references: Array
) -> Trace | None:
    """Measure rows that are `period` apart, but for gaps in `time`; None if too few move."""
    stride = max(round(RULES.spacing / period), 1)
    time = time[::stride]
    poses = poses[::stride]
    references = references[::stride]
    if len(time) < RULES.fewest:
        return None
    # The ends of an unbroken piece have no reference before them, or after.
    breaks = np.r_[True, np.diff(time) > 1.5 * stride * period, True]
    pieces = np.cumsum(breaks)[:-1] - 1
    began, ends = time[breaks[:-1]][pieces], time[breaks[1:]][pieces]
    is_inside = (time - began >= RULES.longest_delay / 2) & (ends - time > 2 * stride * period)
    velocity = np.gradient(references, time, axis=0)
    pace = np.linalg.norm([velocity, np.gradient(velocity, time, axis=0)], axis=2).T
    moves = is_inside & (pace[:, 0] > RULES.creep)
    if moves.sum() < RULES.fewest:
        return None
    distances = distances_of(chain, time, poses, references, moves)
    return Trace(time, moves, pace, 1e3 * (poses - references), distances)


def compare(before: Trace, after: Trace) -> LikeMotion | None:
    """Return the errors of both on like motion; None if they have too little of that."""
    traces = (before, after)
    size = RULES.classes
    top = np.max([np.percentile(each.pace[each.moves], 90, axis=0) for each in traces], axis=0)
    classes, shares = [], []
    for trace in traces:
        octaves = np.log2((top + 1e-9) / (trace.pace + 1e-9)).clip(0, size - 1).astype(int)
        classes.append(octaves @ [size, 1])
        shares.append(np.bincount(classes[-1], trace.moves, size**2) / trace.moves.sum())
    common = np.minimum(*shares)
    if common.sum() < RULES.alike:
        return None
    errors, joints = [], []
    for trace, own, share in zip(traces, classes, shares, strict=True):
        weights = trace.moves * (common / np.maximum(share, 1e-300))[own]
        errors.append(trace.distances.rms(weights))
        joints.append(np.sqrt(np.average(trace.joints**2, axis=0, weights=weights)))
    return LikeMotion(errors[0], errors[1], float(common.sum()), np.array(joints))
