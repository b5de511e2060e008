"""Measure what the gain in use costs on the machine."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from arslo_ros.arrays import Array
from arslo_ros.settings.model import LearnerSettings

__all__ = ["QUICK", "Meter", "Record"]

QUICK = 0.25  # the weight of the newest step in a fast average
BLOCKS, LONGEST_BLOCK = 16, 64  # the past that a record looks at, and the steps in a block


class Record(NamedTuple):
    """What a gain has cost of late: in its worst stretch, and at its peak."""

    stretch: float
    peak: float


class Meter:
    """Follows the cost of [u − holding, e]. `fast` is its fast average, and `total` its sum."""

    def __init__(self, settings: LearnerSettings) -> None:
        self._C = block_diag(settings.input_cost, settings.state_cost)
        self.fast = self.total = self._peak = 0.0
        self._blocks: deque[Record] = deque(maxlen=BLOCKS)
        self._kept = self._blocks.copy()
        self._steps = 0
        self._begin_block()

    def take(self, deviation: Array) -> None:
        """Take in one step."""
        cost = float(deviation.dot(self._C.dot(deviation)))
        self.total += cost
        self.fast += QUICK * (cost - self.fast)
        if self.fast > self._peak:
            self._peak = self.fast
        self._left -= 1
        if not self._left:
            self._blocks.append(Record((self.total - self._start) / self._block_steps, self._peak))
            self._steps += self._block_steps
            self._begin_block()

    def record(self, steps: int) -> Record:
        """Return the record for stretches of `steps`, and keep it for `recall`."""
        self._kept = self._blocks.copy()
        if not self._blocks:
            return Record(math.inf, math.inf)
        means, peaks = np.array(self._blocks).T
        length = int(np.clip(round(steps / self._block_steps), 1, len(means)))
        stretches = np.convolve(means, np.ones(length) / length, "valid")
        return Record(float(stretches.max()), float(peaks.max()))

    def recall(self) -> None:
        """Forget the costs since `record`, as they are those of a gain that has gone."""
        self._blocks = self._kept.copy()
        self._begin_block()

    def _begin_block(self) -> None:
        self._left = self._block_steps = min(max(self._steps // BLOCKS, 1), LONGEST_BLOCK)
        self._start, self._peak = self.total, 0.0
