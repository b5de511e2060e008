"""How far an arm's tool is from where its reference puts it, in millimetres."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation

from arslo_ros.arrays import Array
from arslo_ros.robot.chain import Chain

__all__ = ["ToolError", "ToolErrors", "tool_errors", "tool_positions"]

LONGEST_DELAY = 0.5  # seconds, either way, that is looked for


class ToolError(NamedTuple):
    """RMS distances in millimetres. All are NaN for a run that diverged.

    Attributes:
        late: In the last quarter of the run.
        path: The same, from the reference as it was `delay` seconds before.
        delay: The constant delay that leaves the least.
        whole: Over the whole run.
        peak: The largest distance in the whole run.
    """

    late: float
    path: float
    delay: float
    whole: float
    peak: float


class ToolErrors(NamedTuple):
    """The figures, and each step's distance as it is and with the delay removed."""

    figures: ToolError
    distances: Array
    from_path: Array


def tool_positions(chain: Chain, poses: Array) -> Array:
    """Return the tool's position in metres for each row of joint positions."""
    q = poses @ chain.coupling.T + chain.shifts
    points, body = np.tile(chain.tool, (len(poses), 1)), chain.tip
    while body >= 0:
        motion = q[:, body, None] * chain.axes[body]
        moved = (
            points + motion if chain.slides[body] else Rotation.from_rotvec(motion).apply(points)
        )
        points = moved @ chain.rotations[body].T + chain.offsets[body]
        body = chain.parents[body]
    return points


def tool_errors(chain: Chain, period: float, poses: Array, references: Array) -> ToolErrors:
    """Compare the true joint positions of one or more steps with those that were asked for."""
    if not np.isfinite(poses).all():
        unknown = np.full(len(poses), np.nan)
        return ToolErrors(ToolError(*[np.nan] * 5), unknown, unknown)
    tool, wanted = (1e3 * tool_positions(chain, rows) for rows in (poses, references))
    distances = np.linalg.norm(tool - wanted, axis=1)
    late = slice(-max(len(poses) // 4, 1), None)
    delay, from_path = 0.0, distances
    if np.ptp(wanted[late], axis=0).any():
        delay, from_path = _without_delay(period * np.arange(len(poses)), tool, wanted, late)
    figures = _rms(distances[late]), _rms(from_path[late]), delay, _rms(distances)
    return ToolErrors(ToolError(*figures, float(distances.max())), distances, from_path)


def _without_delay(times: Array, tool: Array, wanted: Array, late: slice) -> tuple[float, Array]:
    path = CubicSpline(times, wanted)

    def distances(delay: float, rows: slice) -> Array:
        return np.linalg.norm(tool[rows] - path(np.clip(times[rows] - delay, 0, times[-1])), axis=1)

    def left(delay: float) -> float:
        return _rms(distances(delay, late))

    bounds = -LONGEST_DELAY, LONGEST_DELAY
    delay = min(
        0.0, float(minimize_scalar(left, bounds=bounds, options={"xatol": 1e-6}).x), key=left
    )
    return delay, distances(delay, slice(None))


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
