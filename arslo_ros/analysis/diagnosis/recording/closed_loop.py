"""Commands that are nothing but feedback, so that the plant cannot be told from its controller.

That is so if feedback explains a command and the band is empty; if the command mostly switches
between its limits while the plant has memory; or if it acts several times within the period.
"""

from collections.abc import Iterator

import numpy as np

from arslo_ros.analysis.evidence import Evidence, Fault, experiment_on

__all__ = ["check"]


def check(evidence: Evidence) -> Iterator[Fault]:
    """Name each input that has no excitation of its own."""
    feedback, n = evidence.feedback, evidence.model.n
    needs_history = evidence.best.model.structure.history > 0
    findings = {}
    for j in np.flatnonzero(feedback.answers).tolist():
        name, share = evidence.names[n + j], feedback.explained[j]
        if share > 0.98 and (feedback.formula[j] or not evidence.band.shown[:, j].any()):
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
        size = 0.3 if feedback.switches.any() else None
        yield Fault("closed_loop", text, experiment=experiment_on(evidence, [*findings], size))
