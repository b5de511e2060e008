"""What the report's plots share. Each is an SVG image in a data URL.

No name from a recording is drawn: the page sets those as text, beside the images.
"""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from io import BytesIO
from typing import Any

from matplotlib.figure import Figure

from arslo_ros.analysis.report.bins import Binned
from arslo_ros.arrays import Array

__all__ = [
    "COLOURS",
    "MOST_STRIPS",
    "MOST_WIDE",
    "WIDTH",
    "Plot",
    "Span",
    "Timeline",
    "as_plot",
    "as_url",
    "new_axes",
]

Span = tuple[float, float, str]  # start, end, and a key of COLOURS

COLOURS = {
    "state": "#1f5fa8",
    "command": "#b3541e",
    "second": "#13795b",
    "muted": "#69717d",
    "reference": "#1c2430",
    "limit": "#b02a37",
    "warmup": "#fdf0c8",
    "fallback": "#fbd9c4",
    "stopped": "#f5c6cb",
    "left_out": "#d9d4ee",
}
WIDTH = 9.6  # inches
MOST_STRIPS = 24
MOST_WIDE = 6  # more strips than this stand two abreast
_STRIP_HEIGHT = 1.25


@dataclass(frozen=True)
class Plot:
    """An image for half the page or a narrow screen, and perhaps one for the whole width."""

    narrow: str
    wide: str | None = None

    def __str__(self) -> str:
        return self.wide or self.narrow


class Timeline:
    """Draws strips that share one time axis, shaded by what the controller was doing."""

    def __init__(self, time: Array, shades: Sequence[Span]) -> None:
        self.time, self._shades = time, shades

    def strip(self, height: float = _STRIP_HEIGHT) -> Any:
        """Return the axes of a new strip."""
        axes = new_axes(WIDTH, height)
        if self.time[-1] > self.time[0]:
            axes.set_xlim(self.time[0], self.time[-1])
        axes.xaxis.set_major_formatter("{x:g} s")
        for kind in dict.fromkeys(kind for _, _, kind in self._shades):
            bars = [(start, end - start) for start, end, each in self._shades if each == kind]
            across = axes.get_xaxis_transform()
            axes.broken_barh(bars, (0, 1), transform=across, color=COLOURS[kind], lw=0.5, zorder=0)
        return axes

    def fill(self, axes: Any, low: Array, high: Array, colour: str) -> None:
        """Draw a signal by the least and greatest value in each bin, so that no spike is lost."""
        axes.fill_between(self.time, low, high, color=COLOURS[colour], linewidth=0.8)

    def band(self, low: Array, high: Array, colour: str, *, wide: bool = True) -> Plot:
        """Return a strip with one signal."""
        axes = self.strip()
        self.fill(axes, low, high, colour)
        return as_plot(axes, wide=wide)

    def bands(
        self, binned: Binned, names: list[str], colour: str, first: int = 0
    ) -> list[tuple[str, Plot]]:
        """Return each name with its band. The first name is that of column `first`."""
        wide = len(names) <= MOST_WIDE
        return [
            (name, self.band(binned.low[:, column], binned.high[:, column], colour, wide=wide))
            for column, name in enumerate(names[:MOST_STRIPS], first)
        ]

    def curve(self, values: Array) -> Plot:
        """Return a strip with one line."""
        axes = self.strip(1.8)
        axes.plot(self.time, values, color=COLOURS["state"], linewidth=1.6)
        return as_plot(axes)


def new_axes(width: float, height: float) -> Any:
    """Return the axes of a new figure, of this size in inches."""
    axes = Figure((width, height)).add_axes(_frame(width, height))
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color("#b9c0ca")
    axes.tick_params(which="both", labelsize=8.5, colors=COLOURS["muted"], length=2)
    axes.yaxis.get_offset_text().set(size=7, color=COLOURS["muted"])
    axes.grid(color="#000000", alpha=0.07)
    return axes


def as_url(axes: Any) -> str:
    """Return the figure of `axes` as an image's source."""
    image = BytesIO()
    axes.figure.savefig(image, format="svg", metadata={"Date": None})
    return f"data:image/svg+xml;base64,{b64encode(image.getvalue()).decode()}"


def as_plot(axes: Any, *, wide: bool = True) -> Plot:
    """Return a figure of the page's width at half that, and if `wide` as it is too."""
    whole, height = as_url(axes) if wide else None, axes.figure.get_figheight()
    axes.figure.set_figwidth(WIDTH / 2)
    axes.set_position(_frame(WIDTH / 2, height))
    return Plot(as_url(axes), whole)


def _frame(width: float, height: float) -> tuple[float, float, float, float]:
    # Margins are fixed in inches, so that all time axes line up; the style sheet has them too.
    left, right, bottom, top = 0.7 / width, 0.2 / width, 0.25 / height, 0.17 / height
    return left, bottom, 1 - left - right, 1 - bottom - top
