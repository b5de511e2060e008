"""The exploration noise, prepared for many steps at a time."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.signal import lfilter

from arslo_ros.arrays import Array
from arslo_ros.learning.randomness import NOISE, stream
from arslo_ros.learning.tuning import LONGEST_STRIDE
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Noise", "loudest_noise"]


@dataclass(frozen=True)
class NoiseRules:
    """The constants of the noise."""

    smooth: float = 0.012  # seconds, of each of the two lags that an arm's noise passes
    room: float = 0.1  # of a limit on acceleration or jerk, that the noise's deviation may take


RULES = NoiseRules()


class Noise:
    """White, or half white and half low-passed: a heavy or sticky machine ignores white noise.

    It has one value for each sample, and runs straight from each to the next. An arm's is smooth.
    """

    def __init__(self, settings: LearnerSettings, decimation: int, step: int = 0) -> None:
        self._rng = stream(settings.seed, NOISE, step)
        self._shares = np.arange(1, decimation + 1)[:, None] / decimation
        self._spread = np.sqrt(np.mean(self._shares**2 + (1 - self._shares) ** 2))  # of a ramp
        self._slow = self._last = np.zeros(settings.m)
        self._lags = _lags(decimation * settings.period) if settings.is_arm else None
        self._lagging = np.zeros((2, settings.m))

    def steps(self, samples: int, factor: Array, pole: float) -> list[Array]:
        """Return noise of covariance `factor` `factor`ᵀ for the steps of `samples`, last first."""
        values = self.draw(samples, 0.0 if self._lags else pole) @ factor.T
        if self._lags:
            smooth, self._lagging = lfilter(*self._lags, values, axis=0, zi=self._lagging)
            values = smooth[::-1]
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


def loudest_noise(settings: LearnerSettings) -> Array:
    """Return the deviation of each command's noise, past which it would use up a limit."""
    rate, *others = settings.largest_differences()
    response = np.eye(1, 400, 3)[0]
    if settings.is_arm:
        response = lfilter(*_lags(settings.period), response)
    sizes = [np.linalg.norm(np.diff(response, order)) for order in (2, 3)]
    return np.min([rate, *(RULES.room * np.array(others) / np.c_[sizes])], axis=0)


def _lags(period: float) -> tuple[list[float], list[float]]:
    """Return the filter of two equal lags that keeps the variance of white noise."""
    pole = math.exp(-period / RULES.smooth)
    return [math.sqrt((1 - pole**2) ** 3 / (1 + pole**2))], [1.0, -2 * pole, pole**2]


@cache
def _decay(pole: float) -> Array:
    ages = np.subtract.outer(*2 * [np.arange(LONGEST_STRIDE + 1)])
    return np.tril(pole ** np.abs(ages))
