"""Other models of the same recording, whose spread shows what the posterior cannot: misfit."""

from dataclasses import replace

import numpy as np

from arslo_ros.analysis.joints import Joint
from arslo_ros.analysis.models.fitting import Fitter
from arslo_ros.analysis.models.friction import Friction
from arslo_ros.analysis.transitions import regress
from arslo_ros.identification.model import Model

__all__ = ["rigid_body", "rivals_of"]

LEAST_PER_COEFFICIENT = 4  # transitions, for a part to have a model of its own
_QUARTERS = ("first", "second", "third", "last")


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
    fitter: Fitter, model: Model, joints: list[Joint], friction: list[Friction]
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
