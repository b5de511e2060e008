"""The rivals that do not learn."""

import numpy as np
from numpy.typing import ArrayLike

from arslo_ros.arrays import Array


class FixedGain:
    """Applies u = K x and learns nothing: K0 alone, or the optimal gain."""

    warmup_steps = 0

    def __init__(self, K: ArrayLike) -> None:
        self.gain: Array = np.array(K, dtype=float, ndmin=2)

    def step(self, x: Array) -> Array:
        """Return the command for state x."""
        return self.gain.dot(x)

    def observe(self, x: Array, u: Array) -> None:
        """Ignore another controller's command."""

    def skip(self) -> None:
        """Ignore a gap between states."""

    def update(self) -> None:
        """Keep the gain."""
