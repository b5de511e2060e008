"""The figures of the regret experiments. Each function saves a file and returns its path."""

import math
from collections.abc import Iterable
from contextlib import suppress
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import betaincinv

from arslo_ros.arrays import Array
from arslo_ros.benchmark.regret.experiment import Grid
from arslo_ros.benchmark.regret.methods import parse_method
from arslo_ros.errors import SettingsError
from arslo_ros.settings.model import LearnerSettings

# The rivals' curves often coincide, so each has its own dashes.
STYLES: dict[str, dict[str, Any]] = {
    "arslo": {"color": "#0072b2", "zorder": 3},
    "arslo_plus": {"color": "#c1121f", "zorder": 3},
    "arslo_plain": {"color": "#cc79a7", "linestyle": "-."},
    "ce": {"label": "certainty equivalence", "color": "#e69f00"},
    "thompson": {"label": "Thompson sampling", "color": "#009e73", "linestyle": "--"},
    "oslo": {"label": "OSLO", "color": "#882255", "linestyle": ":"},
    "k0": {"label": "K0 alone", "color": "#888888", "linewidth": 1},
}
OTHER_COLOURS = ("#000000", "#56b4e9", "#117733", "#332288", "#999933", "#aa4499", "#44aa99")
OTHER_DASHES = ("-", "--", "-.", ":")
PANEL = (3.0, 2.3)  # inches
LONE_PANEL = (5.0, 3.2)
# Journals refuse Type 3 fonts, and text in an SVG file should stay text.
FONTS: Any = {"pdf.fonttype": 42, "svg.fonttype": "none"}
FIRST_STEP_SHOWN = 10
LEAST_RATIO_SHOWN = 0.01  # under it, CE has run away
LEGEND_COLUMNS = 6


def regret_curves(
    grid: Grid, bands: dict[tuple[str, str], Array], times: Array, path: Path, titled: bool = True
) -> Path:
    """Median regret against time with its 95% interval, a panel a plant."""
    seeds = len(next(iter(grid.values())))
    quantity = (
        f"median regret of {seeds} runs,\nwith its 95% interval"
        if seeds > 1
        else "regret of one run"
    )
    figure, panels = _panel_a_plant(bands, times, quantity)
    for plant, panel in panels.items():
        lost = {m: sum(np.isinf(run.regret) for run in grid[p, m]) for p, m in grid if p == plant}
        notes = [
            f"{_label(m)}: {count} of {seeds} runs failed" for m, count in lost.items() if count
        ]
        panel.text(0.02, 0.98, "\n".join(notes), transform=panel.transAxes, va="top", fontsize=7)
        panel.title.set_visible(titled)
    return _save(figure, path)


def growth_curves(curves: dict[tuple[str, str], Array], times: Array, path: Path) -> Path:
    """Regret after warm-up (a row a time, a column a seed), beside a line that grows as √t.

    The middle half of the seeds is shaded.
    """
    bands = {
        cell: np.vstack(
            (np.median(curve, axis=1), np.quantile(curve, [0.25, 0.75], 1, method="inverted_cdf"))
        )
        for cell, curve in curves.items()
    }
    figure, panels = _panel_a_plant(bands, times, "regret after warm-up")
    for plant, panel in panels.items():
        last = next(np.median(curve[-1]) for (name, _), curve in curves.items() if name == plant)
        shown = times[times >= min(FIRST_STEP_SHOWN, times[-1])]
        panel.plot(shown, last * np.sqrt(shown / times[-1]), "k--", linewidth=0.8, label="√t")
    return _save(figure, path)


def ratio_spread(ratios: dict[str, list[float]], path: Path) -> Path:
    """For each method, the share of plants on which its regret over CE's is under a value."""
    figure = Figure(figsize=(6.4, 3.4), layout="constrained")
    panel = figure.subplots()
    styles = _styles([*ratios, "ce"])
    for method, values in ratios.items():
        count = np.arange(1, len(values) + 1)
        total = len(values)
        ordered = np.sort(values)
        (line,) = panel.step(ordered, count / total, where="post", **styles[method])
        # Clopper and Pearson's interval for a share
        low = betaincinv(count, total - count + 1, 0.025)
        high = np.r_[betaincinv(count[:-1] + 1, total - count[:-1], 0.975), 1.0]
        panel.fill_between(ordered, low, high, step="post", fc=line.get_color(), alpha=0.15)
    panel.axvline(1, **styles["ce"])
    panel.set(xscale="log", xlabel="median regret over certainty equivalence's", ylim=(0, 1))
    panel.set_xlim(left=max(panel.get_xlim()[0], LEAST_RATIO_SHOWN))
    panel.set_ylabel("share of plants at or below,\nwith its 95% interval")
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
            (line,) = panel.plot(names, values[:-1], "o-", markersize=3, label=_as_text(plant))
            panel.plot([apart], values[-1:], "D", markersize=4, color=line.get_color())
        panel.set_xlabel(r"$\bar\rho$")
        suffix = r", over $\bar\rho$ = 0" if relative else ""
        panel.set_title(measures[field] + suffix, fontsize=10)
    return _save(figure, path)


