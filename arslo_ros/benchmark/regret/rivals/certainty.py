"""Certainty equivalence with injected noise."""

from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.regret.rivals.epochs import EpochLearner


class CertaintyEquivalence(EpochLearner):
    """The LQR gain of the estimate, in epochs that double, with noise of falling variance.

    That variance is `exploration`/√t, times the warm-up's.
    """

    def __init__(self, *problem: Any, exploration: float = 0.1, **options: Any) -> None:
        super().__init__(*problem, **options)
        self._exploration = exploration

    def _design(self) -> Array:
        return self._lqr(self._fit()[0])[0]

    def _epoch_is_over(self) -> bool:
        return True

    def _next_stretch(self) -> tuple[int, Array | float]:
        times = np.arange(self.steps, 2 * self.steps)[:, None]
        return self.steps, np.sqrt(self._exploration / np.sqrt(times))
