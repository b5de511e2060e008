"""Commands that are nothing but feedback, so that the plant cannot be told from its controller.

That is so if feedback explains a command too well for its effect to be told apart; if the command
mostly switches between its limits while the plant has memory; or if it acts several times within
the period.
"""

from collections.abc import Iterator

import numpy as np

from arslo_ros.analysis.evidence import Evidence, Fault, experiment_on
from arslo_ros.analysis.models.estimate import relative_uncertainty
from arslo_ros.analysis.models.excitation import DEPENDENT

__all__ = ["check"]


def check(evidence: Evidence) -> Iterator[Fault]:
    """Name each input that has no excitation of its own."""
    feedback, model, n = evidence.feedback, evidence.model, evidence.model.n
    needs_history = evidence.best.model.structure.history > 0
    findings = {}
    for j in np.flatnonzero(feedback.answers).tolist():
        name, share = evidence.names[n + j], feedback.explained[j]
        exact = evidence.excitation.independent[n + j] < DEPENDENT
        # Then what is left may be only the rounding of the logged states, which moved nothing.
        exact = exact or (share > 0.995 and model.structure.past_states > 0)
        if share > 0.98 and (exact or feedback.formula[j] or relative_uncertainty(model, j) > 1):
            findings[j] = f"feedback from the state explains {share:.1%} of {name}"
        elif feedback.formula[j]:
            findings[j] = f"{name} is a formula of the last states, as from a PID controller"
        elif feedback.switches[j] and needs_history and share > 0.05:
            findings[j] = f"{name} follows the state, mostly from one limit to the other"
        elif evidence.transitions.samples.averaged and share > 0.05:
            findings[j] = (
                f"{name} answers the state several times within a period, so its average depends "
                "on that period's disturbance (try the controller's own --period)"
            )
    if findings:
        text = (
            f"Closed loop, with no excitation to rely on: {'; '.join(findings.values())}. Such "
            "data identify the gain and the closed loop A + BK, but cannot tell A from B."
        )
        size = 0.3 if feedback.switches.any() else 1.0
        yield Fault("closed_loop", text, experiment=experiment_on(evidence, [*findings], size))
