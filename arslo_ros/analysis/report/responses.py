"""What the model does: against the recording, after a step, and by frequency."""

import math
from typing import Any

import numpy as np

from arslo_ros.analysis.advice.loop import closed_loop, figures_of, frequency_response
from arslo_ros.analysis.analyze import Findings
from arslo_ros.analysis.models.prediction import simulate
from arslo_ros.analysis.report import plant_plots
from arslo_ros.analysis.transitions import merged
from arslo_ros.analysis.wording.gains import margin_table
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model
from arslo_ros.lqr.history import history_of, pad_columns

__all__ = ["loops_of", "simulation_of", "step_response", "steps_of"]

MOST_PLOTS = 6
SHOWN = 600  # samples of a simulation
HORIZONS = (SHOWN, 100, 25, 5)  # the longest is shown whose error is under half the motion
LONGEST_STEP = 5000


def simulation_of(findings: Findings) -> dict[str, Any] | None:
    """Simulate the last quarter's longest stretch; None if it is too short."""
    transitions, fitter = findings.transitions, findings.evidence.fitter
    index, columns = transitions.excerpt
    rows = np.flatnonzero(index >= transitions.edges[-2])
    rows = max(np.split(rows, 1 + np.flatnonzero(np.diff(index[rows]) != 1)), key=len)[:SHOWN]
    model = fitter.fit(findings.model.structure, merged(transitions.parts[:-1]))
    if len(rows) < 2 * min(HORIZONS) or model.freedom < 1:
        return None
    for horizon in (min(each, len(rows)) for each in HORIZONS):
        starts = rows[: len(rows) - horizon + 1 : horizon]
        predicted, measured = (
            each.swapaxes(0, 1).reshape(-1, model.n) + transitions.x_mean
            for each in simulate(model, columns, starts, horizon)
        )
        if (np.mean((predicted - measured) ** 2, axis=0) <= measured.var(axis=0) / 4).all():
            break
    first = int(index[rows[0]]) + 1
    time = findings.samples.block(first, first + len(measured)).time
    names = findings.request.settings.state[:MOST_PLOTS]
    lines = ({"muted": measured[:, i], "state": predicted[:, i]} for i in range(len(names)))
    images = [plant_plots.curves(time, each, wide=len(names) <= 2) for each in lines]
    return {
        "restarts": "once" if len(starts) == 1 else f"every {horizon} samples",
        "images": list(zip(names, images, strict=True)),
    }


def steps_of(findings: Findings) -> dict[str, Any] | None:
    """Step the setpoint of each state that is no velocity; None without a gain."""
    if not (gains := _gains(findings)):
        return None
    model, names = findings.model, findings.request.settings.state
    velocities = {joint.velocity for joint in findings.evidence.joints}
    states = [i for i in range(model.n) if i not in velocities][:MOST_PLOTS]
    images = []
    for state in states:
        responses = {colour: step_response(model, K, state) for colour, (_, K) in gains.items()}
        length = 2 * _settling(responses["second"])
        lines = {colour: values[:length] for colour, values in responses.items()}
        time = findings.samples.period * np.arange(len(lines["second"]))
        ceiling = 2 * max(np.abs(lines["second"]).max(), 1.0)
        image = plant_plots.curves(time, lines, wide=len(states) <= 2, ceiling=ceiling)
        images.append((names[state], image))
    return {"lines": [(label, colour) for colour, (label, _) in gains.items()], "images": images}


def loops_of(findings: Findings) -> dict[str, Any] | None:
    """Draw the loop of each gain that stabilises the estimate; None without a gain."""
    model, period, gains = findings.model, findings.samples.period, _gains(findings)
    found = {
        c: response for c, (_, K) in gains.items() if (response := frequency_response(model, K))
    }
    if not found:
        return None
    images = []
    for j, name in enumerate(findings.request.settings.command[: MOST_PLOTS // 2]):
        loops = {
            c: (w[w > 1e-3] / math.tau / period, L[w > 1e-3, j]) for c, (w, L) in found.items()
        }
        for phase, what in enumerate(("size", "phase")):
            images.append((f"{name}: {what}", plant_plots.frequency_plot(loops, phase=bool(phase))))
    figures = {gains[c][0]: figures_of(model, gains[c][1], period) for c in found}
    lines = [(gains[colour][0], colour) for colour in found]
    return {"lines": lines, "images": images, "margins": margin_table(figures)}


def step_response(model: Model, K: Array, state: int) -> Array:
    """Return one state, from rest, under u = K (x − r), where r is 1 for that state alone."""
    loop = closed_loop(model, K)
    B = model.matrices(history_of(np.zeros((model.m, len(loop))), model.n))[1]
    target = np.resize(np.eye(model.n + model.m)[state], len(loop))
    push = -B @ pad_columns(K, len(loop)) @ target
    now, values = np.zeros(len(loop)), np.full(LONGEST_STEP, np.nan)
    for step in range(LONGEST_STEP):
        if abs(now[state]) > 1e6:
            break
        values[step], now = now[state], loop @ now + push
    return values


def _settling(values: Array) -> int:
    unsettled = np.flatnonzero(np.abs(values - values[-1]) > 0.05 * np.abs(values).max())
    return max(int(unsettled.max(initial=0)), 10)


def _gains(findings: Findings) -> dict[str, tuple[str, Array]]:
    """Return the gains to compare, by colour."""
    advice, gains = findings.recommendation, {}
    if advice is None:
        return {}
    if findings.gain_in_use is not None:
        gains["command"] = "before: the gain in use", findings.gain_in_use
    if advice.plain.is_safe and advice.uses_history:
        gains["state"] = "after: the plain gain", advice.plain.K
    name = "gain with history" if advice.uses_history else "recommended gain"
    return gains | {"second": (f"after: the {name}", advice.K)}
