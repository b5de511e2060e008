"""How far an arm's tool is from where its reference puts it, in millimetres."""

from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.robot.chain import Chain
from arslo_ros.robot.path_error import distances_of

__all__ = ["ToolError", "ToolErrors", "tool_errors"]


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


def tool_errors(chain: Chain, period: float, poses: Array, references: Array) -> ToolErrors:
    """Compare the true joint positions of one or more steps with those that were asked for."""
    if not np.isfinite(poses).all():
        unknown = np.full(len(poses), np.nan)
        return ToolErrors(ToolError(*[np.nan] * 5), unknown, unknown)
    steps = np.arange(len(poses))
    is_late = steps >= len(poses) - max(len(poses) // 4, 1)
    found = distances_of(chain, period * steps, poses, references, is_late)
    whole = found.rms(np.ones(len(poses))).plain
    figures = ToolError(*found.rms(is_late), whole, float(found.plain.max()))
    return ToolErrors(figures, found.plain, found.path)
