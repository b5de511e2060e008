"""Text, bars and sparklines that any terminal can show."""

import math
from collections.abc import Sequence

from rich.text import Text

from arslo_ros.settings.text import printable

__all__ = ["ASCII", "bar", "plain", "sparkline"]

_LEVELS = "▁▂▃▄▅▆▇█"
_LEAST_SPAN = math.log(10)  # so that a steady cost looks steady
# For a terminal that knows no UTF-8. Each stands for one character, which keeps the columns.
ASCII = str.maketrans(_LEVELS + "━─…°±–", "_.,:-=+*#-~ ~-")


def plain(text: str, style: str = "") -> Text:
    """Return text from the graph as one line that cannot drive the terminal."""
    return Text(printable(text).replace("\n", " "), style)


def bar(share: float, width: int, style: str) -> Text:
    """Return a bar that is full at 1."""
    full = round(min(max(share, 0), 1) * width)
    return Text.assemble(("━" * full, style), ("─" * (width - full), "dim"))


def sparkline(values: Sequence[float]) -> str:
    """Return a character for each value, on a logarithmic scale."""
    top = max(*values, 1e-300)
    logs = [math.log(max(value / top, 1e-9)) for value in values]
    span = max(-min(logs), _LEAST_SPAN)
    return "".join(_LEVELS[round((log - min(logs)) / span * (len(_LEVELS) - 1))] for log in logs)
