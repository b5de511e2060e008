"""The outcome of an arm's run: its error at the end, beside that under today's controller."""

from contextlib import suppress

import numpy as np

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.controller.episodes import Steps, ordered
from arslo_ros.analysis.outcome import Errors, Headline, compared
from arslo_ros.analysis.report.deviations import Deviations
from arslo_ros.analysis.report.run.improvement import Improvement, MeanCosts, Twin, sample_at
from arslo_ros.analysis.report.run.outcome import remarks_on
from arslo_ros.analysis.report.run.story import Story
from arslo_ros.errors import ArsloError
from arslo_ros.robot.chain import chain_of
from arslo_ros.robot.path_error import Trace, compare, trace_of
from arslo_ros.robot.reading import parse_robot
from arslo_ros.settings.rules.arm import driven_states

__all__ = ["judge_arm"]

_LONGEST = 60_000  # steps that are measured, from the end of a stretch
_LABELS = "under today's controller", "at the end of the run"
_SIMULATED = "Both are RMS errors of the simulated arm in the last quarter, on the same job."
_RECORDED = "Both are RMS errors on similar motion. The first has the noise of warm-up."
_NO_BASELINE = (
    "This recording has too little similar motion under today's controller to compare with."
)


def judge_arm(
    findings: Findings,
    deviations: Deviations,
    story: Story,
    improvement: Improvement,
    twin: Twin | None,
) -> Headline | None:
    """Say how the run went, in millimetres if the URDF was recorded; None if it had no motion."""
    settings, chain, remarks = story.settings, None, remarks_on(story)
    if story.trip or settings.shadow or not (findings.log and improvement.final):
        return None
    if twin and twin.errors:
        return compared(Errors(twin.errors, True, [], _LABELS), [_SIMULATED, *remarks])
    with suppress(ArsloError):
        chain = findings.log.urdf and chain_of(parse_robot(findings.log.urdf), settings.joints)
    void = Steps(story.excused() + ordered(story.events, "fall_back"))
    joints = driven_states(vars(settings), settings.n, settings.m)

    def measure(stretch: MeanCosts | None) -> Trace | None:
        if stretch is None:
            return None
        ends = max(stretch.first, stretch.last - _LONGEST), stretch.last + 1
        blocks = list(deviations.between(*(sample_at(findings, step) for step in ends)))
        steps = np.concatenate([rows.step for rows in blocks])
        counts = ~void.contain(steps)
        wanted = np.vstack([rows.reference[:, joints] for rows in blocks])[counts]
        q = wanted + np.vstack([rows.error[:, joints] for rows in blocks])[counts]
        return trace_of(chain or None, settings.period, settings.period * steps[counts], q, wanted)

    if not (after := measure(improvement.final)):
        return None
    if (before := measure(improvement.warmup)) and (found := compare(before, after)):
        return compared(Errors(found, bool(chain), settings.joints, _LABELS), [_RECORDED, *remarks])
    error = f"{after.error.plain:.3g} {'mm at the tool' if chain else 'mrad'}"
    headline = f"At the end of the run, the RMS error in motion was {error}."
    return Headline("doubtful", headline, [_NO_BASELINE, *remarks], True)
