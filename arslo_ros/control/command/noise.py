"""The exploration noise, of unit variance."""

from functools import cache

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.learning.randomness import NOISE, stream
from arslo_ros.learning.tuning import LONGEST_STRIDE

__all__ = ["Noise"]


class Noise:
    """White, or half white and half low-passed: a heavy or sticky machine ignores white noise."""

    def __init__(self, seed: int, m: int) -> None:
        self._seed, self._slow = seed, np.zeros(m)
        self.reseed(0)

    def reseed(self, step: int) -> None:
        """Draw other noise than a run that began at another step."""
        self._rng = stream(self._seed, NOISE, step)

    def draw(self, steps: int, pole: float) -> Array:
        """Return a row for each step, the first step's last."""
        white = self._rng.standard_normal((steps, len(self._slow)))
        if not pole:
            return white
        drive = np.sqrt(1 - pole**2) * self._rng.standard_normal(white.shape)
        slow = (_decay(pole)[: steps + 1, : steps + 1] @ np.vstack((self._slow, drive)))[:0:-1]
        self._slow = slow[0]
        return (white + slow) / np.sqrt(2)


@cache
def _decay(pole: float) -> Array:
    ages = np.subtract.outer(*2 * [np.arange(LONGEST_STRIDE + 1)])
    return np.tril(pole ** np.abs(ages))
