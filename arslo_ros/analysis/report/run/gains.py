"""The course of the gain: a plot for each command, with a labelled line for each state."""

from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.report.course import BinnedRun
from arslo_ros.analysis.report.drawing import MOST_STRIPS, Plot, Timeline, as_plot
from arslo_ros.analysis.report.run.story import Story
from arslo_ros.learning.wording import short_names

__all__ = ["GainPlot", "gain_plots"]

# Okabe and Ito's colours, which stay distinct for the colour-blind.
_PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_LINES_OF_A_LARGE_GAIN = 4


class Line(NamedTuple):
    """One entry of the gain: in K0, and in the last validated gain."""

    state: str
    colour: str
    initial: float
    final: float


class GainPlot(NamedTuple):
    """A row of the gain."""

    command: str
    plot: Plot
    lines: list[Line]


def gain_plots(story: Story, timeline: Timeline, course: BinnedRun) -> list[GainPlot]:
    """Draw the entries for the present state; of many, those that move each command most."""
    settings, n = story.settings, story.settings.n
    gains = np.array([K[:, :n] for _, K in (*story.gains, story.gains[-1])])
    final = story.validated[1][:, :n]
    times = [story.time(step) for step in (*(step for step, _ in story.gains), story.last + 1)]
    if not story.is_timed:
        timeline = Timeline(np.array([0.0, times[-1]]), [])
    weights = (np.abs(final) + np.abs(gains[0])) * np.sqrt(np.nanmean(course.squares.mean, axis=0))
    count = n if n <= len(_PALETTE) else _LINES_OF_A_LARGE_GAIN
    names, plots = short_names(settings.state), []
    for row, command in enumerate(settings.command[:MOST_STRIPS]):
        columns = np.sort(np.argsort(-weights[row], kind="stable")[:count])
        axes, lines = timeline.strip(1.8), []
        for column, colour in zip(columns, _PALETTE, strict=False):
            axes.step(times, gains[:, row, column], where="post", color=colour, linewidth=1.4)
            lines.append(Line(names[column], colour, gains[0, row, column], final[row, column]))
        plots.append(GainPlot(command, as_plot(axes, wide=settings.m == 1), lines))
    return plots
