"""The part of the report about the run, which `templates/run.html.j2` lays out."""

from itertools import groupby, pairwise
from typing import Any

import numpy as np

from arslo_ros.analysis.controller_log import ControllerLog
from arslo_ros.analysis.findings import Findings
from arslo_ros.analysis.report import run_plots
from arslo_ros.analysis.report.course import Course
from arslo_ros.analysis.report.drawing import COLOURS, MOST_STRIPS, Span, Timeline
from arslo_ros.analysis.tables import Table

__all__ = ["describe_run", "phases_of"]

_MOST_EVENTS = 300


def describe_run(findings: Findings, course: Course, timeline: Timeline) -> dict[str, Any]:
    """Return what the templates know as `run`."""
    settings, advice = findings.request.settings, findings.recommendation
    best = advice.cost if advice else None
    return {
        "phases": sorted({phase for _, _, phase in phases_of(findings)} & COLOURS.keys()),
        "states": timeline.bands(course.signals, settings.state, "state"),
        "commands": timeline.bands(course.signals, settings.command, "command", settings.n),
        "errors": course.errors and timeline.bands(course.errors, settings.state, "second"),
        "cost": None if course.cost is None else timeline.cost(course.cost, best),
        "regret": None if course.regret is None else timeline.curve(course.regret),
        "total_regret": None if course.regret is None else course.regret[-1],
        "log": findings.log and _log(findings, findings.log),
    }


def phases_of(findings: Findings) -> list[Span]:
    """Place the phases in time, which the steps in the controller's own samples allow."""
    log, samples = findings.log, findings.samples
    if log is None or log.first_step is None:
        return []
    changes = [(0, "warmup")]
    changes += [(e.step, str(e.details.get("phase"))) for e in log.events if e.kind == "phase"]
    starts = [(step - log.first_step) * samples.period for step, _ in changes[:_MOST_EVENTS]]
    end = samples.block(len(samples) - 1, len(samples)).time[0]
    spans = zip(pairwise([*starts, end]), changes, strict=False)
    return [(start, stop, phase) for (start, stop), (_, phase) in spans if stop > max(start, 0)]


def _log(findings: Findings, log: ControllerLog) -> dict[str, Any]:
    samples = findings.samples
    steps, gains = zip(*log.gains(), strict=True)
    entries = np.array([K[:, : samples.n].ravel()[:MOST_STRIPS] for K in gains])
    image = run_plots.gain_steps(steps, entries, (log.first_step or 0) + len(samples))
    rows = []
    for refused, group in groupby(log.events, key=lambda event: event.kind == "refused"):
        first, *rest = events = list(group)
        if refused and rest:
            reason = f"{len(events)} times; the last because {rest[-1].reason}"
            rows.append([f"{first.step} to {rest[-1].step}", "refused", reason])
        else:
            rows += [[str(e.step), str(e.details.get("phase", e.kind)), e.reason] for e in events]
    kinds = [event.kind for event in log.events]
    return {
        "image": image,
        "table": Table(["step", "event", "reason"], rows[:_MOST_EVENTS]),
        "accepted": kinds.count("accepted"),
        "refused": kinds.count("refused"),
        "rolled_back": kinds.count("rolled_back"),
        "total": len(rows),
    }
