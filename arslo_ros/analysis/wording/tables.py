"""The findings as tables of text, for the terminal and the report alike."""

from dataclasses import replace

import numpy as np

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.wording import verdict
from arslo_ros.analysis.wording.gains import gain_sections
from arslo_ros.analysis.wording.layout import Section, Table, gain_table, short_names
from arslo_ros.arrays import Array

__all__ = ["sections", "told_of"]

_SHOWN_DIRECTIONS = 12


def told_of(findings: Findings, *, has_law: bool) -> tuple[Findings, str]:
    """Return what to show, and its verdict. A run that `has_law` needs no untried gain."""
    if not (has_law and findings.recommendation):
        return findings, verdict.headline(findings)
    return replace(findings, recommendation=None), "The plant is identified."


def sections(findings: Findings) -> list[Section]:
    """Return all that is said below the verdict."""
    found = gain_sections(findings) + _friction(findings)
    in_use = gain_table(findings, findings.gain_in_use)
    found += [
        Section("Gain in use, for u = K x", verdict.describe_gain_in_use(findings), in_use),
        *_tracking(findings),
        Section("Plant", verdict.describe_model(findings), _plant(findings)),
        _excitation(findings),
    ]
    return found + _prediction(findings)


def _friction(findings: Findings) -> list[Section]:
    if not findings.friction:
        return []
    states, inputs = short_names(findings)
    rows = [
        [states[velocity], inputs[j], *("unknown" if v is None else f"{v:.3g}" for v in figures)]
        for velocity, j, *figures in findings.friction
    ]
    text = (
        "While a joint moves, u = inertia · dv/dt + viscous · v + dry · sign v + the rest, in the "
        "units of u and v. A term that the data do not pin down is unknown, and dry friction "
        "shows only in motion both ways. Add dry · sign of the desired velocity to the command to "
        "offset it."
    )
    return [Section("Friction", text, [Table(["v", "u", "inertia", "viscous", "dry"], rows)])]


def _tracking(findings: Findings) -> list[Section]:
    if not (tracking := findings.tracking):
        return []
    text = "The setpoint moved in this run. Errors are from that of each step."
    if findings.request.has_costs:
        text += f" The mean cost of a step was {tracking.cost:.4g}."
    errors = zip(short_names(findings)[0], tracking.rms_error, strict=True)
    rows = [[name, f"{error:.3g}"] for name, error in errors]
    return [Section("Tracking", text, [Table(["state", "root-mean-square error"], rows)])]


def _plant(findings: Findings) -> list[Table]:
    (states, inputs), fitted = short_names(findings), findings.estimate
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
    states, inputs = short_names(findings)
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
    rows = zip(short_names(findings)[0], held_out.error, held_out.standstill, strict=True)
    table = Table(
        ["state", "error of the model", "error of “no change”"],
        [[name, f"{error:.3g}", f"{standstill:.3g}"] for name, error, standstill in rows],
    )
    text = (
        f"Root-mean-square error one period ahead, on the last {held_out.transitions} "
        "transitions, by a model that was fitted without them."
    )
    if forecast := findings.forecast:
        steps = len(forecast.error)
        text += f" And {steps} periods ahead, on each quarter, by a model of the other three."
        table.header.extend([f"model, {steps} ahead", f"“no change”, {steps} ahead"])
        for row, *errors in zip(
            table.rows, forecast.error[-1], forecast.standstill[-1], strict=True
        ):
            row.extend(f"{error:.3g}" for error in errors)
    return [Section("Prediction on held-out data", text, [table])]
