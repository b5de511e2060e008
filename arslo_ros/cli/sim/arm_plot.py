"""The plot of an arm's run: the tool's error in millimetres, beside today's controller's."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter
from scipy.ndimage import uniform_filter1d

from arslo_ros.arrays import Array
from arslo_ros.cli.sim.plot import INITIAL, LEARNED, POINTS
from arslo_ros.launching.outcome import SimOutcome

__all__ = ["draw_arm"]

WINDOW = 3.0  # seconds of the running RMS
CLOSE_VIEW = 12.0  # seconds
LOADED = "#ececec"
_NAMES = ("arslo", "today's controller")


def draw_arm(outcome: SimOutcome) -> Figure:
    """Return the figure of a run of at least one step."""
    score = outcome.score
    errors = score.tool_errors()
    period = score.settings.period
    times = period * np.arange(score.steps)
    figure = Figure(figsize=(8.5, 6.4), layout="constrained")
    whole, close = figure.subplots(2, height_ratios=(3, 2))
    thinned = slice(None, None, max(score.steps // POINTS, 1))
    last = slice(-round(CLOSE_VIEW / period), None)
    for error, name, colour in zip(errors, _NAMES, (LEARNED, INITIAL), strict=True):
        plain, undelayed = (_running_rms(rows, period)[thinned] for rows in error[1:])
        whole.plot(times[thinned], plain, color=colour, linewidth=2, label=name)
        label = f"{name}, constant delay removed"
        whole.plot(times[thinned], undelayed, "--", color=colour, linewidth=1.1, label=label)
        close.plot(times[last], error.from_path[last], color=colour, linewidth=1.4)
    _shade_loads(close, outcome, times[last], np.arange(score.steps)[last])
    _scale(whole, max(error.figures.peak for error in errors), errors[0].figures.path)
    whole.set(xlabel="seconds", ylabel=f"error at the tool, mm (RMS over {WINDOW:g} s)")
    whole.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    close.set(xlabel="seconds, at the end of the run", ylabel="mm, constant delay removed")
    close.set_ylim(bottom=0)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.margins(x=0)
    own, today = (error.figures for error in errors)
    figure.suptitle(
        f"{Path(outcome.run.simulation.name).name}: {own.late:.3g} mm at the tool in the last "
        f"quarter, and {today.late:.3g} mm under today's controller",
        parse_math=False,
    )
    return figure


def _running_rms(distances: Array, period: float) -> Array:
    means = uniform_filter1d(distances**2, max(round(WINDOW / period), 1))
    return np.sqrt(np.maximum(means, 0))


def _scale(axes: Axes, peak: float, least: float) -> None:
    if not peak > least > 0:
        return
    axes.set_yscale("log")
    axes.set_ylim(least / 5, 1.5 * peak)  # the rest at the start would flatten all else
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.grid(axis="y", color=LOADED)


def _shade_loads(axes: Axes, outcome: SimOutcome, times: Array, steps: Array) -> None:
    job = outcome.run.simulation.job
    payload = outcome.run.simulation.options.payload
    if job and payload and (is_loaded := job.loads(steps) > 0.5).any():
        label = f"carrying {payload:.2g} kg"
        where = axes.get_xaxis_transform()
        axes.fill_between(
            times, 0, 1, is_loaded.tolist(), color=LOADED, transform=where, label=label
        )
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), frameon=False, borderpad=0)
