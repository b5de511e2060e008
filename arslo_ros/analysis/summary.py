"""The findings in words, and as JSON values."""

import math
from typing import Any

import numpy as np

from arslo_ros.analysis.estimate import CONFIDENCE
from arslo_ros.analysis.findings import Findings
from arslo_ros.analysis.recommendation import Recommendation

__all__ = ["describe_advice", "describe_gain_in_use", "describe_model", "headline", "to_json"]


def headline(findings: Findings) -> str:
    """Return the verdict, after the stop that the run ended in, if any."""
    return f"{findings.stop} {_verdict(findings)}" if findings.stop else _verdict(findings)


def _verdict(findings: Findings) -> str:
    advice = findings.recommendation
    if findings.history_too_short:
        return "The history asked for is too short for these data, so no gain is recommended."
    if findings.doubts:
        return "These data cannot tell what the plant is, so no gain is recommended."
    if advice is None:
        return "The plant is identified. Give state_cost and input_cost to get a gain."
    if not advice.certified:
        return "The plant is identified, but its optimal gain fails the certificate: do not use it."
    if advice.improvement is None:
        return "The plant is identified, and the recommended gain passes the certificate."
    if advice.improvement < 0.02:
        return f"The plant is identified. {_little_to_gain(findings)}"
    return (
        f"The plant is identified. The recommended gain should cut the cost by "
        f"{_percent(advice.improvement)}, and passes the certificate."
    )


def _little_to_gain(findings: Findings) -> str:
    if findings.gain_in_use is None:
        return "It needs little feedback: the best gain would cut the cost by less than 2%."
    return "The gain in use is close to the best, which would cut the cost by less than 2%."


def describe_advice(findings: Findings, advice: Recommendation) -> str:
    """Say what the recommended gain should cost, and how sure that is."""
    text = f"Predicted cost a step: {advice.cost:.4g}"
    rival = "no feedback" if findings.gain_in_use is None else "the gain in use"
    if advice.improvement is None or advice.improvement_range is None:
        text += f". There is nothing to compare it with: with {rival} the estimate is unstable."
    else:
        low, high = map(_percent, advice.improvement_range)
        text += (
            f", against {advice.cost_in_use:.4g} with {rival}. That saves "
            f"{_percent(advice.improvement)} ({low} to {high} on nine in ten of the plants that "
            "fit the data)."
        )
    if advice.certified:
        rows = ", ".join(f"[{', '.join(f'{k:.5g}' for k in row)}]" for row in advice.K)
        return f"{text} It passes the certificate. As a setting, initial_gain: [{rows}]"
    return f"{text} It fails the certificate: it might destabilise a plant that fits the data."


def describe_gain_in_use(findings: Findings) -> str:
    """Say where the gain in use comes from."""
    feedback = findings.evidence.feedback
    if findings.gain_in_use is None:
        return "No linear feedback from these states shows in the commands."
    if findings.gain_in_use is not feedback.K:
        return "The last one that the controller took up, from its events."
    shares = ", ".join(f"{share:.1%}" for share in feedback.explained)
    return f"Fitted to the commands toward the end. It explains {shares} of their variance."


def describe_model(findings: Findings) -> str:
    """Give the model's equation, its delay, and what the ± mean."""
    delay, period = findings.delay, findings.samples.period
    command = f"u(t − {delay})" if delay else "u"
    past = " + past terms" if findings.request.settings.history not in ("auto", 0) else ""
    if delay is None:
        timing = "The delay cannot be told."
    elif delay:
        timing = f"The delay is {delay} period{'s' * (delay > 1)}, {delay * period:g} s."
    else:
        timing = "There is no delay of a period or more."
    bounds = f"With {CONFIDENCE:.0%} confidence, every entry lies within its ±."
    if not findings.bounds_hold:
        bounds = "The ± count noise only: here the true values may lie outside them."
    return f"x⁺ = A x + B {command}{past} + offset, by least squares. {timing} {bounds}"


def to_json(findings: Findings) -> dict[str, Any]:
    """Return the findings as strict JSON values: what is infinite or unknown is None."""
    fitted, advice = findings.estimate, findings.recommendation
    held_out, excitation = findings.held_out, findings.evidence.excitation
    return _plain(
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
            "recommendation": advice
            and {
                "gain": advice.K,
                "certified": advice.certified,
                "cost": advice.cost,
                "cost_in_use": advice.cost_in_use,
                "improvement": advice.improvement,
                "improvement_range": advice.improvement_range,
            },
        }
    )


def _percent(share: float) -> str:
    if share < -9:
        return "a tenfold loss"
    return f"{share:.1%}" if 0.99 < share < 1 or abs(share) < 0.1 else f"{share:.0%}"


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
