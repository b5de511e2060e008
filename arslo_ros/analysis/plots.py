"""The report's plots, each an SVG image in a data URL.

No name from a recording is drawn: the page sets those as text, beside the images.
"""

from base64 import b64encode
from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from arslo_ros.arrays import Array

__all__ = ["COLOURS", "Span", "Timeline", "autocorrelation", "gain_steps", "poles"]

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
_WIDTH = 9.6  # inches


class Timeline:
    """Draws strips that share one time axis, shaded by the controller's phase."""

    def __init__(self, time: Array, phases: Sequence[Span]) -> None:
        self._time, self._phases = time, phases

    def band(self, low: Array, high: Array, colour: str) -> str:
        """Draw a signal by the least and greatest value in each bin, so that no spike is lost."""
        axes = self._strip(1.15)
        axes.fill_between(self._time, low, high, color=COLOURS[colour], linewidth=0.8)
        return _url(axes)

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
        return _url(axes)

    def curve(self, values: Array) -> str:
        """Draw one line."""
        axes = self._strip(1.8)
        axes.plot(self._time, values, color=COLOURS["state"], linewidth=1.6)
        return _url(axes)

    def _strip(self, height: float) -> Any:
        axes = _axes(_WIDTH, height)
        if self._time[-1] > self._time[0]:
            axes.set_xlim(self._time[0], self._time[-1])
        axes.xaxis.set_major_formatter("{x:g} s")
        for start, end, phase in self._phases:
            if phase in ("warmup", "fallback", "stopped"):
                axes.axvspan(start, end, color=COLOURS[phase], linewidth=0, zorder=0)
        return axes


def gain_steps(steps: Sequence[int], gains: Array, last: int) -> str:
    """Draw each entry of the gain against the step, on a logarithmic axis."""
    axes = _axes(_WIDTH, 2.2)
    edges = np.maximum([*steps, max(last, steps[-1] + 1)], 1)
    axes.step(edges, np.vstack([gains, gains[-1]]), where="post", linewidth=1.3)
    axes.plot(edges[1:-1], gains[1:], ".", color=COLOURS["muted"], markersize=3)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("step {x:,.0f}")
    axes.tick_params(which="minor", labelbottom=False)
    return _url(axes)


def poles(plant: Array, in_use: Array, recommended: Array, *, zoom: bool) -> str:
    """Draw poles against the unit circle: all of it, or only where the poles are."""
    axes = _axes(_WIDTH / 2, 3.6)
    turn = np.exp(1j * np.linspace(-np.pi, np.pi, 1441))
    axes.plot(turn.real, turn.imag, color=COLOURS["muted"], linewidth=1, scalex=False, scaley=False)
    for values, marker, colour in (
        (plant, "x", "state"),
        (in_use, "o", "command"),
        (recommended, "+", "second"),
    ):
        axes.plot(values.real, values.imag, marker, color=COLOURS[colour], fillstyle="none", ms=9)
    every = np.r_[plant, in_use, recommended]
    centre, reach = 0.0, 1.1 * max(1.0, np.abs(every).max())
    if zoom:
        distance = np.abs(every - 1)
        slow = np.r_[every[distance <= 3 * np.median(distance)], 1]
        centre = (slow.real.max() + slow.real.min()) / 2
        reach = 1.15 * max(np.ptp(slow.real) / 2 / 1.25, slow.imag.max(), 1e-4)
    axes.set(xlim=(centre - 1.25 * reach, centre + 1.25 * reach), ylim=(-reach, reach))
    return _url(axes)


def autocorrelation(values: Array, count: int) -> str:
    """Draw the residuals' autocorrelation, over the band that holds 99% of it for white noise."""
    axes = _axes(_WIDTH, 1.8)
    band = 2.58 / np.sqrt(max(count, 1))
    lags = np.arange(1, len(values) + 1)
    axes.axhspan(-band, band, color="#dfe6ee", linewidth=0)
    axes.plot(lags, values, ".-", color=COLOURS["state"], linewidth=0.7, alpha=0.7)
    axes.set_xticks(lags[::3], [f"lag {lag}" for lag in lags[::3]])
    return _url(axes)


def _axes(width: float, height: float) -> Any:
    # Margins are fixed in inches, so that the time axes of all strips line up.
    left, right, bottom, top = 0.7 / width, 0.2 / width, 0.25 / height, 0.17 / height
    axes = Figure((width, height)).add_axes((left, bottom, 1 - left - right, 1 - bottom - top))
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color("#b9c0ca")
    axes.tick_params(which="both", labelsize=8, colors=COLOURS["muted"], length=2)
    axes.yaxis.get_offset_text().set(size=7, color=COLOURS["muted"])
    axes.grid(color="#000000", alpha=0.07)
    return axes


def _url(axes: Any) -> str:
    image = BytesIO()
    axes.figure.savefig(image, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{b64encode(image.getvalue()).decode()}"
