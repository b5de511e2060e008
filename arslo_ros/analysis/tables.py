"""The findings as tables of text, for the terminal and the report alike."""

from typing import NamedTuple

import numpy as np

from arslo_ros.analysis import summary
from arslo_ros.analysis.findings import Findings
from arslo_ros.arrays import Array
from arslo_ros.lqr.history import history_of

__all__ = ["Table", "sections"]

_SHOWN_DIRECTIONS = 12


class Table(NamedTuple):
    """Rows of text. The first cell of each names it."""

    header: list[str]
    rows: list[list[str]]


class Section(NamedTuple):
    """A heading, a paragraph and tables."""

    title: str
    text: str
    tables: list[Table]


def sections(findings: Findings) -> list[Section]:
    """Return all that is said below the verdict."""
    advice = findings.recommendation
    found = []
    if advice:
        title = "Recommended gain" if advice.certified else "Optimal gain of the estimate"
        text = summary.describe_advice(findings, advice)
        found.append(Section(f"{title}, for u = K x", text, _gain(findings, advice.K)))
    in_use = _gain(findings, findings.gain_in_use)
    found += [
        Section("Gain in use, for u = K x", summary.describe_gain_in_use(findings), in_use),
        *_tracking(findings),
        Section("Plant", summary.describe_model(findings), _plant(findings)),
        _excitation(findings),
    ]
    return found + _prediction(findings)


def _short_names(findings: Findings) -> tuple[list[str], list[str]]:
    """Return the states, without their topic if they share one, and the inputs."""
    settings = findings.request.settings
    topics, _, fields = zip(*(name.partition(":") for name in settings.state), strict=True)
    shared = len(set(topics)) == 1 and all(fields)
    return list(fields) if shared else settings.state, settings.command


def _gain(findings: Findings, K: Array | None) -> list[Table]:
    if K is None:
        return []
    states, inputs = _short_names(findings)
    lags = range(1, 1 + history_of(K, len(states)))
    names = states + [f"{name} (t − {lag})" for lag in lags for name in inputs + states]
    rows = [[name, *(f"{v:.5g}" for v in column)] for name, column in zip(names, K.T, strict=True)]
    return [Table(["Kᵀ", *inputs], rows)]


def _tracking(findings: Findings) -> list[Section]:
    if not (tracking := findings.tracking):
        return []
    text = "The setpoint moved in this run. Errors are from that of each step."
    if findings.request.has_costs:
        text += f" The mean cost of a step was {tracking.cost:.4g}."
    errors = zip(_short_names(findings)[0], tracking.rms_error, strict=True)
    rows = [[name, f"{error:.3g}"] for name, error in errors]
    return [Section("Tracking", text, [Table(["state", "root-mean-square error"], rows)])]


def _plant(findings: Findings) -> list[Table]:
    (states, inputs), fitted = _short_names(findings), findings.estimate
    B, B_bound = np.c_[fitted.B, fitted.offset], np.c_[fitted.B_bound, fitted.offset_bound]
    return [
        Table(header, [[name, *map(_with_bound, *row)] for name, *row in zip(*rows, strict=True)])
        for header, rows in (
            (["A", *states], (states, fitted.A, fitted.A_bound)),
            (["B", *inputs, "offset"], (states, B, B_bound)),
        )
    ]


def _with_bound(value: float, bound: float) -> str:
    """Give the digits that the bound leaves meaningful."""
    if not np.isfinite(bound):
        return "unknown"
    digits = np.clip(np.log10(max(abs(value), 1e-300) / max(bound, 1e-300)) + 2.5, 2, 7)
    return f"{value:.{int(digits)}g} ± {bound:.2g}"


def _excitation(findings: Findings) -> Section:
    evidence = findings.evidence
    names, excitation = evidence.names, evidence.excitation
    signals = zip(names, evidence.transitions.spread, excitation.independent, strict=True)
    states, inputs = _short_names(findings)
    directions = [
        [_combination(weights, states + inputs), f"{strength:.2g}"]
        for strength, weights in zip(excitation.strengths, excitation.directions, strict=True)
    ]
    return Section(
        "Excitation",
        "Only the part of a signal's motion that the others do not explain reveals its effect. "
        "Directions are in units of each signal's spread: a strength near 0 was hardly explored, "
        "and 1 is ideal.",
        [
            Table(
                ["signal", "spread", "independent part"],
                [[name, f"{spread:.3g}", f"{share:.1%}"] for name, spread, share in signals],
            ),
            Table(["direction, weakest first", "strength"], directions[:_SHOWN_DIRECTIONS]),
        ],
    )


def _combination(weights: Array, names: list[str]) -> str:
    largest = sorted(np.argsort(-np.abs(weights))[:4])
    return " ".join(f"{weights[i]:+.2f} {names[i]}" for i in largest if abs(weights[i]) > 0.1)


def _prediction(findings: Findings) -> list[Section]:
    held_out = findings.held_out
    if held_out is None:
        return []
    rows = zip(_short_names(findings)[0], held_out.error, held_out.standstill, strict=True)
    table = Table(
        ["state", "error of the model", "error of “no change”"],
        [[name, f"{error:.3g}", f"{standstill:.3g}"] for name, error, standstill in rows],
    )
    text = (
        f"Root-mean-square error one period ahead, on the last {held_out.transitions} "
        "transitions, by a model that was fitted without them."
    )
    return [Section("Prediction on held-out data", text, [table])]
