"""The plots of the cost, and of each state and command with its reference and its limits."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import LogLocator, NullLocator

from arslo_ros.analysis.report.course import BinnedRun
from arslo_ros.analysis.report.drawing import (
    COLOURS,
    MOST_STRIPS,
    MOST_WIDE,
    Plot,
    Timeline,
    as_plot,
)
from arslo_ros.analysis.report.run.improvement import Improvement
from arslo_ros.arrays import Array

__all__ = ["Signal", "commands", "cost", "limit_use", "states"]

_IN_SIGHT = 3.0  # a bound further off than this many times a signal's range would flatten it
_DECADES = 5  # of a logarithmic axis, at most
_LIMIT = {"color": COLOURS["limit"], "linestyle": (0, (4, 2)), "linewidth": 1.1}


class Signal(NamedTuple):
    """One row of the page. `error` is the plot of a state's distance from its reference."""

    name: str
    facts: list[str]
    plot: Plot
    error: Plot | None = None


def cost(timeline: Timeline, costs: Array, best: float | None, initial: float | None) -> Plot:
    """Draw the cost of a step, its running mean over a twentieth of the run, K0's and the least."""
    axes, known = timeline.strip(2.2), np.isfinite(costs)
    kernel = np.ones(1 + len(costs) // 20)
    weights = np.convolve(known, kernel, "same")
    smooth = np.convolve(np.where(known, costs, 0), kernel, "same")
    smooth = smooth / np.where(weights > 0, weights, np.nan)
    if costs[known].min() > 0 and costs[known].max() > 30 * np.percentile(costs[known], 10):
        _make_logarithmic(axes)
    axes.plot(timeline.time, costs, color=COLOURS["state"], linewidth=0.6, alpha=0.4)
    axes.plot(timeline.time, smooth, color=COLOURS["state"], linewidth=1.6)
    for level, colour in ((best, "second"), (initial, "command")):
        if level:
            axes.axhline(level, color=COLOURS[colour], linestyle="--", linewidth=1.3)
    return as_plot(axes)


def limit_use(course: BinnedRun) -> tuple[float, str] | None:
    """Return the largest share of its `state_limit` that any state's error took, and the state."""
    settings, peaks = course.deviations.settings, _peaks(course)
    limits = zip(settings.state_limit or (), peaks, settings.state, strict=False)
    return max(((peak / limit, name) for limit, peak, name in limits if limit), default=None)


def states(
    timeline: Timeline, course: BinnedRun, improvement: Improvement, *, has_reference: bool
) -> list[Signal]:
    """Draw each state; and if it `has_reference`, that and the error beside it."""
    settings, signals, references = course.deviations.settings, course.signals, course.references
    lowest, highest = settings.state_range()
    limits = settings.state_limit or [None] * settings.n
    wide = not has_reference and settings.n + settings.m <= MOST_WIDE
    rows = []
    for i, name in enumerate(settings.state[:MOST_STRIPS]):
        axes = timeline.strip()
        timeline.fill(axes, signals.low[:, i], signals.high[:, i], "state")
        if has_reference:
            low, high = references.low[:, i], references.high[:, i]
            axes.fill_between(timeline.time, low, high, color=COLOURS["reference"], linewidth=0.5)
        _draw_bounds(axes, lowest[i], highest[i])
        facts = _bounds_in_words(lowest[i], highest[i])
        row = Signal(name, facts, as_plot(axes, wide=wide))
        if has_reference:
            facts = _errors_in_words(i, _peaks(course)[i], limits[i], improvement) + facts
            row = row._replace(facts=facts, error=_error(timeline, course, i, limits[i]))
        rows.append(row)
    return rows


def commands(timeline: Timeline, course: BinnedRun, *, wide: bool) -> list[Signal]:
    """Draw each command, with its range."""
    settings, signals = course.deviations.settings, course.signals
    lowest, highest = settings.command_range()
    rows = []
    for i, name in enumerate(settings.command[:MOST_STRIPS]):
        low, high = signals.low[:, settings.n + i], signals.high[:, settings.n + i]
        axes = timeline.strip()
        timeline.fill(axes, low, high, "command")
        _draw_bounds(axes, lowest[i], highest[i])
        facts = _bounds_in_words(lowest[i], highest[i])
        if facts:
            is_clipped = np.nanmin(low) <= lowest[i] or np.nanmax(high) >= highest[i]
            used = f"used {np.nanmin(low):.3g} to {np.nanmax(high):.3g}"
            facts += [used, "reached a limit"] if is_clipped else [used]
        rows.append(Signal(name, facts, as_plot(axes, wide=wide)))
    return rows


def _peaks(course: BinnedRun) -> Array:
    return np.sqrt(np.nanmax(course.squares.high, axis=0))


def _error(timeline: Timeline, course: BinnedRun, index: int, limit: float | None) -> Plot:
    """A logarithmic axis shows both a limit and an error that is a thousandth of it."""
    peak, rms = (np.sqrt(part[:, index]) for part in (course.squares.high, course.squares.mean))
    axes, top = timeline.strip(), max(np.nanmax(peak), limit or 0) or 1.0
    usual = np.percentile(rms[rms > 0], 3) if (rms > 0).any() else top
    bottom = np.clip(usual / 2, top / 10**_DECADES, top / 20)
    _make_logarithmic(axes)
    axes.set_ylim(bottom, 1.6 * top)
    colour = COLOURS["second"]
    axes.fill_between(
        timeline.time, bottom, np.maximum(peak, bottom), color=colour, alpha=0.3, lw=0
    )
    axes.plot(timeline.time, np.maximum(rms, bottom), color=colour, linewidth=0.6)
    if limit:
        axes.axhline(limit, **_LIMIT)
    return as_plot(axes, wide=False)


def _make_logarithmic(axes: Any) -> None:
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(LogLocator(numticks=5))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter("{x:g}")


def _draw_bounds(axes: Any, *bounds: float) -> None:
    low, high = axes.get_ylim()
    reach = _IN_SIGHT * (high - low)
    for bound in bounds:
        if low - reach < bound < high + reach:
            axes.plot([0, 1], [bound, bound], transform=axes.get_yaxis_transform(), **_LIMIT)
            low, high = min(low, bound), max(high, bound)
    axes.set_ylim(low - (high - low) / 25, high + (high - low) / 25)


def _bounds_in_words(low: float, high: float) -> list[str]:
    if math.isfinite(low) and math.isfinite(high):
        return [f"allowed ±{high:g}" if low == -high else f"allowed {low:g} to {high:g}"]
    sides = (("at least", low), ("at most", high))
    return [f"{side} {bound:g}" for side, bound in sides if math.isfinite(bound)]


def _errors_in_words(
    index: int, peak: float, limit: float | None, improvement: Improvement
) -> list[str]:
    final, facts = improvement.final, []
    if final:
        facts.append(f"rms error {final.rms_error[index]:.2g} at the end")
    if final and improvement.alone and improvement.alone.has_task_of(final):
        facts.append(f"{improvement.alone.rms_error[index]:.2g} under K0 on similar motion")
    share = f", {peak / limit:.0%} of its limit of {limit:g}" if limit else ""
    return [*facts, f"peak {peak:.2g}{share}"]
