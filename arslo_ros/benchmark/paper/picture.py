"""The picture of `arslo bench paper`: a row of four panels for each tuning."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from arslo_ros.errors import SettingsError

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
FIRST_STEP_SHOWN = 10
CURVES = {
    "over_floor": "regret over 2m√(ct): flat is √t",
    "state_over_bound": "worst state so far, over its bound",
    "updates": "updates: straight is log t",
}
DASHES: dict[str, Any] = {"ARSLO$^+$(2)": "-", "ARSLO": "--", "K0 alone": ":"}
TITLES = {
    "theory": "theory, told the plant",
    "scaled": "scaled",
    "practical": "practical (the default)",
}


def draw(parts: dict[str, dict[str, Any]], path: Path) -> Path:
    """Save the picture of each tuning's figures as a PNG file, and return its path."""
    figure = Figure(figsize=(12, 0.7 + 3 * len(parts)), layout="constrained")
    rows = (row for part in reversed(parts.values()) for row in part["growth"])
    colours = dict(zip(dict.fromkeys(row["plant"] for row in rows), cycle(COLOURS)))
    grid = figure.subplots(len(parts), len(CURVES) + 1, squeeze=False)
    for (tuning, part), (*over_time, last) in zip(parts.items(), grid, strict=True):
        _draw_curves(over_time, part, colours)
        _draw_tradeoff(last, part["tradeoff"], colours)
        over_time[0].set_ylabel(TITLES[tuning], fontweight="bold")
    for panel in figure.axes:
        panel.grid(alpha=0.25)
        panel.tick_params(which="both", labelsize=8)
        panel.spines[["top", "right"]].set_visible(False)
    keys = [Line2D([], [], color=colour, label=plant) for plant, colour in colours.items()]
    keys += [Line2D([], [], color="black", lw=1, ls=ls, label=name) for name, ls in DASHES.items()]
    figure.legend(handles=keys, loc="outside upper center", ncols=10, frameon=False, fontsize=9)
    try:
        figure.savefig(path, dpi=100)
    except OSError as error:
        raise SettingsError(f"--out: cannot write {path}: {error.strerror}") from error
    return path


def _draw_curves(panels: Sequence[Axes], part: dict[str, Any], colours: dict[str, str]) -> None:
    shown = part["times"] >= FIRST_STEP_SHOWN
    times = part["times"][shown]
    for panel, (name, title) in zip(panels, CURVES.items(), strict=True):
        for row in part["growth"]:
            dashes = "--" if row["rho_bar"] is None else "-"
            panel.plot(times, row["curves"][name][shown], dashes, color=colours[row["plant"]])
        panel.set(xscale="log", xlabel="steps", yscale="linear" if name == "updates" else "log")
        panel.set_title(title, fontsize=10)
        if name != "updates":
            panel.axhline(1, color="black", linewidth=0.8)
    panels[0].set_ylim(panels[0].get_ylim())  # K0's lines may leave the panel
    for plant, last in {row["plant"]: row["k0_over_floor"] for row in part["growth"]}.items():
        panels[0].plot(times, last * np.sqrt(times / times[-1]), ":", color=colours[plant], lw=1)


def _draw_tradeoff(panel: Axes, rows: list[dict[str, Any]], colours: dict[str, str]) -> None:
    if not rows:
        panel.set_axis_off()
        return
    for plant in dict.fromkeys(row["plant"] for row in rows):
        variants = [row for row in rows if row["plant"] == plant]
        names = ["ARSLO" if row["rho_bar"] is None else f"{row['rho_bar']:g}" for row in variants]
        for name, marks, fill in (("over_floor", "o-", "full"), ("peak_state", "s-", "none")):
            values = np.array([row[name]["value"] for row in variants])
            values /= values[0] if 0 < values[0] < np.inf else np.nan
            panel.plot(names, values, marks, color=colours[plant], fillstyle=fill, linewidth=0.8)
    high = panel.get_ylim()[1]
    panel.set(yscale="log", ylim=(0.5, max(2, 1.5 * high)), xlabel=r"$\bar\rho$")
    panel.set_title("regret ● and peak state □, relative", fontsize=10)
