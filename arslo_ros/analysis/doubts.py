"""The reasons for which a recording cannot say what the plant is, most basic first."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from arslo_ros.analysis.checks import Excitation, Misfit
from arslo_ros.analysis.estimate import delay_of, relative_uncertainty
from arslo_ros.analysis.feedback import Feedback
from arslo_ros.analysis.transitions import Transitions
from arslo_ros.identification.model import Model
from arslo_ros.identification.selection import Identified, identify

__all__ = ["Evidence", "find_doubts", "short_history", "slight_misfits", "vague_effects"]

SAMPLES_PER_COEFFICIENT = 10
LEAST_CHANGES = 30
VAGUE = 0.5  # of itself: an effect this uncertain is remarked on
NONLINEAR = 0.25  # these three are shares of a state's predictable change in one period
DRIFTING = 0.1
SLIGHT = 0.03
_DEPENDENT = 1e-5

_CLOSED_LOOP = (
    "Closed-loop data with no excitation identify the gain and the closed loop A + BK, but cannot "
    "tell A from B. Record again with noise added to the command."
)


@dataclass(frozen=True, eq=False)
class Evidence:
    """The measurements that the doubts rest on."""

    names: list[str]  # states, then inputs
    transitions: Transitions
    model: Model  # with the history that was asked for, or else chosen
    best: Identified  # with the history that the data choose
    excitation: Excitation
    feedback: Feedback
    nonlinearity: Misfit
    drift: Misfit


def find_doubts(evidence: Evidence) -> list[str]:
    """Return the doubts. What follows from an earlier one is left unsaid."""
    if doubts := [*_too_few(evidence)]:
        return doubts
    thin = [*_thin(evidence)]
    doubts = [*thin, *_closed_loop(evidence), *_too_fast(evidence)]
    if not thin:
        doubts += _misfit(evidence, alone=not doubts)
    return doubts or [*_vague(evidence)]


def short_history(evidence: Evidence) -> str | None:
    """Say so when the history asked for misses the delay, or a longer one fits much better."""
    asked, best = evidence.model.structure.history, evidence.best.model
    if best.structure.history <= asked:
        return None
    if (delay := delay_of(best)) > asked:
        cause = f"The plant has a delay of {delay} period{'s' * (delay > 1)}"
    elif not identify(evidence.transitions.whole, asked).white:
        cause = f"A history of {best.structure.history} fits much better"
    else:
        return None
    return (
        f"{cause}, so a model with a history of {asked} is biased, and its gain may be far from "
        "the best. Let the data choose, with --history auto or `history: auto`."
    )


def vague_effects(evidence: Evidence) -> list[str]:
    """Name the inputs whose effect shows, but only roughly."""
    model = evidence.model
    return [
        f"The effect of {name} is known only to ±{share:.0%}. More excitation would sharpen it."
        for j, name in enumerate(evidence.names[model.n :])
        if (share := relative_uncertainty(model, j)) > VAGUE
    ]


def slight_misfits(evidence: Evidence) -> list[str]:
    """Name the departures from one linear model that are real, but small."""
    cautions = []
    for misfit, fault in (
        (evidence.nonlinearity, "is slightly nonlinear"),
        (evidence.drift, "drifts slightly over the recording"),
    ):
        if misfit.size > SLIGHT:
            cautions.append(
                f"The plant {fault}, by {misfit.size:.0%} of the usual change of "
                f"{evidence.names[misfit.state]}. A and B are the best linear fit to this motion."
            )
    return cautions


def _too_few(evidence: Evidence) -> Iterator[str]:
    model = evidence.model
    size = len(model.structure.columns(model.n, model.m))
    if model.count < SAMPLES_PER_COEFFICIENT * size:
        yield (
            f"Too few samples: {model.count} usable transitions for {size} coefficients a state. "
            f"Record at least {SAMPLES_PER_COEFFICIENT * size}."
        )


def _thin(evidence: Evidence) -> Iterator[str]:
    transitions, names = evidence.transitions, evidence.names
    n, count = transitions.n, len(transitions.samples)
    rare = []
    for name, changes in zip(names[n:], transitions.changes, strict=True):
        if not changes:
            yield (
                f"No excitation: {name} never moves, so this input has no measurable effect. "
                "Leave it out, or record again with noise added to it."
            )
        elif changes < min(LEAST_CHANGES, count // 4):
            rare.append(f"{name} changes only {changes} time{'s' * (int(changes) > 1)}")
    if rare:
        yield (
            f"Thin excitation: in {count} samples, {' and '.join(rare)}. That cannot pin down "
            "the dynamics. Record again with commands that vary often, and independently."
        )
    if still := [names[i] for i in range(n) if not transitions.spread[i]]:
        yield (
            f"Thin excitation: there is no motion in {', '.join(still)}, so its part in the "
            "dynamics is unknown. Leave it out, or record again while it moves."
        )


def _closed_loop(evidence: Evidence) -> Iterator[str]:
    feedback, model, n = evidence.feedback, evidence.model, evidence.model.n
    needs_history = evidence.best.model.structure.history > 0
    findings = []
    for j in np.flatnonzero(feedback.answers).tolist():
        name, share = evidence.names[n + j], feedback.explained[j]
        exact = evidence.excitation.independent[n + j] < _DEPENDENT
        if share > 0.98 and (exact or relative_uncertainty(model, j) > 1):
            findings.append(f"feedback from the state explains {share:.1%} of {name}")
        elif feedback.switches[j] and needs_history and share > 0.2:
            findings.append(f"{name} follows the state, mostly from one limit to the other")
        elif evidence.transitions.samples.averaged and share > 0.2:
            findings.append(
                f"{name} answers the state several times within a period, so its average depends "
                "on that period's disturbance (try the controller's own --period)"
            )
    if findings:
        yield f"Closed loop, with no excitation to rely on: {'; '.join(findings)}. {_CLOSED_LOOP}"


def _too_fast(evidence: Evidence) -> Iterator[str]:
    samples = evidence.transitions.samples
    if samples.measured_every > 1.25 * samples.period:
        yield (
            f"The period of {samples.period:g} s is shorter than the {samples.measured_every:.3g} "
            "s between measurements, so most samples are invented. Give a longer --period."
        )


def _misfit(evidence: Evidence, *, alone: bool) -> list[str]:
    names, curved, drift = evidence.names, evidence.nonlinearity, evidence.drift
    if curved.size > NONLINEAR:
        return [
            f"One linear model does not describe this recording: nonlinear terms make "
            f"{curved.size:.0%} of the predictable change of {names[curved.state]}, as in a wide "
            "swing, or with friction or outliers. Analyse a stretch near one operating point "
            "(--start, --end)."
        ]
    if drift.size > DRIFTING:
        return [
            f"One linear model does not describe this recording: the plant differs between its "
            f"quarters, by {drift.size:.0%} of the usual change of {names[drift.state]}, as in a "
            "nonlinear swing or after a change of load. Analyse a stretch in which it stays the "
            "same (--start, --end)."
        ]
    if alone and not evidence.best.white:
        return [
            "The model does not fit: its residuals are not white. A state may be missing, or the "
            "delay may be long: give more states, a longer --period or a larger --history."
        ]
    return []


def _vague(evidence: Evidence) -> Iterator[str]:
    model, names = evidence.model, evidence.names
    if tied := [names[i] for i in np.flatnonzero(evidence.excitation.independent < _DEPENDENT)]:
        yield (
            f"Thin excitation: {', '.join(tied)} only ever move together, so their effects cannot "
            "be told apart. Leave one out, or record again with each input excited on its own."
        )
        return
    for j, name in enumerate(names[model.n :]):
        if relative_uncertainty(model, j) > 1:
            yield (
                f"Thin excitation: {name}: this input has no measurable effect. Check that it "
                "reaches the plant, and record again with more noise added to it."
            )
