"""Dry and viscous friction of each driven joint, in the units of its command."""

from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.excerpt import regressors, windows
from arslo_ros.analysis.joints import Joint
from arslo_ros.analysis.transitions import regress
from arslo_ros.arrays import Array
from arslo_ros.recordings.samples import Block

__all__ = ["LAGS", "Friction", "measure_friction"]

LAGS = 12  # older commands, through which a lagging motor or a filter may act
_SPAN = 6  # steps that are summed, which evens out sensor noise
_MOVING, _STILL = 0.15, 0.02  # of the velocity's root mean square
_LEAST_REVERSED = 0.05  # of the samples, for dry friction to be told from a constant load
_SAME_INERTIA = 0.1
_SURE = 2.0  # standard errors


class Friction(NamedTuple):
    """u = inertia · v̇ + viscous · v + dry · sign v + the rest, while the joint moves.

    A term is None unless the data show it to be above zero. Dry friction needs motion both ways.
    """

    velocity: int
    input: int
    inertia: float
    viscous: float | None
    dry: float | None


def measure_friction(
    block: Block, joints: list[Joint], delay: int, period: float
) -> list[Friction]:
    """Fit the joints, of which the first is driven by the first input, and so on.

    Under feedback, a lag of τ passes for a viscous term of −τ kp. Older commands take that up. But
    they also take up a slow load, and then change the inertia, in which case they are left out.
    """
    _, x, u = windows(block, delay + LAGS, _SPAN)
    if not len(x):
        return []
    x, ages = x[:, delay + LAGS :], (LAGS, *range(LAGS), *[LAGS + 1] * (delay > 0))
    commands = np.stack([u[:, start : start + _SPAN].mean(axis=1) for start in ages], axis=1)
    found = []
    for j, (_, velocity) in enumerate(joints):
        speeds = x[:, :, velocity] / max(np.sqrt(np.mean(x[:, :, velocity] ** 2)), 1e-300)
        steady = (speeds.min(axis=1) > _MOVING) | (speeds.max(axis=1) < -_MOVING)
        # Only the windows in which the motion begins tell a lag from friction.
        moving = (np.abs(speeds) > _MOVING).mean(axis=1) > 0.5
        prompt, lagged = (
            _fit(x[kept], commands[kept, :count], speeds[kept], (velocity, j), period)
            for kept, count in ((steady, 1), (moving, len(ages)))
        )
        if prompt and lagged and abs(lagged.inertia / prompt.inertia - 1) < _SAME_INERTIA:
            found.append(lagged)
        elif prompt:
            found.append(prompt)
    return found


def _fit(
    x: Array, commands: Array, speeds: Array, pair: tuple[int, int], period: float
) -> Friction | None:
    """Regress the change of a velocity over each window, on the means of all else."""
    (velocity, j), (_, ages, m), n = pair, commands.shape, x.shape[2]
    if len(x) < 10 * (n + ages * m + 2):
        return None
    signs = np.clip(speeds / _STILL, -1, 1)
    sign, middle = ((each[:, 1:] + each[:, :-1]).mean(axis=1) / 2 for each in (signs, x))
    # With the older commands as differences, the first carries the whole effect.
    Z = regressors(middle, sign, commands[:, 0], commands[:, 1:] - commands[:, :1])
    theta, errors = regress(Z, regressors(x[:, -1, velocity] - x[:, 0, velocity]))

    def sure(column: int) -> float:
        own = np.linalg.norm(regress(np.delete(Z, column, axis=1), Z[:, [column]])[1])
        bound = _SURE * errors.std() * np.sqrt(_SPAN)  # the windows overlap
        return float(theta[column, 0]) if abs(theta[column, 0]) * own > bound else 0.0

    if not (push := sure(n + 1 + j)):
        return None
    viscous, dry = (-sure(i) / push if sure(i) < 0 else None for i in (velocity, n))
    reverses = abs(sign.mean()) < 1 - 2 * _LEAST_REVERSED
    return Friction(velocity, j, _SPAN * period / push, viscous, dry if reverses else None)
