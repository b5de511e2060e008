"""The exploration noise, prepared for many steps at a time."""

from functools import cache

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.learning.randomness import NOISE, stream
from arslo_ros.learning.tuning import LONGEST_STRIDE

__all__ = ["Noise"]


class Noise:
    """White, or half white and half low-passed: a heavy or sticky machine ignores white noise.

    It has one value for each sample, and runs straight from each to the next.
    """

    def __init__(self, seed: int, m: int, decimation: int, step: int = 0) -> None:
        self._rng = stream(seed, NOISE, step)
        self._shares = np.arange(1, decimation + 1)[:, None] / decimation
        self._spread = np.sqrt(np.mean(self._shares**2 + (1 - self._shares) ** 2))  # of a ramp
        self._slow = self._last = np.zeros(m)

    def steps(self, samples: int, factor: Array, pole: float) -> list[Array]:
        """Return noise of covariance `factor` `factor`ᵀ for the steps of `samples`, last first."""
        values = self.draw(samples, pole) @ factor.T
        if len(self._shares) == 1:
            return list(values)
        before = np.vstack((values[1:], self._last))
        self._last = values[0]
        ramps = before[:, None] + self._shares[::-1] * (values - before)[:, None]
        return list(ramps.reshape(-1, len(factor)) / self._spread)

    def draw(self, samples: int, pole: float) -> Array:
        """Return a row of unit variance for each sample, last first."""
        white = self._rng.standard_normal((samples, len(self._slow)))
        if not pole:
            return white
        drive = np.sqrt(1 - pole**2) * self._rng.standard_normal(white.shape)
        decay = _decay(pole)[: samples + 1, : samples + 1]
        slow = (decay @ np.vstack((self._slow, drive)))[:0:-1]
        self._slow = slow[0]
        return (white + slow) / np.sqrt(2)


@cache
def _decay(pole: float) -> Array:
    ages = np.subtract.outer(*2 * [np.arange(LONGEST_STRIDE + 1)])
    return np.tril(pole ** np.abs(ages))
