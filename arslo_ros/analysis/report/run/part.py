"""All that the templates `recording` and `run` show.

Without the controller's `events` a bag is analysed like any other. Without the `sample` of a single
run there is no comparison with K0, and no lanes or shading. Without `applied_setpoint`, streams and
trajectories are not known. Without `reference`, errors are from the setpoint, so one on the way to
a jump may show past its limit. Recordings of release 0.1.0 have no trials, margins or `reference`.
"""

from typing import Any

import numpy as np

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.report.course import BinnedRun
from arslo_ros.analysis.report.drawing import MOST_WIDE, Timeline
from arslo_ros.analysis.report.run import event_tables, marks, signals
from arslo_ros.analysis.report.run.assessment import Assessment
from arslo_ros.analysis.report.run.gains import gain_plots
from arslo_ros.analysis.report.run.improvement import Improvement
from arslo_ros.analysis.report.run.outcome import cost_table
from arslo_ros.analysis.report.run.story import Story
from arslo_ros.learning.wording import margins_in_words
from arslo_ros.lqr.history import history_of

__all__ = ["describe_run"]


def describe_run(findings: Findings, assessment: Assessment) -> tuple[dict[str, Any], Timeline]:
    """Return what the templates know as `run`, and the time axis that all strips share."""
    course, improvement, story, _ = assessment
    log, settings = findings.log, course.deviations.settings
    timeline = Timeline(course.time, marks.shades(story, course))
    is_arm = bool(log and settings.is_arm)  # the optimum of a linear model is no measure for it
    best = findings.recommendation.cost if findings.recommendation and not is_arm else None
    initial = improvement.baseline[0] if improvement.baseline and not is_arm else None
    has_reference = bool(log or settings.state_limit)
    wide = settings.m == 1 if has_reference else settings.n + settings.m <= MOST_WIDE
    cost = None if course.cost is None else signals.cost(timeline, course.cost, best, initial)
    return {
        "has_reference": has_reference,
        "has_task": not is_arm and (bool(log) or _holds_the_setpoint(findings)),
        "is_arm": is_arm,
        "moved": findings.tracking is not None,
        "states": signals.states(timeline, course, improvement, has_reference=has_reference),
        "commands": signals.commands(timeline, course, wide=wide),
        "cost": cost,
        "best_cost": best,
        "initial_cost": initial,
        "regret": None if course.regret is None else timeline.curve(course.regret),
        "total_regret": None if course.regret is None else course.regret[-1],
        "log": story and _controller(findings, course, timeline, story, improvement),
    }, timeline


def _holds_the_setpoint(findings: Findings) -> bool:
    """An experiment, or a run about some other point, has no cost or regret worth a plot."""
    low, high = findings.explored[:, : findings.samples.n]
    setpoint = findings.request.settings.setpoint
    return findings.gain_in_use is not None and bool(((low <= setpoint) & (setpoint <= high)).all())


def _controller(
    findings: Findings,
    course: BinnedRun,
    timeline: Timeline,
    story: Story,
    improvement: Improvement,
) -> dict[str, Any]:
    solves = [event for event in story.events if event.kind in ("accepted", "refused")]
    models = sum(event.kind == "accepted" and event.is_arm_model for event in solves)
    return {
        "figures": _figures(findings, course, story),
        "costs": None if story.settings.is_arm else cost_table(story, improvement),
        "lanes": marks.lanes(story, course) if story.is_timed else None,
        "settings": story.settings,
        "gains": gain_plots(story, timeline, course) if len(story.gains) > 1 else [],
        "history": history_of(story.validated[1], story.settings.n),
        "accepted": story.count("accepted") - models,
        "models": models,
        "refused": story.count("refused"),
        "refusal": solves[-1].reason if solves and solves[-1].kind == "refused" else None,
        "new_gains": event_tables.new_gains(story),
        "happenings": event_tables.happenings(story),
    }


def _figures(findings: Findings, course: BinnedRun, story: Story) -> list[tuple[str, str]]:
    figures = []
    if story.is_timed:
        length = (story.last + 1 - story.first) * story.settings.period
        figures.append(("length", f"{length:.4g} s"))
        ends = [phase.start for phase in story.phases if phase.kind == "learning"]
        if ends and ends[0] > story.first:
            figures.append(("warm-up ended", f"{story.time(ends[0]):.3g} s"))
    if story.trials:
        passed = sum(trial.kind == "proven" for trial in story.trials)
        figures.append(("trials passed", f"{passed} of {len(story.trials)}"))
    figures.append(("roll-backs", str(story.count("rolled_back"))))
    if story.is_timed:
        samples = findings.samples
        figures.append(("samples left out", f"{samples.gaps} of {len(samples)}"))
    if story.is_timed and (use := signals.limit_use(course)) and np.isfinite(use[0]):
        figures.append(("nearest to a limit", f"{use[0]:.0%} of it"))
    if story.margins and not story.trip:
        figures.append(("margins, on the model", margins_in_words(story.margins)))
    return figures
