"""Dry and viscous friction of each driven joint, in the units of its command."""

from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.excerpt import regressors, windows
from arslo_ros.analysis.joints import Joint
from arslo_ros.analysis.transitions import regress
from arslo_ros.recordings.samples import Block

__all__ = ["Friction", "measure_friction"]

_SPAN = 6  # steps that are summed, which evens out sensor noise and lags
_MOVING = 0.15  # of the velocity's root mean square
_LEAST_REVERSED = 0.05  # of the samples, for dry friction to be told from a constant load


class Friction(NamedTuple):
    """u = inertia · v̇ + viscous · v + dry · sign v + the rest, while the joint moves."""

    velocity: int
    input: int
    inertia: float
    viscous: float
    dry: float | None  # None if the joint hardly moves in one of its directions


def measure_friction(
    block: Block, joints: list[Joint], delay: int, period: float
) -> list[Friction]:
    """Fit the joints, of which the first is driven by the first input, and so on."""
    _, x, u = windows(block, delay, _SPAN)
    if not len(x):
        return []
    x, u = x[:, delay:], u[:, :_SPAN].mean(axis=1)
    middle, change = (x[:, 1:] + x[:, :-1]).mean(axis=1) / 2, x[:, -1] - x[:, 0]
    found = []
    for j, (_, velocity) in enumerate(joints):
        speeds = x[:, :, velocity]
        sign = np.sign(middle[:, velocity])
        moving = (speeds * sign[:, None]).min(axis=1) > _MOVING * np.sqrt(np.mean(speeds**2))
        if moving.sum() < 10 * (x.shape[2] + u.shape[1] + 2):
            continue
        Z = regressors(u[moving], sign[moving], middle[moving])
        theta = regress(Z, regressors(change[moving, velocity]))[0][:, 0]
        push, dry, viscous = theta[j], theta[u.shape[1]], theta[u.shape[1] + 1 + velocity]
        reverses = abs(sign[moving].mean()) < 1 - 2 * _LEAST_REVERSED
        if push:
            inertia = _SPAN * period / push
            found.append(
                Friction(velocity, j, inertia, -viscous / push, -dry / push if reverses else None)
            )
    return found
