"""Whether a gain also stabilises the model with a long memory, and draws from its posterior."""

import math
from itertools import islice

import numpy as np

from arslo_ros.analysis.advice.panel import Panel
from arslo_ros.arrays import Array

__all__ = ["SecondOpinion"]

# That model has a pole for each slow load, and the recording cannot place those: it holds too few
# cycles of them. So only faster motion counts.
FEWEST_CYCLES = 5
LONGEST = 10_000  # steps
MOST_UNSTABLE = 1 / 3  # of the draws: the model has less bias than the others, but far more noise


class SecondOpinion:
    """`panel` is that model's, and `in_use` the gain that stabilised the plant.

    Attributes:
        has_objected: Whether it has refused a gain.
    """

    def __init__(self, panel: Panel, in_use: Array) -> None:
        self._panel, self.has_objected = panel, False
        self._slowest = FEWEST_CYCLES * math.tau / min(panel.design.model.count, LONGEST)
        # A draw that condemns the gain which stabilised the plant is not the plant.
        fits = in_use.any() and in_use.shape[1] <= len(panel.design.A)
        self._draws = [i for i in range(1, len(panel)) if not (fits and self._diverges(in_use, i))]

    def allows(self, K: Array, margin: float) -> bool:
        """Whether `K` keeps this disk `margin` on the estimate, and is stable on most draws."""
        failures = (draw for draw in self._draws if self._diverges(K, draw))
        objects = (
            self._panel.disk_margins(K, 1, self._slowest)[0] < margin
            or self._diverges(K, 0)
            or any(islice(failures, int(MOST_UNSTABLE * len(self._draws)), None))
        )
        self.has_objected |= objects
        return not objects

    def _diverges(self, K: Array, plant: int) -> bool:
        poles = np.linalg.eigvals(self._panel.loops(K, slice(plant, plant + 1))[0])
        return bool(((np.abs(poles) >= 1) & (np.abs(poles - 1) > self._slowest)).any())
