"""What the report's plots share. Each is an SVG image in a data URL.

No name from a recording is drawn: the page sets those as text, beside the images.
"""

from base64 import b64encode
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from arslo_ros.analysis.report.bins import Binned
from arslo_ros.arrays import Array

__all__ = ["COLOURS", "MOST_STRIPS", "WIDTH", "Span", "Timeline", "as_url", "new_axes"]

Span = tuple[float, float, str]  # start, end and phase

COLOURS = {
    "state": "#1f5fa8",
    "command": "#b3541e",
    "second": "#13795b",
    "muted": "#69717d",
    "warmup": "#fdf0c8",
    "fallback": "#fbd9c4",
    "stopped": "#f5c6cb",
}
WIDTH = 9.6  # inches
MOST_STRIPS = 24


class Timeline:
    """Draws strips that share one time axis, shaded by the controller's phase."""

    def __init__(self, time: Array, phases: Sequence[Span]) -> None:
        self._time, self._phases = time, phases

    def band(self, low: Array, high: Array, colour: str) -> str:
        """Draw a signal by the least and greatest value in each bin, so that no spike is lost."""
        axes = self._strip(1.15)
        axes.fill_between(self._time, low, high, color=COLOURS[colour], linewidth=0.8)
        return as_url(axes)

    def bands(
        self, binned: Binned, names: list[str], colour: str, first: int = 0
    ) -> list[tuple[str, str]]:
        """Return each name with its band. The first name is that of column `first`."""
        return [
            (name, self.band(binned.low[:, column], binned.high[:, column], colour))
            for column, name in enumerate(names[:MOST_STRIPS], first)
        ]

    def cost(self, cost: Array, best: float | None) -> str:
        """Draw the cost of a step, its running mean over a twentieth of the run, and the least."""
        axes = self._strip(2.0)
        kernel = np.ones(1 + len(cost) // 20)
        smooth = np.convolve(cost, kernel, "same") / np.convolve(cost * 0 + 1, kernel, "same")
        axes.plot(self._time, cost, color=COLOURS["state"], linewidth=0.6, alpha=0.4)
        axes.plot(self._time, smooth, color=COLOURS["state"], linewidth=1.6)
        if best is not None:
            axes.axhline(best, color=COLOURS["second"], linestyle="--", linewidth=1.3)
        if cost.min() > 0 and cost.max() > 30 * np.percentile(cost, 10):
            axes.set_yscale("log")
        return as_url(axes)

    def curve(self, values: Array) -> str:
        """Draw one line."""
        axes = self._strip(1.8)
        axes.plot(self._time, values, color=COLOURS["state"], linewidth=1.6)
        return as_url(axes)

    def _strip(self, height: float) -> Any:
        axes = new_axes(WIDTH, height)
        if self._time[-1] > self._time[0]:
            axes.set_xlim(self._time[0], self._time[-1])
        axes.xaxis.set_major_formatter("{x:g} s")
        for start, end, phase in self._phases:
            if phase in ("warmup", "fallback", "stopped"):
                axes.axvspan(start, end, color=COLOURS[phase], linewidth=0, zorder=0)
        return axes


def new_axes(width: float, height: float) -> Any:
    """Return the axes of a new figure, of this size in inches."""
    # Margins are fixed in inches, so that the time axes of all strips line up.
    left, right, bottom, top = 0.7 / width, 0.2 / width, 0.25 / height, 0.17 / height
    axes = Figure((width, height)).add_axes((left, bottom, 1 - left - right, 1 - bottom - top))
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color("#b9c0ca")
    axes.tick_params(which="both", labelsize=8, colors=COLOURS["muted"], length=2)
    axes.yaxis.get_offset_text().set(size=7, color=COLOURS["muted"])
    axes.grid(color="#000000", alpha=0.07)
    return axes


def as_url(axes: Any) -> str:
    """Return the figure of `axes` as an image's source."""
    image = BytesIO()
    axes.figure.savefig(image, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{b64encode(image.getvalue()).decode()}"
