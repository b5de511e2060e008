"""How far an arm was from its path in a stretch of the run.

Only steps in which the reference moves count, if it has any, since rest flatters every law. Each
error is also given with the best constant delay taken out: a mere shift in time improves no path.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.controller.log import ControllerLog
from arslo_ros.analysis.controller.spells import Steps
from arslo_ros.analysis.report.deviations import Deviations
from arslo_ros.arrays import Array
from arslo_ros.errors import ArsloError
from arslo_ros.robot.chain import chain_of
from arslo_ros.robot.dynamics import Dynamics
from arslo_ros.robot.reading import parse_robot
from arslo_ros.settings.rules.arm import driven_states

__all__ = ["ArmErrors", "Tool", "arm_errors", "tool_of"]

Tool = Callable[[Array], Array]  # from the joints' positions to the tool's

_MOST_POSES = 2000  # at which the tool is located
_LEAST_STEPS = 20
_ROUNDS = 3  # of Gauss and Newton, for the delay


class ArmErrors(NamedTuple):
    """RMS errors: at the tool in metres if that is known, and else of the joints."""

    plain: float
    path: float  # with `delay` taken out
    delay: float  # seconds
    in_motion: bool


def tool_of(log: ControllerLog) -> Tool | None:
    """Return where the tool is, if the bag has the URDF and Pinocchio is installed."""
    if log.urdf:
        with suppress(ArsloError):
            return Dynamics(chain_of(parse_robot(log.urdf), log.settings.joints)).tool
    return None


def arm_errors(
    deviations: Deviations, span: tuple[int, int], void: Steps, tool: Tool | None
) -> ArmErrors | None:
    """Measure the samples of `span`, but for the `void` steps."""
    settings, blocks = deviations.settings, list(deviations.between(*span))
    if span[1] - span[0] < _LEAST_STEPS:
        return None
    joints = driven_states(vars(settings), settings.n, settings.m)
    steps = np.concatenate([rows.step for rows in blocks])
    wanted = np.vstack([rows.reference[:, joints] for rows in blocks])
    q = wanted + np.vstack([rows.error[:, joints] for rows in blocks])
    slope, counts = np.gradient(wanted, steps, axis=0), ~void.contain(steps)
    moving = counts & slope.any(axis=1)
    in_motion = bool(moving.sum() >= _LEAST_STEPS)
    if len(index := np.flatnonzero(moving if in_motion else counts)) < _LEAST_STEPS:
        return None

    def earlier(values: Array, lag: float) -> Array:
        return np.column_stack([np.interp(steps[index] - lag, steps, each) for each in values.T])

    def rms(targets: Array) -> float:
        stride = -(-len(index) // _MOST_POSES)
        if tool is None:
            return float(np.sqrt(np.mean((q[index] - targets) ** 2)))
        pairs = zip(q[index[::stride]], targets[::stride], strict=True)
        return float(np.sqrt(np.mean([np.sum((tool(a) - tool(b)) ** 2) for a, b in pairs])))

    lag = 0.0
    for _ in range(_ROUNDS * in_motion):
        speed = earlier(slope, lag)
        lag += np.sum((earlier(wanted, lag) - q[index]) * speed) / max(np.sum(speed**2), 1e-300)
    plain = rms(wanted[index])
    return ArmErrors(plain, min(rms(earlier(wanted, lag)), plain), lag * settings.period, in_motion)