def _panel_a_plant(
    bands: dict[tuple[str, str], Array], times: Array, quantity: str
) -> tuple[Figure, dict[str, Axes]]:
    """Each band has three rows: the line, and the two edges of its shade."""
    plants = list(dict.fromkeys(plant for plant, _ in bands))
    columns = min(len(plants), max(3, math.isqrt(len(plants))))
    rows = math.ceil(len(plants) / columns)
    width, height = LONE_PANEL if len(plants) == 1 else PANEL
    figure = Figure(figsize=(width * columns, height * rows + 0.8), layout="constrained")
    panels = {plant: figure.add_subplot(rows, columns, i + 1) for i, plant in enumerate(plants)}
    shown = times >= min(FIRST_STEP_SHOWN, times[-1])
    styles = _styles(method for _, method in bands)
    for plant, panel in panels.items():
        panel.set(xscale="log", yscale="log")
        panel.set_title(_as_text(plant), fontsize=10)
    for (plant, method), lines in bands.items():
        if method == "optimal":
            continue  # zero has no place on a logarithmic axis
        median, low, high = np.where((lines > 0) & (lines < np.inf), lines, np.nan)[:, shown]
        (line,) = panels[plant].plot(times[shown], median, **styles[method])
        panels[plant].fill_between(times[shown], low, high, fc=line.get_color(), alpha=0.15)
    for plant, panel in panels.items():
        _keep_runaways_out(panel, [lines for (name, _), lines in bands.items() if name == plant])
    figure.supxlabel("steps", fontsize=10)
    figure.supylabel(quantity, fontsize=10, multialignment="center")
    return figure, panels


def _keep_runaways_out(panel: Axes, bands: list[Array]) -> None:
    """Let a curve that diverges leave the panel, so that it does not flatten the others."""
    ends = np.array([lines[:, -1] for lines in bands])
    finite = ends[np.isfinite(ends) & (ends > 0)]
    if np.isinf(ends).any() and len(finite) and 10 * finite.max() > panel.get_ylim()[0]:
        panel.set_ylim(top=min(panel.get_ylim()[1], 10 * finite.max()))


def _styles(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    others = (
        {"color": colour, "linestyle": dashes}
        for dashes in OTHER_DASHES
        for colour in OTHER_COLOURS
    )
    spare = cycle(others)
    return {
        method: {"label": _label(method)} | (STYLES.get(method) or next(spare))
        for method in dict.fromkeys(methods)
    }


def _label(method: str) -> str:
    """Name a method. Arslo's own get their algorithm and their tuning."""
    with suppress(SettingsError):  # a user's method keeps its name
        name, options = parse_method(method)
        if name == "arslo":
            algorithm, rho_bar, tuning = (
                options.pop(key, LearnerSettings.model_fields[key].default)
                for key in ("algorithm", "rho_bar", "tuning")
            )
            plus = f"$^+$({_as_text(str(rho_bar)).removesuffix('.0')})"
            title = "ARSLO" if algorithm == "arslo" else f"ARSLO{plus}"
            rest = "".join(f", {key}={value}" for key, value in options.items())
            return title + _as_text(f", {tuning} tuning{rest}")
    return STYLES.get(method, {}).get("label") or _as_text(method)


def _as_text(name: str) -> str:
    """Keep matplotlib from reading a formula in a name, or hiding one that starts with `_`."""
    escaped = name.replace("$", r"\$")
    return f" {escaped}" if name.startswith("_") else escaped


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
        with rc_context(FONTS):
            figure.savefig(path, dpi=150)
    except OSError as error:
        raise SettingsError(f"cannot write {path}: {error.strerror}") from error
    return path
