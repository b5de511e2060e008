"""Everything that a recording says about its plant and its controller."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from arslo_ros.analysis.advice.recommendation import Recommendation
from arslo_ros.analysis.advising import advise, serving_stretch
from arslo_ros.analysis.controller.log import ControllerLog
from arslo_ros.analysis.controller.tracking import Tracking
from arslo_ros.analysis.evidence import Evidence, Fault, gather
from arslo_ros.analysis.excerpt import excerpt_of
from arslo_ros.analysis.models.estimate import FittedPlant, delay_of, estimate
from arslo_ros.analysis.models.friction import Friction
from arslo_ros.analysis.models.prediction import Forecast, HeldOut, cross_validate, held_out
from arslo_ros.analysis.repair.mending import mend
from arslo_ros.analysis.replay.recorded_runs import RecordedStop
from arslo_ros.analysis.request import AnalysisRequest
from arslo_ros.analysis.transitions import Transitions
from arslo_ros.arrays import Array
from arslo_ros.errors import RecordingError
from arslo_ros.identification.model import Model, Structure, fit
from arslo_ros.recordings.samples import Samples

__all__ = ["Findings", "analyze"]

THIN_MARGIN = 0.25  # a disk margin: 2.2 dB and 14°
_DOUBTFUL_GAIN = (
    "Earlier states also predict the commands, as under a controller with filters, or with a "
    "smooth sweep. The gain in use, and any saving over it, may then be far off."
)
_ONLY_LINEAR = (
    "This is one linear model of the whole motion. The controller had a feed-forward for the arm "
    "too, so a cost or a saving that is predicted here does not compare with the run's."
)


@dataclass(frozen=True, eq=False)
class Findings:
    """The result of `analyze`. While there are `refusals`, nothing is recommended."""

    request: AnalysisRequest
    samples: Samples  # as mended
    log: ControllerLog | None
    stop: RecordedStop | None  # where the samples were cut off
    evidence: Evidence
    refusals: list[Fault]
    stretch: tuple[float, float] | None  # in seconds: a part that would give a gain, if refused
    cautions: list[str]
    model: Model  # the one that predicts, and that the recommendation rests on
    delay: int | None  # in periods
    estimate: FittedPlant
    bounds_hold: bool  # whether noise is all that parts the estimate from the truth
    held_out: HeldOut | None
    forecast: Forecast | None
    friction: list[Friction]
    gain_in_use: Array | None
    recommendation: Recommendation | None
    tracking: Tracking | None  # where the setpoint moved

    @property
    def transitions(self) -> Transitions:
        """The transitions that were fitted."""
        return self.evidence.transitions

    @property
    def doubts_gain_in_use(self) -> bool:
        """Whether it was fitted so loosely that no saving over it should be promised."""
        return _DOUBTFUL_GAIN in self.cautions

    @cached_property
    def explored(self) -> Array:
        """The range of each state and input in the recording: a row of lows, and one of highs."""
        excerpt = excerpt_of(self.samples, 1)
        return np.percentile(np.c_[excerpt.x, excerpt.u], [0.5, 99.5], axis=0)

    @property
    def doubts(self) -> list[str]:
        """The refusals in words, the first with the stretch that would serve."""
        doubts = [str(fault) for fault in self.refusals]
        if self.stretch:
            doubts[0] += " This stretch gives a gain: --start {:g} --end {:g}.".format(
                *self.stretch
            )
        return doubts

    @property
    def warnings(self) -> list[str]:
        """Doubts first, then cautions, then what was skipped, assumed or mended."""
        return self.doubts + self.cautions + self.samples.warnings


def analyze(
    samples: Samples,
    request: AnalysisRequest,
    log: ControllerLog | None = None,
    stop: RecordedStop | None = None,
) -> Findings:
    """Mend the samples, identify the plant, and recommend a gain if one is safe.

    `log` is that of the controller which made these samples. Raises RecordingError when no two
    samples are one period apart.
    """
    if len(samples) - samples.gaps < 2:
        raise RecordingError(
            f"too few samples: of {len(samples)} with a state and a command, no two are one period "
            f"({samples.period:g} s) apart. Check the signals, --period, --start and --end."
        )
    settings, remarks = request.settings, _remarks(samples, log, stop)
    names = settings.state + settings.command
    timed = log is not None and log.first_step is not None  # these are the controller's own pairs
    if log and log.first_step is not None:
        _note_episodes(samples, log)
    as_read, samples = samples, mend(samples, names, timing_is_known=timed)
    evidence = gather(samples, names, settings.history, settings.interface)
    transitions, in_use = evidence.transitions, _gain_in_use(evidence, log)
    present = evidence.feedback.K if in_use is None else in_use
    faults, recommendation = advise(evidence, request, present, timed=timed)
    refusals = [fault for fault in faults if fault.refuses]
    if samples is not as_read and "wide_swing" in (fault.name for fault in refusals):
        # Those repairs rest on a linear model, which has just been found wanting.
        samples, evidence = as_read, gather(as_read, names, settings.history, settings.interface)
        transitions = evidence.transitions
    model, delay = evidence.model, None if refusals else delay_of(evidence.best.model)
    # The matrices shown are those of the simplest model that has the delay.
    shown = model
    if settings.history == "auto":
        shown = fit(transitions.whole, Structure(delay or 0, offset=True))
    if refusals:
        model, faults = shown, []
    biases = [] if refusals else _bias(evidence, shown.structure)
    if in_use is evidence.feedback.K and evidence.feedback.doubtful.any():
        remarks.insert(0, _DOUBTFUL_GAIN)
    if log and log.settings.is_arm:
        biases.insert(0, _ONLY_LINEAR)
    is_effort = (log.settings if log else settings).interface == "effort"
    tracking = None
    if log and log.setpoints is not None:
        tracking = Tracking(transitions, log.setpoints, model, settings, trusted=not refusals)
    return Findings(
        request=request,
        samples=samples,
        log=log,
        stop=stop,
        evidence=evidence,
        refusals=refusals,
        stretch=serving_stretch(as_read, evidence, request, refusals),
        cautions=biases + [str(fault) for fault in faults] + _on_the_gain(recommendation) + remarks,
        model=model,
        delay=delay,
        estimate=estimate(transitions, shown, delay or 0),
        bounds_hold=not (refusals or biases or {"nonlinear", "drift"} & {f.name for f in faults}),
        held_out=held_out(evidence.fitter, model.structure),
        forecast=cross_validate(evidence.fitter, model.structure),
        friction=evidence.friction if is_effort else [],
        gain_in_use=in_use,
        recommendation=recommendation,
        tracking=tracking,
    )


def _on_the_gain(advice: Recommendation | None) -> list[str]:
    cautions = []
    if advice and not advice.plain.is_safe:
        cautions.append(
            "No gain without history is safe here, however far it is detuned. The plain gain shown "
            "is only the one in use, or zero: use the gain with history, or add the missing state, "
            "such as a velocity."
        )
    if advice and advice.loop.disk < THIN_MARGIN:
        cautions.append(
            f"The gain has thin margins: {advice.loop.gain_db:.1f} dB and "
            f"{advice.loop.phase_deg:.0f}°. For more, raise input_cost or give --stability-margin."
        )
    return cautions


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
    return evidence.feedback.K if evidence.feedback.K.any() else None


def _note_episodes(samples: Samples, log: ControllerLog) -> None:
    """List what the controller itself had left out, which its samples already are without."""
    for kind in dict.fromkeys(episode.kind for episode in log.left_out):
        steps = np.array([episode[:2] for episode in log.left_out if episode.kind == kind])
        ends = (samples.clock(0), samples.clock(len(samples) - 1))
        times = np.clip((steps - np.array([0, 1])) * samples.period, *ends)
        fault, words = (
            ("push", "a push or another disturbance") if kind == "disturbance" else (kind, kind)
        )
        if spans := [span for span in times.tolist() if span[1] > ends[0] and span[0] < ends[1]]:
            samples.note(
                fault, None, f"The controller had marked these samples ({words}): left out.", spans
            )


def _remarks(samples: Samples, log: ControllerLog | None, stop: RecordedStop | None) -> list[str]:
    remarks = ["What follows the stop is left out of the fit and the plots."] if stop else []
    if samples.gaps:
        remarks.append(
            f"Left out as gaps, {'as faults, ' if log and log.left_out else ''}or as not one "
            f"period long: {samples.gaps} of {len(samples) - 1} steps."
        )
    if log and log.setpoint_moves and log.setpoints is None:
        remarks.append("The setpoint changed in this run. Cost and regret are from the first one.")
    return remarks
