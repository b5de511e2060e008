"""Puts a report on one page. All text in it is escaped."""

from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.arms import ArmFindings
from arslo_ros.analysis.report.drawing import COLOURS, MOST_STRIPS, Timeline, as_plot
from arslo_ros.analysis.report.plant import describe_plant
from arslo_ros.analysis.report.run.assessment import Assessment
from arslo_ros.analysis.report.run.part import describe_run

__all__ = ["render_arm_report", "render_report"]


def render_report(findings: Findings, assessment: Assessment, name: str, *, has_law: bool) -> str:
    """Return the page of a run and its plant. One that `has_law` offers no gain beside that."""
    run, timeline = describe_run(findings, assessment)
    return _render(
        "recording.html.j2",
        name=name,
        outcome=assessment.outcome,
        findings=findings,
        duration=timeline.time[-1] - timeline.time[0],
        most_strips=MOST_STRIPS,
        run=run,
        plant=None if run["is_arm"] else describe_plant(findings, timeline, has_law=has_law),
    )


def render_arm_report(findings: ArmFindings, name: str) -> str:
    """Return the page of a law from a recording, or of two recordings."""
    times = [trace.time - trace.time[0] for trace in findings.traces]
    plots = []
    for kind in ("path", "plain"):
        axes = Timeline(np.array([0, max(time[-1] for time in times)]), []).strip(1.9)
        for time, trace, colour in zip(times, findings.traces, ("muted", "state"), strict=True):
            shown = np.where(trace.moves, getattr(trace.distances, kind), np.nan)
            axes.plot(time, shown, color=COLOURS[colour], linewidth=1.1)
        axes.set_ylim(bottom=0)
        plots.append(as_plot(axes))
    outcome, tracks = findings.outcome, findings.tracks
    return _render("arm.html.j2", name=name, outcome=outcome, plots=plots, tracks=tracks)


def _render(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    return environment.get_template(template).render(colours=COLOURS, **values)
