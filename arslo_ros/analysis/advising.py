"""From the evidence to a gain, or to the reason why there is none."""

import numpy as np

from arslo_ros.analysis.advice.judge import GainRater
from arslo_ros.analysis.advice.panel import Panel
from arslo_ros.analysis.advice.recommendation import Recommendation, recommend
from arslo_ros.analysis.diagnosis import unseen, wide_swing
from arslo_ros.analysis.diagnosis.checklist import diagnose
from arslo_ros.analysis.evidence import Evidence, Fault, gather
from arslo_ros.analysis.models.estimate import delay_of
from arslo_ros.analysis.models.history import longer_model
from arslo_ros.analysis.models.misfit import SLIGHT
from arslo_ros.analysis.models.rivals import rigid_body, rivals_of
from arslo_ros.analysis.repair.mending import mend
from arslo_ros.analysis.repair.timing import are_plain, shows_timing
from arslo_ros.analysis.request import AnalysisRequest
from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.identification.model import Model
from arslo_ros.learning.practical.design import Design
from arslo_ros.recordings.samples import Samples

__all__ = ["advise", "serving_stretch"]

_STRETCHES_TRIED = 3
_REMADE = 0.5  # of a state's change: a plant that drifts this much is no longer one plant
_TIMID = 6.0  # times the least cost


def advise(
    evidence: Evidence, request: AnalysisRequest, in_use: Array, *, timed: bool = False
) -> tuple[list[Fault], Recommendation | None]:
    """Return the faults, and the gains unless one of them refuses.

    `in_use` is zero for open loop. `timed` says that the samples are a controller's own pairs.
    """
    faults, settings, model = diagnose(evidence), request.settings, evidence.model
    if any(fault.refuses for fault in faults):
        return faults, None
    samples = evidence.transitions.samples
    # A servo that the log does not show ties command to motion too, and the model may be of that.
    is_driven = evidence.friction or evidence.unknown_inertias
    is_servoed = bool(is_driven and not timed and not are_plain(samples))
    if is_servoed and (evidence.unknown_inertias or evidence.is_narrow):
        return [unseen.explain(evidence, None)], None
    if not request.has_costs:
        return faults, None
    is_inexact, is_on_time = model.structure.past_states > 0, timed or shows_timing(samples)
    # A measured current leads a held command, so a joint that answers at once may hide a period.
    may_lead = evidence.joints and is_inexact and not timed and not delay_of(evidence.best.model)
    spare = 1 if is_on_time and not may_lead else 2
    Q, R = np.array(settings.state_cost), np.array(settings.input_cost)
    rivals, longer = _rivals(evidence, is_servoed), longer_model(evidence.fitter, model)
    # A plant with no past may still need a gain with one, to bear the spare delay.
    attempts = [(model.structure.history, spare)]
    if settings.history == "auto" and not model.structure.history:
        attempts.append((1, spare))
    if settings.stability_margin is not None:  # that waives the spare delay, as a last resort
        attempts.append((model.structure.history, 0))
    is_held = all(Q[joint.position, joint.position] > 0 for joint in evidence.joints)
    free = evidence.joints if is_driven and is_inexact and is_held else []
    # A gain with history depends on just how and when each signal is made.
    in_doubt = ["look_ahead", "smoothed"]
    if is_inexact and not is_on_time:
        in_doubt.append("late_command")
    plain_only = any(repair.fault in in_doubt for repair in samples.repairs)
    try:
        for history, delays in attempts:
            design = Design.of(model, Q, R, history)
            panels = [Panel(design, rivals, settings.seed, delay) for delay in range(delays + 1)]
            judge = GainRater(panels, longer, evidence.band, settings, in_use, free)
            advice = recommend(judge, evidence.joints, samples.period, plain_only=plain_only)
            if advice and _is_useful(advice, evidence, judge):
                return faults, advice
        return [unseen.explain(evidence, judge)], None
    except (SolveError, np.linalg.LinAlgError) as error:
        return [Fault("no_optimum", f"The identified plant has no optimal gain: {error}.")], None


def serving_stretch(
    samples: Samples, evidence: Evidence, request: AnalysisRequest, refusals: list[Fault]
) -> tuple[float, float] | None:
    """Analyse the likeliest parts of the `samples` as read, where no one model describes them."""
    causes = {fault.name for fault in refusals}
    ranges: list[tuple[int, int]] = []
    if "wide_swing" in causes and (swing := wide_swing.find_swing(evidence)):
        ranges = wide_swing.calm_stretches(evidence.transitions.samples, swing)[:_STRETCHES_TRIED]
    elif causes & {"nonlinear", "drift"}:
        edges = evidence.transitions.edges.tolist()
        ranges = [(edges[a], edges[b]) for a, b in ((2, 4), (0, 2), (3, 4), (0, 1))]
    for start, stop in ranges:
        mended = mend(samples.part(start, stop), evidence.names, timing_is_known=False)
        part = gather(mended, evidence.names, request.settings.history, request.settings.interface)
        faults, _ = advise(part, request, part.feedback.K)
        if not any(fault.refuses for fault in faults):
            first, last = (samples.block(i, i + 1).time[0] for i in (start, stop - 1))
            half = samples.period / 2
            return float(f"{max(first - half, 0):.9g}"), float(f"{last + half:.9g}")
    return None


def _rivals(evidence: Evidence, is_servoed: bool) -> dict[str, Model]:
    fitter, model, curved = evidence.fitter, evidence.model, evidence.nonlinearity
    if not evidence.joints:
        levels = {evidence.names[curved.state]: curved.state} if curved.size > SLIGHT else {}
        return rivals_of(fitter, model, levels)
    rivals = rivals_of(fitter, model, {}) | {"the motion without dry friction": evidence.sliding}
    if is_servoed:
        rivals["a rigid body"] = rigid_body(fitter, model, evidence.joints, evidence.friction)
    return rivals


def _is_useful(advice: Recommendation, evidence: Evidence, judge: GainRater) -> bool:
    """Whether the gain is more than a way to be safe on the models by doing nothing.

    Feedback may have been all that kept the plant up, and a plant that has changed may be harmed.
    """
    is_timid = advice.cost > _TIMID * advice.least_cost
    if is_timid and (evidence.joints or evidence.feedback.answers.any()):
        return advice.cost < advice.cost_in_use < np.inf
    if evidence.drift.size <= _REMADE or judge.in_use.shape[1] > advice.K.shape[1]:
        return True
    after, before = (judge.panel.costs(K)[: judge.panel.fitted] for K in (advice.K, judge.in_use))
    return bool((after <= 1.02 * before).all())
