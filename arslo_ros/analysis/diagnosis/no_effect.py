"""An input whose effect is lost in the noise."""

from collections.abc import Iterator

import numpy as np

from arslo_ros.analysis.evidence import Evidence, Fault, experiment_on
from arslo_ros.analysis.models.estimate import relative_uncertainty
from arslo_ros.identification.selection import chance_of_no_effect

__all__ = ["check"]

CHANCE = 1e-5
VAGUE = 0.5  # of itself: an effect this uncertain is remarked on


def check(evidence: Evidence) -> Iterator[Fault]:
    """Test all lags of each input together. Refuse only if no input has an effect."""
    model, shortest = evidence.model, evidence.best.model
    moving = np.flatnonzero(evidence.transitions.changes).tolist()
    chances = {j: min(chance_of_no_effect(each, [j]) for each in (model, shortest)) for j in moving}
    idle = [j for j in moving if chances[j] > CHANCE]
    for j in moving:
        name = evidence.names[model.n + j]
        if j in idle:
            text = (
                f"Thin excitation: {name}: this input has no measurable effect. Check that it "
                "reaches the plant, and overcomes its friction."
            )
            yield Fault("no_effect", text, idle == moving, experiment_on(evidence, [j], size=3))
        elif not model.structure.past_states and (share := relative_uncertainty(model, j)) > VAGUE:
            text = f"The effect of {name} is known only to ±{share:.0%}. Excite it more."
            yield Fault("vague_effect", text, refuses=False)
