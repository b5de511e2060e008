"""What `arslo sim` prints: progress while it runs, and a summary at the end."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar

from arslo_ros.arrays import Array
from arslo_ros.cli.sim.arm_text import arm_lines
from arslo_ros.launching.outcome import SimOutcome
from arslo_ros.launching.sim_programs import SimRun
from arslo_ros.learning.wording import compared_with_k0, margins_in_words
from arslo_ros.settings.text import printable

__all__ = ["live_progress", "summary_lines"]

_TOLD = ("warmup", "learning", "fallback", "warning", "failed", "rolled_back", "changed")
_RECENT_STEPS = 1000
_LINE_PERIOD = 2.0  # seconds between lines of progress, where there is no terminal to redraw


@contextmanager
def live_progress(run: SimRun, *, events: bool = True) -> Iterator[Callable[[SimOutcome], None]]:
    """Yield a function that shows how the run is going, on standard error."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    mode = "in real time" if run.realtime else "in lockstep"
    console.print(printable(f"Starting the controller and {run.simulation.name}, {mode}"))
    told, next_line = 0, 0.0

    def show(outcome: SimOutcome) -> None:
        nonlocal told, next_line
        for event in outcome.events[told:]:
            subject = event.details.get("phase", event.kind)
            if events and subject in _TOLD:
                console.print(printable(f"step {event.step}, {subject}: {event.reason}"))
        told = len(outcome.events)
        if not outcome.score.steps:
            return
        if console.is_terminal:
            bar = ProgressBar(total=run.steps or None, completed=outcome.score.steps, width=60)
            live.update(Group(*_progress(outcome), bar), refresh=True)
        elif time.monotonic() > next_line:
            next_line = time.monotonic() + _LINE_PERIOD
            console.print("; ".join(_progress(outcome)))

    with Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False) as live:
        yield show


def summary_lines(outcome: SimOutcome) -> list[str]:
    """Return the summary, with the cost beside K0's, or else an arm's error at its tool."""
    result = outcome.summary()
    steps = outcome.score.steps
    warmup = result["warmup_steps"]
    undone = f" (roll-backs: {result['rollbacks']})" if result["rollbacks"] else ""
    lines = [
        f"{result['plant']}: {steps} steps, ended in phase {result['phase']}",
        f"  warm-up       {'not finished' if warmup is None else f'{warmup} steps'}",
        f"  gain updates  {result['updates']}{undone}",
    ]
    why = outcome.why_nothing_was_learned()
    ending = [f"Nothing was learned: {why}"] if why else []
    recording = [f"  recording     {outcome.run.record}"] if outcome.run.record else []
    if outcome.run.simulation.job:
        return lines + recording + arm_lines(outcome) + ending
    lines.append(f"  cost per step {_costs(outcome.score.final_costs())}, in the last quarter")
    if (share := result["final_cost_over_initial"]) is not None:
        lines.append(f"  that is       {compared_with_k0(share)}")
    if result["margins"]:
        lines.append(f"  margins       {margins_in_words(result['margins'])}")
    if result["optimal_cost"] is not None:
        ratio = _ratio(result["cost_ratio"])
        initial = _ratio(result["initial_cost_ratio"])
        lines += [
            f"  J(K)/J*       {ratio} for the last gain, {initial} for K0",
            f"  regret        {result['regret'] or 0:.4g}",
        ]
    return lines + recording + ending


def _progress(outcome: SimOutcome) -> list[str]:
    of = f" of {outcome.run.steps}" if outcome.run.steps else ""
    # The controller's own count, which includes a checkpoint's, comes only once a second.
    updates = max(outcome.updates, sum(event.kind == "accepted" for event in outcome.events))
    recent = f"cost per step {_costs(outcome.score.mean_costs(_RECENT_STEPS))}"
    if outcome.run.simulation.job:
        own, today = (error.figures.whole for error in outcome.score.tool_errors(_RECENT_STEPS))
        recent = f"error at the tool {own:.3g} mm (today's controller {today:.3g} mm)"
    return [f"step {outcome.score.steps}{of}, {outcome.phase}, {updates} updates", recent]


def _costs(means: Array) -> str:
    cost, initial, optimal = means
    optimum = "" if math.isnan(optimal) else f", optimum {optimal:.4g}"
    return f"{cost:.4g} (K0 alone {initial:.4g}{optimum})"


def _ratio(value: float | None) -> str:
    return "unstable" if value is None else f"{value:.4g}"
