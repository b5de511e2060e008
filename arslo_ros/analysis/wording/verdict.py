"""The findings in words: the verdict, the gain in use and the model."""

from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.models.estimate import CONFIDENCE

__all__ = ["describe_gain_in_use", "describe_model", "headline", "percent"]


def headline(findings: Findings) -> str:
    """Return the verdict, after the stop that the run ended in, if any."""
    return f"{findings.stop} {_verdict(findings)}" if findings.stop else _verdict(findings)


def _verdict(findings: Findings) -> str:
    advice, highest = findings.recommendation, findings.evidence.highest_hertz
    if [fault.name for fault in findings.refusals] == ["short_history"]:
        return "The history asked for is too short for these data, so no gain is recommended."
    if [fault.name for fault in findings.refusals] == ["no_delay_margin"]:
        return "The plant is identified, but no gain is recommended."
    if findings.doubts:
        return "These data cannot tell what the plant is, so no gain is recommended."
    if advice is None:
        extent = f" up to {highest:.2g} Hz" if findings.evidence.is_narrow else ""
        return f"The plant is identified{extent}. Give state_cost and input_cost to get a gain."
    if not advice.certified:
        return "The plant is identified, but its best gain fails the certificate: do not use it."
    if advice.improvement is None or findings.doubts_gain_in_use:
        return "The plant is identified, and the recommended gain passes the certificate."
    if advice.improvement < 0.02 and advice.cost > 1.1 * advice.least_cost:
        return (
            "The plant is identified, but no gain that is surely safe does better than "
            f"{'no feedback' if findings.gain_in_use is None else 'the one in use'}."
        )
    if advice.improvement < 0.02:
        return f"The plant is identified. {_little_to_gain(findings)}"
    gain = "gain with history" if advice.uses_history else "gain"
    return (
        f"The plant is identified. The recommended {gain} should cut the cost by "
        f"{percent(advice.improvement)}, and passes the certificate."
    )


def _little_to_gain(findings: Findings) -> str:
    if findings.gain_in_use is None:
        return "It needs little feedback: the best gain would cut the cost by less than 2%."
    return "The gain in use is close to the best, which would cut the cost by less than 2%."


def describe_gain_in_use(findings: Findings) -> str:
    """Say where the gain in use comes from."""
    feedback = findings.evidence.feedback
    if findings.gain_in_use is None:
        return "No linear feedback from these states shows in the commands."
    if findings.log and not findings.log.settings.shadow:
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
        timing = (
            f"The delay is {delay} {'periods' if delay > 1 else 'period'}, {delay * period:g} s."
        )
    else:
        timing = "There is no delay of a period or more."
    bounds = f"With {CONFIDENCE:.0%} confidence, every entry lies within its ±."
    if not findings.bounds_hold:
        bounds = "The ± count noise only: here the true values may lie outside them."
    if highest := findings.evidence.highest_hertz:
        bounds += f" The recording shows the plant up to {highest:.2g} Hz."
    return f"x⁺ = A x + B {command}{past} + offset, by least squares. {timing} {bounds}"


def percent(share: float) -> str:
    """Write a share that is saved, with the digits that matter."""
    if share < -9:
        return "a tenfold loss"
    return f"{share:.1%}" if 0.99 < share < 1 or abs(share) < 0.1 else f"{share:.0%}"
