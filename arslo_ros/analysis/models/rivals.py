"""Other models of the same recording, whose spread shows what the posterior cannot: misfit."""

from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.joints import Joint
from arslo_ros.analysis.models.fitting import Fitter
from arslo_ros.identification.model import Model

__all__ = ["SLIDING", "Rival", "rivals_of"]

LEAST_PER_COEFFICIENT = 4  # transitions, for a part to have a model of its own
SLIDING = "the motion without dry friction"
_QUARTERS = ("first", "second", "third", "last")


class Rival(NamedTuple):
    """A model, and the words for what it was fitted to."""

    name: str
    model: Model


def rivals_of(
    fitter: Fitter, model: Model, joints: list[Joint], curved: dict[str, int]
) -> list[Rival]:
    """Fit each quarter, or each half of a short recording, and the joints' faster motion.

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
    if joints and len(columns):
        velocities = [joint.velocity for joint in joints]
        speeds = columns[:, velocities] + fitter.transitions.x_mean[velocities]
        pace = np.linalg.norm(speeds / np.maximum(speeds.std(axis=0), 1e-300), axis=1)
        fast = columns[pace > np.median(pace)]
        pieces["the faster half of the motion"] = fast, len(fast)
    for name, state in curved.items() if len(columns) else ():
        order = np.argsort(columns[:, state])
        third = len(order) // 3
        pieces[f"the lowest third of {name}"] = columns[order[:third]], third
        pieces[f"the highest third of {name}"] = columns[order[len(order) - third :]], third
    return [
        Rival(name, fitter.fit_part(structure, factor, count))
        for name, (factor, count) in pieces.items()
        if count >= enough
    ]
