"""Why no gain was safe on all the plants that fit the data.

The plant is blamed, as nonlinear or drifting, if a part's model differs by over `STRONG`. Otherwise
the excitation is thin: no gain is safe on the posterior; or the best costs over six times the
optimum, and hardly acts on a joint, or rests on a model that condemns the loop that held, or is all
that the model with a long memory allows.
"""

import numpy as np

from arslo_ros.analysis.advice.judge import Judge
from arslo_ros.analysis.diagnosis import sticking, unreachable_states
from arslo_ros.analysis.evidence import Evidence, Fault, experiment_on
from arslo_ros.identification.reach import drifting_states
from arslo_ros.lqr.riccati import optimal_gain

__all__ = ["disputed", "explain", "timid_only"]

STRONG = 0.25  # of a state's predictable change
_MILD = 100.0  # a factor on R


def explain(evidence: Evidence, judge: Judge) -> Fault:
    """Blame the plant only if a mild gain is stable on the posterior, and fails on a part."""
    if drifting := drifting_states(evidence.best.model):
        return unreachable_states.fault_of(evidence, drifting)
    if stuck := sticking.stuck_joints(evidence, sticking.OFTEN):
        return sticking.fault_of(evidence, stuck)
    design, panel, names = judge.design, judge.panel, evidence.names
    fails = np.isinf(panel.costs(optimal_gain(design.A, design.B, design.Q, _MILD * design.R)[0]))
    curved, drift = evidence.nonlinearity, evidence.drift
    differs = any(fails[: panel.fitted]) or drift.size > 2 * STRONG
    if differs and not fails[panel.fitted :].any() and max(curved.size, drift.size) > STRONG:
        name, misfit, how = "drift", drift, "the plant differs between its quarters, by"
        if curved.size > drift.size:
            name, misfit, how = "nonlinear", curved, "nonlinear terms make"
        return Fault(
            name,
            f"One linear model does not describe this recording: {how} {misfit.size:.0%} of the "
            f"usual change of {names[misfit.state]}. A gain for the whole would harm a part. "
            "Keep the plant the same, and near one operating point.",
            experiment=experiment_on(evidence),
        )
    text = (
        "Thin excitation: plants that fit these data equally well need different gains, and no "
        "gain is safe on all of them. The commands are too few, too small or too smooth."
    )
    return Fault("thin_excitation", text, experiment=experiment_on(evidence, size=1.5))


def disputed(evidence: Evidence) -> Fault:
    """Say that the gains which suit the model may rest on its bias."""
    text = (
        "Thin excitation: the gains that suit the model fail on one with a longer memory, so "
        "sensor noise or slow loads may have biased it. The excitation is too small beside them."
    )
    return Fault("thin_excitation", text, experiment=experiment_on(evidence, size=1.5))


def timid_only(evidence: Evidence) -> Fault:
    """Say that only a gain is left which may not stabilise the plant."""
    text = (
        "Thin excitation: only a very timid gain is safe on the model, and it may not stabilise "
        "the plant. The excitation is too small beside the feedback, or a controller saw "
        "signals that are not among these states."
    )
    return Fault("thin_excitation", text, experiment=experiment_on(evidence, size=1.5))
