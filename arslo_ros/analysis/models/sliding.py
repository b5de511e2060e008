"""The plant while its joints slide, for a recording in which dry friction often holds them.

A joint that sticks does not answer its command, so a fit to all samples takes the machine for
heavier and better damped than it is. A gain can then have ample margins on that fit, hold the
machine at rest, and diverge once a push has set it moving.
"""

from dataclasses import replace

import numpy as np

from arslo_ros.analysis.excerpt import regressors
from arslo_ros.analysis.joints import Joint
from arslo_ros.analysis.models.band import Reading
from arslo_ros.analysis.models.fitting import Fitter
from arslo_ros.analysis.transitions import Transitions, next_state, regress
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model

__all__ = ["AT_REST", "joined", "sliding_readings", "speeds_of"]

AT_REST, FAST = 0.1, 0.5  # of a velocity's root mean square
STEADY = 4  # readings with one sign, the next included: a filtered velocity shows a stop late


def sliding_readings(fitter: Fitter, model: Model, joints: list[Joint]) -> list[Reading]:
    """Fit each joint to the steps in which it moves fast, and take the other states from `model`.

    Dry friction is a further input there: the sign of each velocity, as far back as the history.
    """
    columns, readings = fitter.transitions.excerpt[1], []
    if not len(columns):
        return []
    speeds = [speeds_of(fitter.transitions, joint) for joint in joints]
    signs = [np.clip(each / AT_REST, -1, 1) for each in speeds]
    for joint, speed, sign in zip(joints, speeds, signs, strict=True):
        slides = (np.abs(speed[:, 1]) > FAST) & (np.abs(sign[:, :STEADY].mean(axis=1)) == 1)
        if slides.sum() > len(model.columns):
            friction = regressors(*(each[slides, : 2 + model.structure.history] for each in signs))
            rows = regress(friction, columns[slides])[1]
            readings.append(
                Reading(fitter.fit_part(model.structure, rows, len(rows)), [*joint], rows)
            )
    rest = sorted(set(range(model.n)).difference(*(each.states for each in readings)))
    return readings + [Reading(model, rest, columns)] * bool(rest)


def joined(model: Model, readings: list[Reading]) -> Model:
    """Return `model` with the coefficients that each reading has for its own states."""
    theta = model.theta.copy()
    for reading in readings:
        theta[:, reading.states] = reading.model.theta[:, reading.states]
    return replace(model, theta=theta)


def speeds_of(transitions: Transitions, joint: Joint) -> Array:
    """Return the next, the present and each past velocity, over their root mean square."""
    n, m, after = transitions.n, transitions.m, next_state(transitions.n, transitions.m)
    starts = np.r_[after.start, 0, after.stop + m + (n + m) * np.arange(transitions.lags)]
    speeds = transitions.excerpt[1][:, starts + joint.velocity] + transitions.x_mean[joint.velocity]
    return speeds / max(np.sqrt(np.mean(speeds[:, 1] ** 2)), 1e-300)
