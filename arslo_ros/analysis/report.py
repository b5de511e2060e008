"""The report: one HTML page that needs no network and runs no script."""

from importlib.resources import files
from itertools import groupby, pairwise
from typing import Any

import numpy as np
from jinja2 import Environment, StrictUndefined

from arslo_ros.analysis import plots
from arslo_ros.analysis.controller_log import ControllerLog
from arslo_ros.analysis.findings import Findings
from arslo_ros.analysis.overview import Binned, survey
from arslo_ros.analysis.summary import headline
from arslo_ros.analysis.tables import Table, sections
from arslo_ros.arrays import Array
from arslo_ros.lqr.history import history_of, pad_columns

__all__ = ["render_report"]

_MOST_STRIPS = 24
_MOST_EVENTS = 300


def render_report(findings: Findings, name: str) -> str:
    """Return the page for the recording called `name`. All text in it is escaped."""
    overview, settings = survey(findings), findings.request.settings
    advice, phases = findings.recommendation, _phases(findings)
    timeline = plots.Timeline(overview.time, phases)
    best = advice.cost if advice else None
    template = files(__package__).joinpath("report.html.j2").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(template).render(
        name=name,
        findings=findings,
        headline=headline(findings),
        tone="bad"
        if findings.doubts
        else "doubtful"
        if findings.stop or (advice and not advice.certified)
        else "good",
        duration=overview.time[-1] - overview.time[0],
        colours=plots.COLOURS,
        phases=sorted({phase for _, _, phase in phases} & plots.COLOURS.keys()),
        states=_strips(timeline, overview.signals, settings.state, 0, "state"),
        commands=_strips(timeline, overview.signals, settings.command, settings.n, "command"),
        errors=overview.errors and _strips(timeline, overview.errors, settings.state, 0, "second"),
        cost=None if overview.cost is None else timeline.cost(overview.cost, best),
        regret=None if overview.regret is None else timeline.curve(overview.regret),
        total_regret=None if overview.regret is None else overview.regret[-1],
        log=findings.log and _log(findings, findings.log),
        poles=_poles(findings),
        residuals=_strips(timeline, overview.residuals, settings.state, 0, "muted"),
        autocorrelation=plots.autocorrelation(overview.autocorrelation, findings.model.count),
        most_strips=_MOST_STRIPS,
        sections=sections(findings),
    )


def _strips(
    timeline: plots.Timeline, binned: Binned, names: list[str], first: int, colour: str
) -> list[tuple[str, str]]:
    return [
        (name, timeline.band(binned.low[:, column], binned.high[:, column], colour))
        for column, name in enumerate(names[:_MOST_STRIPS], first)
    ]


def _phases(findings: Findings) -> list[plots.Span]:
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
    entries = np.array([K[:, : samples.n].ravel()[:_MOST_STRIPS] for K in gains])
    image = plots.gain_steps(steps, entries, (log.first_step or 0) + len(samples))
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


def _poles(findings: Findings) -> dict[str, Any]:
    model, advice = findings.model, findings.recommendation

    def closed(K: Array | None) -> Array:
        if K is None:
            return np.empty(0)
        A, B, _ = model.matrices(max(model.structure.history, history_of(K, model.n)))
        return np.linalg.eigvals(A + B @ pad_columns(K, len(A)))

    groups = (
        closed(np.zeros((model.m, model.n))),
        closed(findings.gain_in_use),
        closed(advice.K if advice else None),
    )
    return {
        "images": [plots.poles(*groups, zoom=zoom) for zoom in (False, True)],
        "radii": [np.abs(group).max() if len(group) else None for group in groups],
    }
