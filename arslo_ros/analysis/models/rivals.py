"""Other models of the same recording, whose spread shows what the posterior cannot: misfit.

A joint that sticks does not answer its command, so a fit to all samples takes the machine for
heavier and better damped than it is. So the joints are also fitted while they slide.
"""

from dataclasses import replace

import numpy as np

from arslo_ros.analysis.excerpt import regressors
from arslo_ros.analysis.joints import JointIndices
from arslo_ros.analysis.models.band import Reading
from arslo_ros.analysis.models.fitting import Fitter
from arslo_ros.analysis.models.friction import Friction
from arslo_ros.analysis.transitions import Transitions, next_state, regress
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model

__all__ = ["AT_REST", "joined", "rigid_body", "rivals_of", "sliding_readings", "speeds_of"]

LEAST_PER_COEFFICIENT = 4  # transitions, for a part to have a model of its own
_QUARTERS = ("first", "second", "third", "last")
AT_REST, FAST = 0.1, 0.5  # of a velocity's root mean square
STEADY = 4  # readings with one sign, the next included: a filtered velocity shows a stop late


def rivals_of(fitter: Fitter, model: Model, curved: dict[str, int]) -> dict[str, Model]:
    """Fit each quarter, or each half of a short recording, and name what each was fitted to.

    Also fit the low and the high end of each of the `curved` states, which are given by name.
    """
    parts, structure = fitter.transitions.parts, model.structure
    enough = LEAST_PER_COEFFICIENT * len(model.columns)
    groups = {f"the {name} quarter": [part] for name, part in zip(_QUARTERS, parts, strict=True)}
    if min(part.lagged_count for part in parts) < enough:
        groups = {"the first half": parts[:2], "the second half": parts[2:]}
    pieces = {
        name: (np.vstack([part.lagged for part in group]), sum(p.lagged_count for p in group))
        for name, group in groups.items()
    }
    columns = fitter.transitions.excerpt[1]
    for name, state in curved.items() if len(columns) else ():
        order = np.argsort(columns[:, state])
        third = len(order) // 3
        pieces[f"the lowest third of {name}"] = columns[order[:third]], third
        pieces[f"the highest third of {name}"] = columns[order[len(order) - third :]], third
    return {
        name: fitter.fit_part(structure, factor, count)
        for name, (factor, count) in pieces.items()
        if count >= enough
    }


def rigid_body(
    fitter: Fitter, model: Model, joints: list[JointIndices], friction: list[Friction]
) -> Model:
    """Return the joints as inverse dynamics finds them, in the form of `model`."""
    theta, positions = np.eye(*model.theta.shape), {v: q for q, v in joints}
    rows, period = fitter.transitions.whole.plain, fitter.transitions.samples.period
    changes = rows[:, -model.n :] - rows[:, : model.n]
    for velocity, j, inertia, viscous, _ in friction:
        position, push = positions[velocity], period / (inertia or np.inf)
        step = regress(rows[:, [velocity]], changes[:, [position]])[0].item()  # units may differ
        theta[velocity, velocity] = np.exp(-push * (viscous or 0.0))
        theta[velocity, position] = step
        theta[model.n + j, [position, velocity]] = step * push / 2, push
    return replace(model, theta=theta)


def sliding_readings(fitter: Fitter, model: Model, joints: list[JointIndices]) -> list[Reading]:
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
    return [*readings, Reading(model, rest, columns)] if rest else readings


def joined(model: Model, readings: list[Reading]) -> Model:
    """Return `model` with the coefficients that each reading has for its own states."""
    theta = model.theta.copy()
    for reading in readings:
        theta[:, reading.states] = reading.model.theta[:, reading.states]
    return replace(model, theta=theta)


def speeds_of(transitions: Transitions, joint: JointIndices) -> Array:
    """Return the next, the present and each past velocity, over their root mean square."""
    n, m, after = transitions.n, transitions.m, next_state(transitions.n, transitions.m)
    starts = np.r_[after.start, 0, after.stop + m + (n + m) * np.arange(transitions.lags)]
    speeds = transitions.excerpt[1][:, starts + joint.velocity] + transitions.x_mean[joint.velocity]
    return speeds / max(np.sqrt(np.mean(speeds[:, 1] ** 2)), 1e-300)
