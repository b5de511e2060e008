"""The plots of a controller's run."""

from collections.abc import Sequence

import numpy as np

from arslo_ros.analysis.report.drawing import COLOURS, WIDTH, as_url, new_axes
from arslo_ros.arrays import Array

__all__ = ["gain_steps"]


def gain_steps(steps: Sequence[int], gains: Array, last: int) -> str:
    """Draw each entry of the gain against the step, on a logarithmic axis."""
    axes = new_axes(WIDTH, 2.2)
    edges = np.maximum([*steps, max(last, steps[-1] + 1)], 1)
    axes.step(edges, np.vstack([gains, gains[-1]]), where="post", linewidth=1.3)
    axes.plot(edges[1:-1], gains[1:], ".", color=COLOURS["muted"], markersize=3)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("step {x:,.0f}")
    axes.tick_params(which="minor", labelbottom=False)
    return as_url(axes)
