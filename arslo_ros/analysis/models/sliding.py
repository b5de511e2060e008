"""The plant while its joints slide, for a recording in which dry friction often holds them.

A joint that sticks does not answer its command, so a fit to all samples takes the machine for
heavier and better damped than it is. A gain can then have ample margins on that fit, hold the
machine at rest, and diverge once a push has set it moving.
"""

from dataclasses import replace

import numpy as np

from arslo_ros.analysis.joints import Joint
from arslo_ros.analysis.models.fitting import Fitter
from arslo_ros.analysis.transitions import Transitions, next_state, regress
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model

__all__ = ["AT_REST", "STEADY", "sliding_model", "speeds_of"]

AT_REST, FAST = 0.1, 0.5  # of a velocity's root mean square
STEADY = 4  # readings with one sign, the next included: a filtered velocity shows a stop late


def sliding_model(fitter: Fitter, model: Model, joints: list[Joint]) -> Model | None:
    """Fit each joint to the steps in which it moves fast; None if there are no joints.

    Dry friction is a further input there: the sign of each velocity, as far back as the history.
    """
    columns = fitter.transitions.excerpt[1]
    if not joints or not len(columns):
        return None
    speeds = np.array([speeds_of(fitter.transitions, joint) for joint in joints])
    signs = np.clip(speeds / AT_REST, -1, 1)
    friction = np.hstack(list(signs[..., : 2 + model.structure.history]))
    slides = (np.abs(speeds[..., 1]) > FAST) & (np.abs(signs[..., :STEADY].mean(axis=2)) == 1)

    def fitted(kept: Array) -> Array:
        if not kept.any():
            return model.theta.copy()
        rows = regress(friction[kept] - friction[kept].mean(axis=0), columns[kept])[1]
        return fitter.fit_part(model.structure, rows, len(rows)).theta

    theta = fitted(slides.any(axis=0)) if model.n > 2 * len(joints) else model.theta.copy()
    for joint, kept in zip(joints, slides, strict=True):
        theta[:, joint] = fitted(kept)[:, joint]
    return replace(model, theta=theta)


def speeds_of(transitions: Transitions, joint: Joint) -> Array:
    """Return the next, the present and each past velocity, over their root mean square."""
    n, m, after = transitions.n, transitions.m, next_state(transitions.n, transitions.m)
    starts = np.r_[after.start, 0, after.stop + m + (n + m) * np.arange(transitions.lags)]
    speeds = transitions.excerpt[1][:, starts + joint.velocity] + transitions.x_mean[joint.velocity]
    return speeds / max(np.sqrt(np.mean(speeds[:, 1] ** 2)), 1e-300)
