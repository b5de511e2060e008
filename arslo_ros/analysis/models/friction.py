"""The inertia and the friction of each driven joint, by inverse dynamics.

The command is regressed on the motion, both averaged alike, so noise in a measured current biases
nothing. Each term is taken from the length of average that pins it down best. The inertia's error
includes the gap to the opposite regression, of the acceleration on the command.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from arslo_ros.analysis.excerpt import regressors
from arslo_ros.analysis.joints import JointIndices, driven_by
from arslo_ros.analysis.transitions import regress
from arslo_ros.arrays import Array
from arslo_ros.recordings.samples import Block

__all__ = ["Friction", "measure_friction"]

SPANS = (4, 8, 16, 32, 64, 128, 256)  # steps that are averaged
LAG = 12  # periods in which a motor or a filter may go on acting after the delay
POLES = np.array([0.0, 0.4, 0.6, 0.75])  # of such a lag
KNOWN = np.array([0.3, 0.5, 0.5])  # the largest relative errors of inertia, viscous and dry
_STILL = 0.02  # of the velocity's root mean square
_MOST_AT_REST = 0.15  # of an average
_LEAST_REVERSED = 0.05  # of the samples, for dry friction to be told from a constant load


class Friction(NamedTuple):
    """u = inertia · v̇ + viscous · v + dry · sign v + the rest; None where the data do not tell."""

    velocity: int
    input: int
    inertia: float | None
    viscous: float | None
    dry: float | None


def measure_friction(
    block: Block, joints: list[JointIndices], delay: int, period: float
) -> list[Friction]:
    """Fit the joints, if there is an input for each. One of which nothing is known is left out."""
    x, rates = (block.x[1:] + block.x[:-1]) / 2, np.diff(block.x, axis=0) / period
    signs = np.clip(block.x / (_STILL * np.sqrt(np.mean(block.x**2, axis=0)) + 1e-300), -1, 1)
    motion = np.stack([rates, x, (signs[1:] + signs[:-1]) / 2, np.abs(signs[1:]) < 1], axis=1)
    averages = list(_averages(block, motion, delay + LAG)) if joints else []
    if not averages:
        return []
    means, commands = averages[len(averages) // 3]
    pushes = _unit(commands[:, 1 + delay]).T @ _unit(means[:, [0, 2]])
    coupling = (pushes**2).reshape(len(pushes), 2, -1).sum(axis=1)
    found = []
    for j, joint in enumerate(driven_by(joints, coupling)):
        way = np.sign(pushes[j, joint.velocity :: block.x.shape[1]].sum())  # −1: a reversed motor
        fits = [_fit(means, way * commands[..., j], joint, joints) for means, commands in averages]
        values, errors = np.array(fits).swapaxes(0, 1)
        best = errors.argmin(axis=0), range(3)
        known = errors[best] < KNOWN
        if known[0] or (known.any() and way > 0):  # plain feedback passes for reversed friction
            terms = (way * v if sure else None for v, sure in zip(values[best], known, strict=True))
            found.append(Friction(joint.velocity, j, *terms))
    return found


def _averages(block: Block, motion: Array, latest: int) -> Iterator[tuple[Array, Array]]:
    """Yield for each span the means of the motion, and of the commands from −1 steps before on."""
    breaks = np.cumsum(~block.linked)
    for span in SPANS:
        starts = np.arange(latest, len(motion) - span, span // 2)
        starts = starts[breaks[starts + span] == breaks[starts - latest]]
        if len(starts):
            weights, ages = np.hanning(span + 2)[1:-1] * 2 / (span + 1), np.arange(-1, latest + 1)
            means, commands = (sliding_window_view(a, span, axis=0) for a in (motion, block.u))
            yield means[starts] @ weights, commands[starts[:, None] - ages] @ weights


def _fit(
    means: Array, commands: Array, joint: JointIndices, joints: list[JointIndices]
) -> tuple[Array, Array]:
    """Return the three terms and their relative errors, at the delay and lag that fit best."""
    moving = means[:, 3, joint.velocity] < _MOST_AT_REST
    means, others = means[moving], [each.velocity for each in joints if each != joint]
    if len(means) < 20 + 12 * len(joints):
        return np.zeros(3), np.full(3, np.inf)
    terms, angle = means[:, :3, joint.velocity], regressors(means[:, 1, joint.position])
    positions = means[:, 1, [each.position for each in joints]]
    Z = regressors(terms, means[:, 0, others], positions, angle**2, angle**3)
    forces = regressors(commands[moving]) @ _responses(commands.shape[1])
    theta, left = regress(Z, forces)
    age = (left.var(axis=0) / (forces.var(axis=0) + 1e-300)).argmin()
    values, left = theta[:3, age], left[:, age]
    own = np.array([(regress(np.delete(Z, i, axis=1), Z[:, [i]])[1] ** 2).sum() for i in range(3)])
    unexplained = (left @ left) / (own * values**2 + 1e-9 * (left @ left) + 1e-300)
    repeats = max(left[1:] @ left[:-1] / (left @ left + 1e-300), 0.0)
    errors = 2 * np.sqrt(unexplained * (1 + repeats) / (1 - repeats) / (len(Z) - Z.shape[1]))
    if ((values < 0) & (errors < KNOWN / 2))[:2].any():  # that is the controller, not the joint
        return values, np.full(3, np.inf)
    errors[0] += unexplained[0]
    if abs(terms[:, 2].mean()) > 1 - 2 * _LEAST_REVERSED:
        errors[2] = np.inf
    return values, np.where(values > 0, errors, np.inf)


def _responses(length: int) -> Array:
    """Return as columns the impulse responses of a drive, by quarter periods of delay and lags."""
    ages = np.arange(length)
    delays = np.maximum(1 - np.abs(ages[:, None] - np.arange(0, length - LAG + 2, 0.25)), 0)
    lagged = np.hstack([np.tril(pole ** np.abs(ages[:, None] - ages)) @ delays for pole in POLES])
    return lagged / lagged.sum(axis=0)


def _unit(values: Array) -> Array:
    columns = regressors(values)
    return columns / (np.linalg.norm(columns, axis=0) + 1e-300)
