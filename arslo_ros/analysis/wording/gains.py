"""The recommended gains in words, tables and YAML: the plain one first."""

import math

import numpy as np

from arslo_ros.analysis.advice.loop import LoopFigures
from arslo_ros.analysis.advice.recommendation import DETUNED, Recommendation
from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.wording.layout import Section, Table, gain_table, short_names
from arslo_ros.analysis.wording.verdict import percent
from arslo_ros.arrays import Array
from arslo_ros.lqr.history import history_of

__all__ = ["gain_sections", "margin_table", "over", "settings_of"]


def gain_sections(findings: Findings) -> list[Section]:
    """Return what there is to take away; nothing without a gain."""
    advice = findings.recommendation
    if advice is None:
        return []
    plain, title = advice.plain, "Recommended gain" if advice.certified else "Best gain found"
    sections = []
    if plain.is_safe:
        text = _on_plain(advice) if advice.uses_history else _on_cost(findings, advice)
        code = settings_of(findings, plain.K)
        table = gain_table(findings, plain.K)
        sections.append(Section(f"{title}, for u = K x", text, table, code))
    sections += _pd(findings, advice)
    if advice.uses_history:
        text, code = _on_cost(findings, advice), settings_of(findings, advice.K)
        sections.append(Section(f"{title} with history", text, [], code))
    return [*sections, _margins(findings, advice), _range(findings)]


def settings_of(findings: Findings, K: Array) -> str:
    """Return YAML for a configuration. The columns of a gain with history nearly cancel."""
    history = history_of(K, findings.samples.n)
    columns = "one column per state" + (
        f", then u and x of {history} past steps" if history else ""
    )
    rows = (", ".join(_number(k, 8 if history else 5) for k in row) for row in K)
    return (
        f"period: {_number(findings.samples.period, 6)}\n"
        f"initial_gain:  # for u = K x: one row per command, {columns}\n"
    ) + "".join(f"  - [{row}]\n" for row in rows)


def over(cost: float, other: float) -> float:
    """Return a ratio of costs, which is 1 for a plant that costs nothing either way."""
    return cost / other if other else (math.inf if cost else 1.0)


def margin_table(loops: dict[str, LoopFigures]) -> Table:
    """Return the margins and the bandwidth of each named gain."""
    units = ("", " dB", "°", " s", " Hz")
    rows = [
        [
            name,
            *(
                f"{v:.3g}{unit}" if v < math.inf else "no limit"
                for v, unit in zip(loop, units, strict=True)
            ),
        ]
        for name, loop in loops.items()
    ]
    return Table(["margins", "disk", "gain", "phase", "delay", "bandwidth"], rows)


def _number(value: float, digits: int) -> str:
    """With no exponent, which YAML 1.1 reads as a number only in some spellings."""
    return np.format_float_positional(value + 0.0, digits, fractional=False, trim="0")


def _on_plain(advice: Recommendation) -> str:
    ratio = over(advice.plain.cost, advice.cost)
    cost = f"{ratio - 1:.1%} more than" if 1 <= ratio < 2 else f"{ratio:.3g} times as much as"
    text = f"It uses the present state alone, and should cost {cost} the gain with history below."
    if advice.plain.is_detuned:
        text += " It is detuned: a bolder plain gain would not be safe, or have too little margin."
    return text


def _on_cost(findings: Findings, advice: Recommendation) -> str:
    text = f"Predicted cost per step: {advice.cost:.4g}"
    rival = "no feedback" if findings.gain_in_use is None else "the gain in use"
    if advice.improvement is None or advice.improvement_range is None:
        text += f". There is nothing to compare it with: with {rival} the estimate is unstable."
    else:
        low, high = map(percent, advice.improvement_range)
        text += (
            f", against {advice.cost_in_use:.4g} with {rival}. That saves "
            f"{percent(advice.improvement)} ({low} to {high} on nine in ten of the plants that "
            "fit the data)."
        )
        if advice.improvement <= 0 and findings.gain_in_use is not None:
            text += " Keep the gain in use, unless you want these margins."
    if advice.cost > DETUNED * advice.least_cost:
        text += f" It is detuned for safety from the estimate's optimum, {advice.least_cost:.4g}."
    if advice.certified:
        return f"{text} It passes the certificate."
    return f"{text} It fails the certificate: it might destabilise a plant that fits the data."


def _pd(findings: Findings, advice: Recommendation) -> list[Section]:
    if not (pd := advice.pd):
        return []
    states, inputs = short_names(findings)
    rows = [
        [name, states[joint.position], states[joint.velocity], f"{kp:.5g}", f"{kd:.5g}"]
        for name, joint, kp, kd in zip(inputs, pd.joints, pd.kp, pd.kd, strict=True)
    ]
    text = "For u = −kp q − kd v, on the errors."
    if len(rows) > 1:
        ratio = over(pd.cost, advice.cost)
        text += f" With no terms across joints, they should cost {ratio:.3g} times the best gain's."
    return [Section("PD gains by joint", text, [Table(["u", "q", "v", "kp", "kd"], rows)])]


def _margins(findings: Findings, advice: Recommendation) -> Section:
    loops = {"plain gain": advice.plain.loop} if advice.plain.is_safe else {}
    if advice.uses_history:
        loops["with history"] = advice.loop
    rows = [[name, f"{margin:.2g}"] for name, margin in advice.disk_margins.items()]
    text = (
        "The least over the inputs, on the estimate: the model's, not the machine's. The gain is "
        "stable on each of the other models too."
    )
    if periods := advice.spare_delay:
        text += f" It bears {periods} more period{'s' if periods > 1 else ''} of delay."
    return Section("Margins", text, [margin_table(loops), Table(["model of", "disk margin"], rows)])


def _range(findings: Findings) -> Section:
    states, inputs = short_names(findings)
    ends = zip(states + inputs, findings.explored.T, strict=True)
    rows = [[name, f"{low:.4g}", f"{high:.4g}"] for name, (low, high) in ends]
    text = "The recording covers this range, and says nothing of the plant outside it."
    return Section("Where the gain holds", text, [Table(["signal", "from", "to"], rows)])
