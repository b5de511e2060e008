"""Keep what the validated law costs, and on what work, so that like is compared with like."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.findings import Finding, Kind
from arslo_ros.control.monitors import trial
from arslo_ros.control.monitors.limits import RUNAWAY
from arslo_ros.learning.clock import Clock

__all__ = ["CostMonitor"]


@dataclass(frozen=True)
class Rules:
    """The cost monitor's constants."""

    memory: float = 10.0  # seconds; also how long a gain with no trial is not trusted
    aftermath: float = 1.0  # seconds after an upset that say nothing of the law
    costly: float = 1.5  # times K0's cost, past which K0 is tried on the present work


RULES = Rules()


class CostMonitor:
    """The record of the last seconds under validated gains.

    The work of a sample is how fast its reference moves, in the norm of the cost.

    Attributes:
        peaks: The recent peak of each error.
        K0_peaks: The peak of each error under K0.
    """

    def __init__(self, n: int, clock: Clock) -> None:
        self._memory, self._aftermath = clock.samples(RULES.memory), clock.samples(RULES.aftermath)
        self.peaks, self.K0_peaks = np.zeros(n), np.zeros(n)
        self._blocks: deque[Array] = deque()  # each has a row of costs, and one of work
        self._count = self._ignored = self._untried = self._learned = 0  # samples
        self._K0_total, self._K0_count = 0.0, 0
        self._excused = 0.0  # a cost at which K0 has been tried

    @property
    def can_judge(self) -> bool:
        """Whether there is a record, and no upset since."""
        return self._count > 0 and self._ignored <= 0

    def has_outgrown_K0(self, limit: Array) -> bool:
        """Say whether a state with no limit, and so no threshold, is far past its peak under K0."""
        return bool(((self.peaks > trial.RULES.peak * self.K0_peaks) & (limit == RUNAWAY)).any())

    def record(self) -> Array:
        """Return a row of costs and a row of work, oldest first."""
        return np.hstack([np.zeros((2, 0)), *self._blocks])

    def upset(self) -> None:
        """Leave out the samples that follow."""
        self._ignored = self._aftermath

    def extend(self, block: Array, *, alone: bool = False) -> None:
        """Add columns to the record, or with `alone` begin it anew with them."""
        self._blocks.append(block)
        self._count += block.shape[1]
        most = block.shape[1] if alone else self._memory
        while self._count - self._blocks[0].shape[1] >= most:
            self._count -= self._blocks.popleft().shape[1]

    def take(self, block: Array, errors: Array, *, is_K0: bool, tried: bool) -> Finding | None:
        """Take in the costs and work of some samples under a validated gain, and their errors."""
        count = len(errors)
        if self._ignored > 0:
            self._ignored -= count
            return None
        self.extend(block)
        sizes = np.abs(errors).max(axis=0)
        self.peaks = np.maximum(self.peaks * math.exp(-2 * count / self._memory), sizes)
        self._untried = 0 if tried else self._untried + count
        self._learned = 0 if is_K0 else self._learned + count
        if is_K0:
            self.K0_peaks = np.maximum(self.K0_peaks, sizes)
            self._K0_total += float(block[0].sum())
            self._K0_count += count
        if self._untried >= self._memory:
            return Finding(Kind.CONFIRMED, "the gain has held the machine")
        if self._learned >= self._memory / 2 and self._K0_count >= self._memory / 2:
            self._learned = 0
            return self._compare_with_K0()
        return None

    def _compare_with_K0(self) -> Finding | None:
        cost = float(self.record()[0].mean())
        if cost <= RULES.costly * max(self._K0_total / self._K0_count, self._excused):
            return None
        self._excused = cost
        return Finding(Kind.COSTLY, "the learned law costs more than K0 did", self._memory // 2)
