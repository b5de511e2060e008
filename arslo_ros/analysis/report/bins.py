"""Long signals, reduced to as many points as a plot can show."""

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["Binned"]

BINS = 700


class Binned:
    """The least, greatest and total value of some columns, in equal bins of the samples."""

    def __init__(self, length: int, width: int) -> None:
        self._length, bins = length, min(length, BINS)
        self.low, self.high = np.full((2, bins, width), np.nan)
        self.total = np.zeros((bins, width))
        self._count = np.zeros((bins, 1))

    def add(self, index: Array, values: Array) -> None:
        """Take in the values of the samples at `index`, which rises."""
        bins, starts, counts = np.unique(
            index * len(self.total) // self._length, return_index=True, return_counts=True
        )
        self.low[bins] = np.fmin(self.low[bins], np.minimum.reduceat(values, starts))
        self.high[bins] = np.fmax(self.high[bins], np.maximum.reduceat(values, starts))
        self.total[bins] += np.add.reduceat(values, starts)
        self._count[bins, 0] += counts

    @property
    def mean(self) -> Array:
        """The mean of each bin; NaN for an empty one."""
        return self.total / np.where(self._count > 0, self._count, np.nan)
