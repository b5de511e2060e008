"""The plot of `arslo sim`: the cost beside K0's and the optimum, and the gains' quality."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arslo_ros.arrays import Array
from arslo_ros.nodes.sim_outcome import Outcome

__all__ = ["draw"]

LEARNED, INITIAL, OPTIMAL = "#1f6fb4", "#d9822b", "#2d2d2d"
PHASE_SHADES = {"warmup": ("warm-up", "#f3e6c4"), "fallback": ("fallback", "#f6cfcb")}
POINTS = 1000
WINDOWS = 40  # the run is this many times as long as its running mean


def draw(outcome: Outcome) -> Figure:
    """Return the figure of a run of at least one step."""
    figure = Figure(figsize=(8.5, 5.4), layout="constrained")
    cost, state = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    _draw_costs(cost, outcome)
    _draw_state(state, outcome)
    for axes in (cost, state):
        _shade_phases(axes, outcome)
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle(_title(outcome), parse_math=False)
    cost.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=6, frameon=False)
    state.set(xlabel="step", xlim=(0, outcome.score.steps))
    return figure


def _title(outcome: Outcome) -> str:
    plant = Path(outcome.run.simulation.name).name
    ratio = outcome.score.cost_ratio(outcome.gain, outcome.score.steps)
    if ratio is None:
        return plant
    verdict = f"costs {ratio:#.4g} times the optimum" if np.isfinite(ratio) else "is unstable"
    return f"{plant}: the last gain {verdict}"


def _draw_costs(axes: Axes, outcome: Outcome) -> None:
    costs = outcome.score.costs
    window = max(len(costs) // WINDOWS, 1)
    steps = np.unique(np.linspace(1, len(costs), POINTS).astype(int))
    means = np.array([costs[max(step - window, 0) : step].mean(axis=0) for step in steps])
    axes.plot(steps, means[:, 0], color=LEARNED, label="arslo", linewidth=2, zorder=3)
    axes.plot(steps, means[:, 1], color=INITIAL, label="K0 alone")
    axes.plot(steps, costs[steps - 1, 2], color=OPTIMAL, label="optimum", linestyle="--")
    updates = [outcome.plant_step(event) for event in outcome.events if event.kind == "accepted"]
    heights = np.interp(updates, steps, means[:, 0])
    axes.plot(updates, heights, "o", color=LEARNED, mfc="white", label="new gain", zorder=4)
    axes.set_ylabel(f"cost a step (mean of {window})")
    if (peak := means[:, 0].max()) > 0:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        # Neither a start from rest nor a K0 that runs away may flatten the rest.
        floor = np.nanmin(means[len(means) // WINDOWS :]) / 2
        axes.set_ylim(max(low, floor), min(high, 1000 * peak))


def _draw_state(axes: Axes, outcome: Outcome) -> None:
    """Show the state that costs K0 the most, under both controllers."""
    score = outcome.score
    setpoint = np.array(score.settings.setpoint)
    own, alone = score.rows[:, : len(setpoint)], score.initial_states
    index = _dearest(np.diag(score.settings.state_cost), alone - setpoint)
    stride = max(len(own) // (10 * POINTS), 1)
    steps = np.arange(0, len(own), stride)
    axes.plot(steps, own[::stride, index], color=LEARNED, linewidth=0.8, zorder=3)
    limits = axes.get_ylim()
    axes.plot(steps, alone[::stride, index], color=INITIAL, linewidth=0.8)
    if np.isinf(score.costs[-1, 1]):
        axes.set_ylim(limits)
    axes.set_ylabel(score.state_names[index], parse_math=False)


def _dearest(weights: Array, errors: Array) -> int:
    return int(np.argmax(weights * np.nansum(errors**2, axis=0)))


def _shade_phases(axes: Axes, outcome: Outcome) -> None:
    changes = [event for event in outcome.events if event.kind == "phase"]
    starts = [0, *map(outcome.plant_step, changes)]
    first = "learning" if outcome.warmup_steps == 0 else "warmup"
    phases = [first, *(event.details["phase"] for event in changes)]
    labelled = set()
    for phase, start, end in zip(phases, starts, [*starts[1:], outcome.score.steps], strict=True):
        if phase in PHASE_SHADES and end > start:
            label, colour = PHASE_SHADES[phase]
            axes.axvspan(start, end, color=colour, label=None if phase in labelled else label)
            labelled.add(phase)
