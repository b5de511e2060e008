"""The figures of the regret experiments. Each function saves a PNG file and returns its path."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from arslo_ros.arrays import Array
from arslo_ros.benchmark.regret.experiment import Grid
from arslo_ros.errors import SettingsError

# The rivals' curves often coincide, so each has its own dashes.
STYLES: dict[str, dict[str, Any]] = {
    "arslo": {"label": "Arslo", "color": "#0072b2", "linewidth": 2, "zorder": 3},
    "ce": {"label": "certainty equivalence", "color": "#e69f00"},
    "thompson": {"label": "Thompson sampling", "color": "#009e73", "linestyle": "--"},
    "oslo": {"label": "OSLO", "color": "#882255", "linestyle": ":"},
    "k0": {"label": "K0 alone", "color": "#888888", "linewidth": 1},
}
PANEL = (3.0, 2.3)  # inches
FIRST_STEP_SHOWN = 10
LEGEND_COLUMNS = 6


def regret_curves(grid: Grid, times: Array, path: Path) -> Path:
    """Median regret against time, a panel a plant, with the middle half of the seeds shaded."""
    curves = {cell: np.transpose([outcome.curve for outcome in grid[cell]]) for cell in grid}
    figure, _ = _panel_a_plant(curves, times, "regret")
    return _save(figure, path)


def growth_curves(curves: dict[tuple[str, str], Array], times: Array, path: Path) -> Path:
    """Regret after warm-up (a row a time, a column a seed), beside a line that grows as √t."""
    figure, panels = _panel_a_plant(curves, times, "regret after warm-up")
    for plant, panel in panels.items():
        last = next(np.median(curve[-1]) for (name, _), curve in curves.items() if name == plant)
        shown = times[times >= min(FIRST_STEP_SHOWN, times[-1])]
        panel.plot(shown, last * np.sqrt(shown / times[-1]), "k--", linewidth=0.8, label="√t")
    return _save(figure, path)


def ratio_spread(ratios: dict[str, list[float]], path: Path) -> Path:
    """For each method, the share of plants on which its regret over CE's is under a value."""
    figure = Figure(figsize=(6.4, 3.4), layout="constrained")
    panel = figure.subplots()
    for method, values in ratios.items():
        shares = np.arange(1, len(values) + 1) / len(values)
        panel.step(np.sort(values), shares, where="post", **_style(method))
    panel.axvline(1, **_style("ce"))
    panel.set(xscale="log", xlabel="median regret over certainty equivalence's", ylim=(0, 1))
    panel.set_ylabel("share of plants at or below")
    return _save(figure, path)


def tradeoff(
    cells: dict[str, dict[str, dict[str, float]]], measures: dict[str, str], path: Path
) -> Path:
    """A panel a measure and a line a plant. The last variant, ARSLO, stands apart."""
    figure = Figure(figsize=(PANEL[0] * len(measures), 3.2), layout="constrained")
    for panel, field in zip(figure.subplots(1, len(measures)), measures, strict=True):
        relative = field != "updates"  # the others have each plant's own units
        for plant, variants in cells.items():
            values = np.array([variant[field] for variant in variants.values()])
            if relative:
                values /= values[0] or np.nan
            *names, apart = variants
            (line,) = panel.plot(names, values[:-1], "o-", markersize=3, label=plant)
            panel.plot([apart], values[-1:], "D", markersize=4, color=line.get_color())
        panel.set_xlabel(r"$\bar\rho$")
        panel.set_title(measures[field] + relative * r", over $\bar\rho$ = 0", fontsize=10)
    return _save(figure, path)


def _panel_a_plant(
    curves: dict[tuple[str, str], Array], times: Array, quantity: str
) -> tuple[Figure, dict[str, Axes]]:
    plants = list(dict.fromkeys(plant for plant, _ in curves))
    columns = min(len(plants), max(3, math.isqrt(len(plants))))
    rows = math.ceil(len(plants) / columns)
    size = (PANEL[0] * max(columns, 2), PANEL[1] * rows + 0.8)
    figure = Figure(figsize=size, layout="constrained")
    panels = {plant: figure.add_subplot(rows, columns, i + 1) for i, plant in enumerate(plants)}
    shown = times >= min(FIRST_STEP_SHOWN, times[-1])
    for plant, panel in panels.items():
        panel.set(xscale="log", yscale="log")
        panel.set_title(plant, fontsize=10)
    for (plant, method), curve in curves.items():
        if method == "optimal":
            continue  # zero has no place on a logarithmic axis
        low, high = np.quantile(curve[shown], [0.25, 0.75], axis=1, method="inverted_cdf")
        lines = np.array([low, np.median(curve[shown], axis=1), high])
        low, median, high = np.where((lines > 0) & (lines < np.inf), lines, np.nan)
        (line,) = panels[plant].plot(times[shown], median, **_style(method))
        panels[plant].fill_between(times[shown], low, high, fc=line.get_color(), alpha=0.15)
    figure.supxlabel("steps", fontsize=10)
    figure.supylabel(quantity, fontsize=10)
    return figure, panels


def _style(method: str) -> dict[str, Any]:
    return STYLES.get(method, {"label": method})


def _add_legend(figure: Figure) -> None:
    """Put the legend on top, in as many columns as the figure has room for."""
    handles, labels = figure.axes[0].get_legend_handles_labels()
    for columns in range(LEGEND_COLUMNS, 0, -1):
        legend = figure.legend(
            handles, labels, loc="outside upper center", ncols=columns, frameon=False, fontsize=9
        )
        if columns == 1 or legend.get_window_extent().width <= figure.bbox.width:
            return
        legend.remove()


def _save(figure: Figure, path: Path) -> Path:
    for panel in figure.axes:
        panel.grid(alpha=0.25)
        panel.tick_params(which="both", labelsize=8)
        panel.spines[["top", "right"]].set_visible(False)
    _add_legend(figure)
    try:
        figure.savefig(path, dpi=100)
    except OSError as error:
        raise SettingsError(f"--out: cannot write {path}: {error.strerror}") from error
    return path
