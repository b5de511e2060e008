"""The keys of `arslo analyze --json`.

verdict, conclusive, warnings
    The reasons for a refusal come first in warnings, then cautions, then what was skipped.
outcome
    What the report leads with, for an arm or a run of this controller; else null. It has tone,
    headline, remarks, next_step, cost_ratio over K0's, and an arm's errors: unit, is_predicted,
    like_motion, and before and after, each with plain, path and delay. For an arm's law or
    --after, the only other keys are those above and in the next line, with reference, law and
    checkpoint.
state, command, samples, transitions, period, sampling
    What was used, how much of it, and how it was sampled.
A, B, offset
    x⁺ = A x + B u(t − delay) + offset, in the recording's units. With --history 0, and by default
    when no delay is found, this is the plain least-squares fit. With --history N they are the
    leading terms of the longer model.
uncertainty
    Half-widths that hold for all entries at once with 99% confidence, for independent noise of any
    varying size. holds is false when sensor noise, a lag, a nonlinearity or a refusal biases the
    fit: the truth may then lie outside.
delay, delay_seconds
    Whole periods before any input acts; null when the data cannot tell.
history
    Past steps in the model behind held_out and recommendation. If it is 0, the gain may still
    have one past step, to bear a longer delay.
excitation
    For each of [x, u], the independent share of its spread; and the strengths of the directions,
    weakest first, from 0 to about 1.
held_out
    One-step error on the last quarter by a model of the first three, beside that of predicting a
    standstill.
forecast
    The same up to 20 steps ahead, on each quarter by a model of the other three.
gain_in_use
    From the controller's events, roll-backs included, or else fitted to the last commands; null
    for open loop, or if no plain gain describes the commands.
tracking
    If this controller's setpoint moved: each state's rms_error from the setpoint of each step, and
    the mean cost. Otherwise null.
repairs
    Each with its fault, signal, message, and times as pairs of seconds (the first 1000).
faults, experiment, stretch
    The causes of a refusal; the inputs, amplitudes, hold_seconds and seconds of random steps to
    record, eased for a setpoint; the start and end of a part that gives a gain.
band_hz
    For each input, the lowest and highest frequency at which the data show the plant; or null.
friction
    For each driven joint, inertia, viscous and dry. A term is null unless the data pin it down.
recommendation
    null, or these keys:
    plain_gain
        With plain_is_safe, plain_is_detuned, plain_margins, and plain_cost_ratio over gain. If no
        plain gain is safe, it is only the gain in use, or zero.
    pd_gains
        kp and kd of each input, position and velocity, with pd_cost_ratio; or null.
    gain
        The best safe gain, with further columns for u₋₁, x₋₁, u₋₂ and so on.
        certified is false only if it fails `certificate: robust`.
    margins, disk_margins
        disk, gain_db, phase_deg, delay_seconds and bandwidth_hz, with null for no limit; and the
        disk margin on each rival model.
    cost, least_cost, cost_in_use
        A step's cost on the estimate: under gain, the estimate's own optimum, and the gain in use.
    improvement, improvement_range
        The share saved, and its range over 90% of the plants that fit the data.
    range, yaml
        Each signal's range, less 0.5% at each end; settings with the plain gain if it is safe,
        else with gain.
"""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from arslo_ros.analysis.advice.recommendation import Recommendation
from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.models.estimate import CONFIDENCE
from arslo_ros.analysis.wording.gains import over, settings_of
from arslo_ros.analysis.wording.verdict import headline

__all__ = ["to_json"]


def to_json(findings: Findings) -> dict[str, Any]:
    """Return the findings as strict JSON values: what is infinite or unknown is None."""
    fitted, advice = findings.estimate, findings.recommendation
    held_out, excitation = findings.held_out, findings.evidence.excitation
    states, inputs = findings.request.settings.state, findings.request.settings.command
    experiment = next((fault.experiment for fault in findings.refusals if fault.experiment), None)
    delay, forecast = findings.delay, findings.forecast
    return _strict(
        {
            "verdict": " ".join([headline(findings), *findings.doubts[:1]]),
            "conclusive": not findings.doubts,
            "warnings": findings.warnings,
            "state": findings.request.settings.state,
            "command": findings.request.settings.command,
            "samples": len(findings.samples),
            "transitions": findings.transitions.whole.count,
            "period": findings.samples.period,
            "sampling": findings.samples.method,
            "A": fitted.A,
            "B": fitted.B,
            "offset": fitted.offset,
            "uncertainty": {
                "confidence": CONFIDENCE,
                "holds": findings.bounds_hold,
                "A": fitted.A_bound,
                "B": fitted.B_bound,
                "offset": fitted.offset_bound,
            },
            "delay": findings.delay,
            "history": findings.model.structure.history,
            "excitation": {
                "independent": excitation.independent,
                "strengths": excitation.strengths,
                "directions": excitation.directions,
            },
            "held_out": held_out and held_out._asdict(),
            "gain_in_use": findings.gain_in_use,
            "tracking": findings.tracking
            and {
                "rms_error": findings.tracking.rms_error,
                "cost": findings.tracking.cost if findings.request.has_costs else None,
            },
            "recommendation": advice and _recommendation(findings, advice),
            "faults": [fault.name for fault in findings.refusals],
            "experiment": experiment and experiment._asdict(),
            "band_hz": findings.evidence.band.hertz(findings.samples.period),
            "stretch": findings.stretch,
            "repairs": [asdict(repair) for repair in findings.samples.repairs],
            "delay_seconds": None if delay is None else delay * findings.samples.period,
            "friction": [
                each._asdict() | {"velocity": states[each.velocity], "input": inputs[each.input]}
                for each in findings.friction
            ],
            "forecast": forecast
            and {
                "steps": len(forecast.error),
                "error": forecast.error[-1],
                "standstill": forecast.standstill[-1],
            },
        }
    )


def _recommendation(findings: Findings, advice: Recommendation) -> dict[str, Any]:
    settings, plain, pd = findings.request.settings, advice.plain, advice.pd
    joints = pd and [
        {
            "input": name,
            "position": settings.state[joint.position],
            "velocity": settings.state[joint.velocity],
            "kp": kp,
            "kd": kd,
        }
        for name, joint, kp, kd in zip(settings.command, pd.joints, pd.kp, pd.kd, strict=True)
    ]
    return {
        "plain_gain": plain.K,
        "plain_is_safe": plain.is_safe,
        "plain_is_detuned": plain.is_detuned,
        "plain_cost_ratio": over(plain.cost, advice.cost),
        "plain_margins": plain.loop._asdict(),
        "pd_gains": joints,
        "pd_cost_ratio": pd and over(pd.cost, advice.cost),
        "gain": advice.K,
        "margins": advice.loop._asdict(),
        "disk_margins": advice.disk_margins,
        "range": dict(zip(settings.state + settings.command, findings.explored.T, strict=True)),
        "yaml": settings_of(findings, plain.K if plain.is_safe else advice.K),
        "certified": advice.certified,
        "cost": advice.cost,
        "least_cost": advice.least_cost,
        "cost_in_use": advice.cost_in_use,
        "improvement": advice.improvement,
        "improvement_range": advice.improvement_range,
    }


def _strict(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
