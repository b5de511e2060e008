"""The findings as JSON values."""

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
