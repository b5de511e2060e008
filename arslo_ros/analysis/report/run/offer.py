"""The gain that a controller's own run offers. The report and the terminal both lead with it."""

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.report.course import survey
from arslo_ros.analysis.report.run.arm_outcome import judge_arm
from arslo_ros.analysis.report.run.improvement import compare
from arslo_ros.analysis.report.run.outcome import judge
from arslo_ros.analysis.report.run.paste import settings_to_paste
from arslo_ros.analysis.report.run.story import Story
from arslo_ros.analysis.wording.layout import Section

__all__ = ["offer_of"]


def offer_of(findings: Findings) -> Section | None:
    """Return the run's outcome and its last validated gain; None unless it is worth keeping.

    An arm's run gives its outcome and its errors, and no gain.
    """
    if not findings.log:
        return None
    story = Story(findings, findings.log)
    deviations = survey(findings).deviations
    improvement = compare(findings, deviations, story)
    if story.settings.is_arm:
        outcome, errors = judge_arm(findings, deviations, story, improvement)
        text = " ".join([outcome.headline, *outcome.remarks])
        return Section("The arm's run", text, [errors] if errors.rows else [])
    outcome = judge(story, improvement)
    if not outcome.is_worth_keeping:
        return None
    paste = settings_to_paste(story, improvement.final, findings)
    return Section("Start from this gain", outcome.headline, [], paste.changes)
