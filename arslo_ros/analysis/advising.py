"""From the evidence to a gain, or to the reason why there is none."""

import numpy as np

from arslo_ros.analysis.advice.judge import Judge
from arslo_ros.analysis.advice.panel import Panel
from arslo_ros.analysis.advice.recommendation import Recommendation, recommend
from arslo_ros.analysis.diagnosis import no_safe_gain, wide_swing
from arslo_ros.analysis.diagnosis.checklist import diagnose
from arslo_ros.analysis.evidence import Evidence, Fault, gather
from arslo_ros.analysis.excerpt import excerpt_of
from arslo_ros.analysis.models.history import longer_model
from arslo_ros.analysis.models.long_memory import long_memory_model
from arslo_ros.analysis.models.misfit import SLIGHT
from arslo_ros.analysis.models.rivals import SLIDING, Rival, rivals_of
from arslo_ros.analysis.repair.late_commands import shows_timing
from arslo_ros.analysis.repair.mending import mend
from arslo_ros.analysis.request import Request
from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.learning.practical.design import Design
from arslo_ros.recordings.samples import Samples

__all__ = ["advise", "serving_stretch"]

_STRETCHES_TRIED = 3
_REMADE = 0.5  # of a state's change: a plant that drifts this much is no longer one plant
_IDLE = 1.2  # a disk margin; it is 2 for a loop that does nothing
_TIMID = 6.0  # times the least cost


def advise(
    evidence: Evidence, request: Request, in_use: Array, *, timed: bool = False
) -> tuple[list[Fault], Recommendation | None]:
    """Return the faults, and the gains unless one of them refuses.

    `in_use` is zero for open loop. `timed` says that the samples are a controller's own pairs.
    """
    faults, settings, model = diagnose(evidence), request.settings, evidence.model
    if not request.has_costs or any(fault.refuses for fault in faults):
        return faults, None
    samples, curved = evidence.transitions.samples, evidence.nonlinearity
    levels = {evidence.names[curved.state]: curved.state} if curved.size > SLIGHT else {}
    Q, R = np.array(settings.state_cost), np.array(settings.input_cost)
    rivals = rivals_of(evidence.fitter, model, evidence.joints, levels)
    if evidence.sliding:
        rivals.append(Rival(SLIDING, evidence.sliding))
    design = Design.of(model, Q, R, model.structure.history)
    panel = Panel(design, rivals, np.random.default_rng(settings.seed))
    timing_is_known = timed or _timing_is_known(evidence)
    judge = Judge(
        panel,
        longer_model(evidence.fitter, model),
        long_memory_model(evidence.fitter, model),
        settings,
        in_use,
        timing_is_known=timing_is_known,
        is_rigid=2 * len(evidence.joints) == model.n,
    )
    # A gain with history depends on just how and when each signal is made. After a repair that
    # leaves this in doubt, the machine's signals may not be those of the model.
    mended = {repair.fault for repair in samples.repairs}
    plain_only = bool(mended & {"look_ahead", "smoothed"}) or (
        "late_command" in mended and model.structure.past_states > 0 and not timing_is_known
    )
    try:
        advice = recommend(judge, evidence.joints, samples.period, plain_only=plain_only)
        if judge.is_disputed and (not advice or _is_timid(advice)):
            return [no_safe_gain.disputed(evidence)], None
        if advice and _is_unfounded(advice, evidence):
            return [no_safe_gain.timid_only(evidence)], None
        if advice and evidence.drift.size > _REMADE and _harms_a_part(judge, advice.K):
            advice = None
        return (faults, advice) if advice else ([no_safe_gain.explain(evidence, judge)], None)
    except (SolveError, np.linalg.LinAlgError) as error:
        return [Fault("no_optimum", f"The identified plant has no optimal gain: {error}.")], None


def serving_stretch(
    samples: Samples, evidence: Evidence, request: Request, refusals: list[Fault]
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
        part = gather(mended, evidence.names, request.settings.history)
        faults, _ = advise(part, request, part.feedback.K)
        if not any(fault.refuses for fault in faults):
            first, last = (samples.block(i, i + 1).time[0] for i in (start, stop - 1))
            half = samples.period / 2
            return float(f"{max(first - half, 0):.9g}"), float(f"{last + half:.9g}")
    return None


def _is_unfounded(advice: Recommendation, evidence: Evidence) -> bool:
    """Whether a timid gain may replace feedback that was all that kept the plant up.

    That is so if the model condemns the feedback. And feedback from signals that were not recorded
    makes joints look stable by themselves, so that next to no gain seems to do.
    """
    condemned = evidence.feedback.answers.any() and advice.cost_in_use == np.inf
    idle = bool(evidence.joints) and advice.loop.disk > _IDLE
    return bool(condemned or idle) and _is_timid(advice)


def _is_timid(advice: Recommendation) -> bool:
    return advice.cost > _TIMID * advice.least_cost


def _harms_a_part(judge: Judge, K: Array) -> bool:
    """Whether `K` does worse than the gain in use on the model of some part of the recording."""
    if judge.in_use.shape[1] > K.shape[1]:
        return False
    after, before = (judge.panel.costs(each)[: judge.panel.fitted] for each in (K, judge.in_use))
    return bool((after > 1.02 * before).any())


def _timing_is_known(evidence: Evidence) -> bool:
    """A bag's order shows which state a command follows. A CSV's rows only claim it."""
    samples, has_gain = evidence.transitions.samples, evidence.feedback.K.any()
    in_order = samples.lines is None and not any(
        r.fault.startswith("late") for r in samples.repairs
    )
    return in_order or bool(has_gain and shows_timing(excerpt_of(samples, 16)))
