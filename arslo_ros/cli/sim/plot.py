"""The plot of `arslo sim`: the cost beside K0's and the optimum, and one state."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arslo_ros.arrays import Array
from arslo_ros.launching.outcome import SimOutcome
from arslo_ros.plants.score import Score

__all__ = ["draw"]

LEARNED, INITIAL, OPTIMAL = "#1f6fb4", "#d9822b", "#2d2d2d"
PHASE_SHADES = {"warmup": ("warm-up", "#f3e6c4"), "fallback": ("fallback", "#f6cfcb")}
GAIN_MARKS = {
    "accepted": ("new gain", "o", LEARNED),
    "rolled_back": ("rolled back", "x", "#c0392b"),
}
POINTS = 1000
WINDOWS = 40  # the run is this many times as long as its running mean
SHOWN_CYCLES = 1.5  # of a moving reference, in the close view


def draw(outcome: SimOutcome) -> Figure:
    """Return the figure of a run of at least one step."""
    score = outcome.score
    moves = score.motion.moves
    figure = Figure(figsize=(8.5, 7.4 if moves else 5.4), layout="constrained")
    heights = (3, 2, 2.4) if moves else (3, 2)
    cost, state, *close = figure.subplots(len(heights), height_ratios=heights)
    state.sharex(cost)
    cost.tick_params(labelbottom=False)
    index = _costliest(np.diag(score.settings.state_cost), score.initial_states - score.references)
    _draw_costs(cost, outcome)
    _draw_state(state, score, index)
    for axes in close:
        _draw_tracking(axes, score, index)
    for axes in (cost, state):
        _shade_phases(axes, outcome)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.suptitle(_title(outcome), parse_math=False)
    cost.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=6, frameon=False)
    state.set(xlabel="step", xlim=(0, outcome.score.steps))
    return figure


def _title(outcome: SimOutcome) -> str:
    plant = Path(outcome.run.simulation.name).name
    ratio = outcome.score.cost_ratio(outcome.gain, outcome.score.steps)
    if ratio is None:
        share = outcome.score.final_cost_over_initial()
        return plant if np.isnan(share) else f"{plant}: the final cost is {share:.3g} of K0's"
    verdict = f"costs {ratio:#.4g} times the optimum" if np.isfinite(ratio) else "is unstable"
    return f"{plant}: the last gain {verdict}"


def _draw_costs(axes: Axes, outcome: SimOutcome) -> None:
    costs = outcome.score.costs
    window = max(len(costs) // WINDOWS, 1)
    steps = np.unique(np.linspace(1, len(costs), POINTS).astype(int))
    means = np.array([costs[max(step - window, 0) : step].mean(axis=0) for step in steps])
    axes.plot(steps, means[:, 0], color=LEARNED, label="arslo", linewidth=2, zorder=3)
    axes.plot(steps, means[:, 1], color=INITIAL, label="K0 alone")
    if not np.isnan(optimum := costs[steps - 1, 2]).all():
        axes.plot(steps, optimum, color=OPTIMAL, label="optimum", linestyle="--")
    for kind, (label, marker, colour) in GAIN_MARKS.items():
        if marked := [outcome.plant_step(event) for event in outcome.events if event.kind == kind]:
            heights = np.interp(marked, steps, means[:, 0])
            axes.plot(marked, heights, marker, color=colour, mfc="white", label=label, zorder=4)
    axes.set_ylabel(f"cost per step (mean of {window})")
    if (peak := means[:, 0].max()) > 0:
        axes.set_yscale("log")
        low, high = axes.get_ylim()
        # Neither a start from rest nor a K0 that runs away may flatten the rest.
        floor = np.nanmin(means[len(means) // WINDOWS :]) / 2
        axes.set_ylim(max(low, floor), min(high, 1000 * peak))


def _draw_state(axes: Axes, score: Score, index: int) -> None:
    """Show one state under both controllers; with a moving reference, its error."""
    origin = score.references[:, index] if score.motion.moves else np.zeros(len(score.references))
    steps = np.arange(0, score.steps, max(score.steps // (10 * POINTS), 1))
    own, alone = (states[:, index] - origin for states in (score.rows, score.initial_states))
    _draw_pair(axes, score, steps, own[steps], alone[steps], 0.8)
    name = score.state_names[index]
    axes.set_ylabel(f"error of {name}" if score.motion.moves else name, parse_math=False)


def _draw_tracking(axes: Axes, score: Score, index: int) -> None:
    """Show the end of the run closely, in seconds."""
    shown = slice(-max(round(SHOWN_CYCLES * score.motion.cycle_steps), 2), None)
    times = (np.arange(score.steps) * score.settings.period)[shown]
    reference = score.references[shown, index]
    axes.plot(times, reference, "--", color=OPTIMAL, linewidth=1.2, label="reference", zorder=4)
    _draw_pair(axes, score, times, score.rows[shown, index], score.initial_states[shown, index], 2)
    axes.set_xlabel("seconds, at the end of the run")
    axes.set_ylabel(score.state_names[index], parse_math=False)
    axes.margins(x=0)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), frameon=False, borderpad=0)


def _draw_pair(axes: Axes, score: Score, at: Array, own: Array, alone: Array, width: float) -> None:
    axes.plot(at, own, color=LEARNED, linewidth=width, zorder=3)
    limits = axes.get_ylim()
    axes.plot(at, alone, color=INITIAL, linewidth=width)
    if np.isinf(score.costs[-1, 1]):
        axes.set_ylim(limits)


def _costliest(weights: Array, errors: Array) -> int:
    """The state that costs K0 the most."""
    return int(np.argmax(weights * np.nansum(errors**2, axis=0)))


def _shade_phases(axes: Axes, outcome: SimOutcome) -> None:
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
