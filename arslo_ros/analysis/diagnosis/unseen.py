"""A recording that shows too little of the plant, or shows more than one plant."""

from collections.abc import Iterator

import numpy as np

from arslo_ros.analysis.advice.judge import GainRater
from arslo_ros.analysis.diagnosis import sticking
from arslo_ros.analysis.evidence import Evidence, Fault, experiment_on
from arslo_ros.analysis.models.misfit import SLIGHT
from arslo_ros.identification.reach import drifting_states
from arslo_ros.identification.selection import chance_of_no_effect
from arslo_ros.lqr.riccati import optimal_gain

__all__ = ["explain", "misfit", "unreachable_states", "unseen_inputs"]

CHANCE = 1e-5
STRONG = 0.25  # of a state's predictable change
_MILD = 100.0  # a factor on R


def unseen_inputs(evidence: Evidence) -> Iterator[Fault]:
    """Name each input whose effect is lost in the noise. Refuse only if none is left."""
    models = evidence.model, evidence.best.model
    moving = np.flatnonzero(evidence.transitions.changes).tolist()
    idle = [j for j in moving if min(chance_of_no_effect(each, [j]) for each in models) > CHANCE]
    for j in idle:
        text = (
            f"Thin excitation: {evidence.names[evidence.model.n + j]}: this input has no "
            "measurable effect. Check that it reaches the plant, and overcomes its friction."
        )
        yield Fault("no_effect", text, len(idle) == len(moving), experiment_on(evidence, [j], 3))
    has_no_inertia = evidence.unknown_inertias == evidence.model.m
    is_unseen = not evidence.band.shown.any() or (evidence.is_narrow and has_no_inertia)
    if is_unseen and len(idle) < len(moving):
        yield explain(evidence, None)


def explain(evidence: Evidence, judge: GainRater | None) -> Fault:
    """Say why no gain is safe. The plant is blamed only if a mild gain fails on it."""
    if drifting := drifting_states(evidence.best.model):
        return _out_of_reach(evidence, drifting)
    if stuck := sticking.stuck_joints(evidence, sticking.OFTEN):
        return sticking.fault_of(evidence, stuck)
    parts_differ = False
    if judge:
        design, panel = judge.design, judge.panel
        mild = optimal_gain(design.A, design.B, design.Q, _MILD * design.R)[0]
        parts, draws = np.split(np.isinf(panel.costs(mild)), [panel.fitted])
        parts_differ = bool(parts.any() and not draws.any())
        is_shown = not parts.any() and evidence.band.shown[-1].all()
        if is_shown and any(np.isinf(late.costs(mild)[0]) for late in judge.late):
            text = (
                "Even a mild gain for this plant is unstable with a little more delay. Run the "
                "loop faster. If its timing is exact, --stability-margin 0.5 waives this demand."
            )
            return Fault("no_delay_margin", text)
    curved, drift = evidence.nonlinearity, evidence.drift
    if drift.size > 2 * STRONG or (parts_differ and max(curved.size, drift.size) > STRONG):
        name, misfit, how = "drift", drift, "the plant differs between its quarters, by"
        if curved.size > drift.size:
            name, misfit, how = "nonlinear", curved, "nonlinear terms make"
        text = (
            f"One linear model does not describe this recording: {how} {misfit.size:.0%} of the "
            f"usual change of {evidence.names[misfit.state]}. A gain for the whole would harm a "
            "part. Keep the plant the same, and near one operating point."
        )
        return Fault(name, text, experiment=experiment_on(evidence, size=1))
    highest = evidence.highest_hertz
    extent = f"up to {highest:.2g} Hz" if highest else "at no frequency"
    text = (
        f"Thin excitation: the recording shows the plant {extent}, and no useful gain is safe on "
        "every plant that agrees with it, with a period of delay to spare. The commands are too "
        "smooth, or too small beside the noise, the loads and a servo's answer to them. Log them "
        "at the rate at which they change."
    )
    return Fault("thin_excitation", text, experiment=experiment_on(evidence))


def unreachable_states(evidence: Evidence) -> Iterator[Fault]:
    """Refuse a drifting state: a gain would chase it through a coupling that is only noise.

    A joint may only seem out of reach, behind a lag and gusts. It is named if no gain is safe.
    """
    joints = {state for joint in evidence.joints for state in joint}
    if drifting := [i for i in drifting_states(evidence.best.model) if i not in joints]:
        yield _out_of_reach(evidence, drifting)


def _out_of_reach(evidence: Evidence, states: list[int]) -> Fault:
    return Fault(
        "unreachable_state",
        f"No input reaches {', '.join(evidence.names[i] for i in states)}, as far as these data "
        "show, and it drifts by itself, so no gain can stabilise it. Leave it out of --state to "
        "get a gain for the rest, or add the input that moves it. If one of these inputs does "
        "move it, the excitation was too weak.",
    )


def misfit(evidence: Evidence) -> Iterator[Fault]:
    """Only caution against a curve or a drift: a gain is judged on the separate parts too."""
    for name, misfit, fault in (
        ("nonlinear", evidence.nonlinearity, "is nonlinear"),
        ("drift", evidence.drift, "differs between the quarters of the recording"),
    ):
        if misfit.size > SLIGHT:
            text = (
                f"The plant {fault}, by {misfit.size:.0%} of the usual change of "
                f"{evidence.names[misfit.state]}. A and B are the best linear fit to this motion."
            )
            yield Fault(name, text, refuses=False)
