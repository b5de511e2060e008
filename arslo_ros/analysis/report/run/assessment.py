"""A recording's course and, if it is a run of this controller, its outcome. Each is found once."""

from typing import NamedTuple

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.outcome import Headline
from arslo_ros.analysis.report.course import BinnedRun, survey
from arslo_ros.analysis.report.run.arm_outcome import judge_arm
from arslo_ros.analysis.report.run.improvement import Improvement, Twin, compare
from arslo_ros.analysis.report.run.outcome import judge
from arslo_ros.analysis.report.run.story import Story

__all__ = ["Assessment", "assess"]


class Assessment(NamedTuple):
    """`story` and `outcome` are those of this controller's run."""

    course: BinnedRun
    improvement: Improvement
    story: Story | None = None
    outcome: Headline | None = None


def assess(findings: Findings, twin: Twin | None = None) -> Assessment:
    """A simulation's `twin` takes the place of all that is otherwise estimated of K0."""
    course = survey(findings)
    if not findings.log:
        return Assessment(course, Improvement())
    story = Story(findings, findings.log)
    improvement = compare(findings, course.deviations, story, twin)
    outcome = None
    if story.settings.is_arm:
        outcome = judge_arm(findings, course.deviations, story, improvement, twin)
    return Assessment(course, improvement, story, outcome or judge(story, improvement))
