"""Finds a velocity that was computed from later positions, which no controller can have.

A model would read the next position off it, and a gain would rely on that.
"""

from functools import partial

import numpy as np

from arslo_ros.analysis.excerpt import excerpt_of, regressors, windows
from arslo_ros.analysis.joints import JointIndices, find_joints
from arslo_ros.analysis.transitions import regress
from arslo_ros.recordings.samples import Block, Samples

__all__ = ["remove_look_ahead"]

# How many positions on either side are tried, and how much of the velocity's own one-step error
# they may leave. Many of them come near a velocity that was truly measured, too.
REACHES = {2: 0.15, 12: 0.04}
LEAST_AHEAD = 0.15  # of the weights


def remove_look_ahead(samples: Samples, names: list[str]) -> Samples:
    """Replace each such velocity with the difference of its last two positions."""
    excerpt = excerpt_of(samples, 2 * max(REACHES))
    scales = {j: scale for j in find_joints(excerpt) if (scale := _looks_ahead(excerpt, j))}
    if not scales:
        return samples
    mended = samples.mended(partial(_difference, scales), margin=2)
    for position, velocity in scales:
        text = (
            f"{names[velocity]} looks ahead: it is computed from later values of "
            f"{names[position]}, as by a central difference or a zero-phase filter. No controller "
            "can have that, so it is replaced by the difference of the last two positions."
        )
        mended.note("look_ahead", names[velocity], text)
    return mended


def _difference(scales: dict[JointIndices, float], _: int, block: Block) -> None:
    known = block.linked.copy()
    known[0] = False
    for (position, velocity), scale in scales.items():
        block.x[known, velocity] = scale * np.diff(block.x[:, position])[known[1:]]
    block.linked[1:] &= known[:-1]


def _looks_ahead(block: Block, joint: JointIndices) -> float | None:
    """Return the velocity that a unit step of the position stands for, if it looks ahead."""
    for reach, tolerance in REACHES.items():
        _, x, u = windows(block._replace(x=block.x[:, list(joint)]), reach + 1, reach)
        if len(x) < 10 * reach + 10 * u.shape[2]:
            break
        velocity, before = regressors(x[:, reach + 1, 1]), slice(max(reach - 3, 0), reach + 1)
        surprise = regress(regressors(x[:, before], u[:, before]), velocity)[1].std()
        weights, left = regress(regressors(np.diff(x[:, :, 0])), velocity)
        scale, ahead = weights.sum(), weights[reach + 1 :].sum()
        exact = left.std() < max(tolerance * surprise, 1e-5 * velocity.std())
        if not exact or np.abs(weights).sum() > 3 * abs(scale) or ahead / scale < LEAST_AHEAD:
            continue
        # A simulator that steps by Euler's rule makes the next position from the velocity.
        is_forward = abs(weights[reach + 1, 0] / scale - 1) < 0.05
        # Otherwise the command of the velocity's own row moves it, like the one before.
        commands = regress(regressors(u[:, reach : reach + 2], x[:, reach]), velocity)[0][:, 0]
        earlier, own = commands[: 2 * u.shape[2]].reshape(2, -1)
        return float(scale) if not is_forward or own @ earlier > earlier @ earlier / 3 else None
    return None
