"""Signals that only ever move together."""

from collections.abc import Iterator

import numpy as np

from arslo_ros.analysis.evidence import Evidence, Fault, experiment_on
from arslo_ros.analysis.models.excitation import DEPENDENT

__all__ = ["check"]


def check(evidence: Evidence) -> Iterator[Fault]:
    """Refuse them: their effects cannot be told apart."""
    moves, n = evidence.transitions.spread > 0, evidence.model.n
    tied = np.flatnonzero((evidence.excitation.independent < DEPENDENT) & moves).tolist()
    if tied:
        text = (
            f"Thin excitation: {', '.join(evidence.names[i] for i in tied)} only ever move "
            "together, so their effects cannot be told apart. Leave one out, or move each alone."
        )
        inputs = [i - n for i in tied if i >= n] or None
        yield Fault("tied_signals", text, experiment=experiment_on(evidence, inputs))
