"""A signal that never moves."""

from collections.abc import Iterator

import numpy as np

from arslo_ros.analysis.evidence import Evidence, Fault, experiment_on

__all__ = ["check"]


def check(evidence: Evidence) -> Iterator[Fault]:
    """A still input is left out of the gain, if another one moves. A still state is refused."""
    transitions, names = evidence.transitions, evidence.names
    n, none_moves = transitions.n, not transitions.changes.any()
    for j in np.flatnonzero(transitions.changes == 0).tolist():
        text = f"No excitation: {names[n + j]} never moves, so this input has no measurable effect"
        if none_moves:
            text += ". A step test must begin before its step."
            yield Fault("still_signal", text, experiment=experiment_on(evidence, [j]))
        else:
            yield Fault("still_signal", f"{text}, and its row of the gain is zero.", refuses=False)
    if still := [names[i] for i in range(n) if not transitions.spread[i]]:
        text = (
            f"Thin excitation: there is no motion in {', '.join(still)}, so its part in the "
            "dynamics is unknown. Leave it out, or move it."
        )
        yield Fault("still_signal", text, experiment=experiment_on(evidence, size=3))
