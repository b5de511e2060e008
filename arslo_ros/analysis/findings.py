"""Everything that a recording says about its plant and its controller."""

from dataclasses import dataclass, replace

import numpy as np

from arslo_ros.analysis import checks
from arslo_ros.analysis.controller_log import ControllerLog
from arslo_ros.analysis.doubts import (
    Evidence,
    find_doubts,
    short_history,
    slight_misfits,
    vague_effects,
)
from arslo_ros.analysis.estimate import Estimate, delay_of, estimate
from arslo_ros.analysis.feedback import fit_feedback
from arslo_ros.analysis.recommendation import Recommendation, recommend
from arslo_ros.analysis.replay.recorded_runs import Stop
from arslo_ros.analysis.request import Request
from arslo_ros.analysis.tracking import Tracking
from arslo_ros.analysis.transitions import Transitions
from arslo_ros.arrays import Array
from arslo_ros.errors import RecordingError, SolveError
from arslo_ros.identification.model import Model, Structure, fit
from arslo_ros.identification.selection import identify, lags_for
from arslo_ros.recordings.samples import Samples

__all__ = ["Findings", "analyze"]


@dataclass(frozen=True, eq=False)
class Findings:
    """The result of `analyze`. While there are `doubts`, nothing is recommended."""

    request: Request
    samples: Samples
    log: ControllerLog | None
    stop: Stop | None  # where the samples were cut off
    evidence: Evidence
    doubts: list[str]
    history_too_short: bool  # that asked for; it is then the only doubt
    cautions: list[str]
    model: Model  # the one that predicts, and that the recommendation rests on
    delay: int | None  # in periods
    estimate: Estimate
    bounds_hold: bool  # whether noise is all that parts the estimate from the truth
    held_out: checks.HeldOut | None
    gain_in_use: Array | None
    recommendation: Recommendation | None
    tracking: Tracking | None  # where the setpoint moved

    @property
    def transitions(self) -> Transitions:
        """The transitions that were fitted."""
        return self.evidence.transitions

    @property
    def warnings(self) -> list[str]:
        """Doubts first, then cautions, then what the reader skipped or assumed."""
        return self.doubts + self.cautions + self.samples.warnings


def analyze(
    samples: Samples, request: Request, log: ControllerLog | None = None, stop: Stop | None = None
) -> Findings:
    """Identify the plant, test the result, and recommend a gain if it stands.

    `log` is that of the controller which made these samples. Raises RecordingError when no two
    samples are one period apart.
    """
    if len(samples) - samples.gaps < 2:
        raise RecordingError(
            f"too few samples: of {len(samples)} with a state and a command, no two are one period "
            f"({samples.period:g} s) apart. Check the signals, --period, --start and --end."
        )
    evidence = _gather(samples, request)
    transitions, automatic = evidence.transitions, request.settings.history == "auto"
    doubts, history_too_short = find_doubts(evidence), False
    if short := short_history(evidence):
        # A model that does not fit raises false doubts. True ones are those no history removes.
        deeper = find_doubts(replace(evidence, model=evidence.best.model))
        doubts, history_too_short = deeper or [short], not deeper
    model, delay = evidence.model, None if doubts else delay_of(evidence.model)
    # The matrices shown are those of the simplest model that has the delay.
    shown = fit(transitions.whole, Structure(delay or 0, offset=True)) if automatic else model
    if doubts:
        model = shown
    biases = [] if doubts else _bias(evidence, shown.structure) + slight_misfits(evidence)
    cautions = biases + ([] if doubts else vague_effects(evidence))
    in_use = _gain_in_use(evidence, log)
    recommendation = None
    if request.has_costs and not doubts:
        present = evidence.feedback.K if in_use is None else in_use
        try:
            recommendation = recommend(model, present, request.settings)
        except SolveError as error:
            doubts.append(f"The identified plant has no optimal gain: {error}.")
    tracking = None
    if log and log.setpoints is not None:
        tracking = Tracking(transitions, log.setpoints, model, request.settings, trusted=not doubts)
    return Findings(
        request=request,
        samples=samples,
        log=log,
        stop=stop,
        evidence=evidence,
        doubts=doubts,
        history_too_short=history_too_short,
        cautions=cautions + _remarks(samples, log, stop),
        model=model,
        delay=delay,
        estimate=estimate(transitions, shown, delay or 0),
        bounds_hold=not (doubts or biases),
        held_out=checks.held_out(transitions, model.structure),
        gain_in_use=in_use,
        recommendation=recommendation,
        tracking=tracking,
    )


def _gather(samples: Samples, request: Request) -> Evidence:
    settings, n, m = request.settings, samples.n, samples.m
    lags = max(lags_for(n, m, "auto"), lags_for(n, m, settings.history))
    transitions = Transitions(samples, lags)
    best = identify(transitions.whole)
    structure = best.model.structure
    if settings.history != "auto":
        structure = Structure(settings.history, settings.history)
    model = fit(transitions.whole, replace(structure, offset=True))
    richest = fit(transitions.whole, replace(best.model.structure, offset=True))
    return Evidence(
        names=settings.state + settings.command,
        transitions=transitions,
        model=model,
        best=best,
        excitation=checks.excitation(transitions),
        feedback=fit_feedback(samples),
        nonlinearity=checks.nonlinearity(transitions, richest.structure.past_inputs),
        drift=checks.drift(transitions, richest),
    )


def _bias(evidence: Evidence, shown: Structure) -> list[str]:
    """Say so when the matrices shown leave out a past that the data show to matter."""
    needed, used = evidence.best.model.structure, evidence.model.structure
    if not needed.past_states and needed.past_inputs <= shown.past_inputs:
        return []
    cause = "sensor noise or a missing state" if needed.past_states else "a delay or a lag"
    remedy = (
        "The prediction and the gain use them."
        if used.history >= needed.history
        else "The gain ignores them too: leave --history out."
    )
    return [
        f"Past values, up to {needed.history} back, help to predict the state, which points to "
        f"{cause}. A and B alone may then be off by more than their stated uncertainty. {remedy}"
    ]


def _gain_in_use(evidence: Evidence, log: ControllerLog | None) -> Array | None:
    samples = evidence.transitions.samples
    if log and not log.settings.shadow:
        end = samples.block(len(samples) - 1, len(samples)).time[0] / samples.period
        last = np.inf if log.first_step is None else log.first_step + end + 1
        return [K for step, K in log.gains() if step <= last or not step][-1]
    return evidence.feedback.K if evidence.feedback.answers.any() else None


def _remarks(samples: Samples, log: ControllerLog | None, stop: Stop | None) -> list[str]:
    remarks = ["What follows the stop is left out of the fit and the plots."] if stop else []
    if samples.gaps:
        remarks.append(
            f"Left out as gaps, {'as faults, ' * bool(log and log.left_out)}or as not one period "
            f"long: {samples.gaps} of {len(samples) - 1} steps."
        )
    if log and log.setpoint_moves and log.setpoints is None:
        remarks.append("The setpoint changed in this run. Cost and regret are from the first one.")
    return remarks
