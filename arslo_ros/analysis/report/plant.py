"""The part of the report about the plant, which `templates/plant.html.j2` lays out."""

from typing import Any

import numpy as np

from arslo_ros.analysis.advice.loop import closed_loop
from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.report import plant_plots, responses
from arslo_ros.analysis.report.bins import Binned
from arslo_ros.analysis.report.drawing import Timeline
from arslo_ros.analysis.transitions import next_state
from arslo_ros.analysis.wording.gains import gain_sections
from arslo_ros.analysis.wording.tables import sections, told_of
from arslo_ros.arrays import Array

__all__ = ["describe_plant", "residuals_of"]

RESIDUAL_LAGS = 20


def describe_plant(findings: Findings, timeline: Timeline, *, has_law: bool) -> dict[str, Any]:
    """Return what the templates know as `plant`. `has_law` is as for `told_of`."""
    findings, headline = told_of(findings, has_law=has_law)
    residuals, autocorrelation = residuals_of(findings)
    parts = sections(findings)
    leading = 0 if findings.log else len(gain_sections(findings))  # a run's own outcome leads
    return {
        "headline": headline,
        "tone": _tone(findings),
        "simulation": responses.simulation_of(findings),
        "steps": responses.steps_of(findings),
        "loops": responses.loops_of(findings),
        "poles": _poles(findings),
        "residuals": timeline.bands(residuals, findings.request.settings.state, "muted"),
        "autocorrelation": plant_plots.autocorrelation(autocorrelation, findings.model.count),
        "gains": parts[:leading],
        "sections": parts[leading:],
    }


def _tone(findings: Findings) -> str:
    advice = findings.recommendation
    if findings.doubts:
        return "bad"
    return "doubtful" if findings.stop or (advice and not advice.certified) else "good"


def _poles(findings: Findings) -> dict[str, Any]:
    model, advice = findings.model, findings.recommendation

    def closed(K: Array | None) -> Array:
        return np.empty(0) if K is None else np.linalg.eigvals(closed_loop(model, K))

    groups = (
        closed(np.zeros((model.m, model.n))),
        closed(findings.gain_in_use),
        closed(advice.K if advice else None),
    )
    return {
        "images": [plant_plots.poles(*groups, zoom=zoom) for zoom in (False, True)],
        "radii": [np.abs(group).max() if len(group) else None for group in groups],
    }


def residuals_of(findings: Findings) -> tuple[Binned, Array]:
    """Return the residuals, and their autocorrelation with a row for each lag from 1."""
    model = findings.model
    binned, products = (
        Binned(len(findings.samples), model.n),
        np.zeros((RESIDUAL_LAGS + 1, model.n)),
    )
    for index, rows in findings.transitions.regressions(model.structure):
        errors = rows[:, next_state(model.n, model.m)] - rows[:, model.columns] @ model.theta
        binned.add(index, errors)
        for lag in range(min(RESIDUAL_LAGS + 1, len(errors))):
            products[lag] += (errors[lag:] * errors[: len(errors) - lag]).sum(axis=0)
    return binned, products[1:] / np.maximum(products[0], 1e-300)
