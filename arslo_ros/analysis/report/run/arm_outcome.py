"""The outcome of an arm's run: its error at the end, beside that under today's controller.

No gain is offered to paste. It was learned on what the arm's model leaves, so it is of no use
without that model.
"""

from typing import NamedTuple

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.controller.spells import Steps, ordered
from arslo_ros.analysis.report.deviations import Deviations
from arslo_ros.analysis.report.run.arm_errors import ArmErrors, arm_errors, tool_of
from arslo_ros.analysis.report.run.improvement import Improvement, Stretch, sample_at
from arslo_ros.analysis.report.run.outcome import BETTER, WORSE, Outcome, judge, remarks_on
from arslo_ros.analysis.report.run.story import Story
from arslo_ros.analysis.wording.layout import Table

__all__ = ["ArmOutcome", "judge_arm"]

_LONGEST = 20_000  # steps that are measured, from the end of a stretch
_KEEP = "A checkpoint keeps the arm's model and the gain, which only work together."
_NO_BASELINE = "The recording has too few steps of today's controller on like work to compare with."


class ArmOutcome(NamedTuple):
    """The outcome, and the errors behind it."""

    outcome: Outcome
    errors: Table


def judge_arm(
    findings: Findings, deviations: Deviations, story: Story, improvement: Improvement
) -> ArmOutcome:
    """Say how the run went, in millimetres at the tool if the URDF was recorded."""
    assert findings.log
    tool = tool_of(findings.log)
    void = Steps(story.excused() + ordered(story.events, "fall_back"))

    def measure(stretch: Stretch | None) -> ArmErrors | None:
        if stretch is None or story.settings.shadow:
            return None
        steps = max(stretch.first, stretch.last - _LONGEST), stretch.last + 1
        span = sample_at(findings, steps[0]), sample_at(findings, steps[1])
        return arm_errors(deviations, span, void, tool)

    before, after = measure(improvement.warmup), measure(improvement.final)
    unit, place = ("mm", "at the tool") if tool else ("mrad", "of the joints")
    header = [f"RMS error {place}", unit, f"{unit}, less the delay", "delay, ms"]
    rows = [
        [name, *(f"{1e3 * value:.3g}" for value in errors[:3])]
        for name, errors in (("today's controller, with noise", before), ("at the end", after))
        if errors
    ]
    outcome = judge(story, improvement)._replace(is_worth_keeping=False)
    if after and not story.trip:
        outcome = _compared(before, after, unit, place, remarks_on(story))
    return ArmOutcome(outcome, Table(header, rows))


def _compared(
    before: ArmErrors | None, after: ArmErrors, unit: str, place: str, remarks: list[str]
) -> Outcome:
    def size(error: float) -> str:
        return f"{1e3 * error:.3g} {unit}"

    when = "in motion" if after.in_motion else "at rest"
    headline = f"At the end, the RMS error {place} was {size(after.plain)} {when}"
    if before is None or before.in_motion != after.in_motion:
        return Outcome("doubtful", f"{headline}.", [_NO_BASELINE, *remarks], False)
    headline += f", against {size(before.plain)} under today's controller."
    if after.in_motion:
        path = f"With a constant delay taken out, it was {size(after.path)}"
        remarks = [f"{path} against {size(before.path)}.", *remarks]
    if after.plain > WORSE * before.plain:
        return Outcome("bad", f"Today's controller did better. {headline}", remarks, False)
    if after.plain < BETTER * before.plain and after.path < BETTER * before.path:
        return Outcome("good", headline, [*remarks, _KEEP], False)
    return Outcome(
        "doubtful", f"The path improved little or not at all. {headline}", remarks, False
    )
