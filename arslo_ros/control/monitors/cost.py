"""Keep what the validated law costs, and on what work, so that like is compared with like.

The work of a sample is how fast its reference moves, in the norm of the cost.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from arslo_ros.arrays import Array
from arslo_ros.control.findings import Finding, Kind
from arslo_ros.control.gains import History
from arslo_ros.control.monitors import trial
from arslo_ros.learning.clock import Clock
from arslo_ros.learning.explorer import Batch
from arslo_ros.settings.model import LearnerSettings

__all__ = ["CostMonitor"]


@dataclass(frozen=True)
class CostRules:
    """The cost monitor's constants."""

    costly: float = 1.5  # times K0's cost, past which K0 is tried on the present work


RULES = CostRules()


class CostMonitor:
    """The record of the last seconds under validated gains, and the trial that is judged by it.

    Attributes:
        peaks: The recent peak of each error.
        K0_peaks: The peak of each error under K0.
        inherited: The size of error that ended the last trial, for which no other gain is blamed.
    """

    def __init__(self, settings: LearnerSettings, clock: Clock) -> None:
        self._clock = clock
        self._memory = clock.samples(clock.scales.memory)
        self._C = block_diag(settings.input_cost, settings.state_cost)
        self._Q = np.array(settings.state_cost)
        self.peaks, self.K0_peaks, self.inherited = np.zeros((3, settings.n))
        self.trial: trial.Trial | None = None
        self._blocks: deque[Array] = deque()  # each has a row of costs, and one of work
        self._count = self._ignored = self._untried = self._uncompared = 0  # samples
        self._K0_total = 0.0
        self._K0_count = 0
        self._excused = 0.0  # a cost at which K0 has been tried

    @property
    def can_judge(self) -> bool:
        """Whether there is a record, and no upset since."""
        return self._count > 0 and self._ignored <= 0

    def forget_K0(self) -> None:
        """Judge K0 by what follows, as its work or its feed-forward is new."""
        self.K0_peaks = 0 * self.K0_peaks
        self._K0_total = 0.0
        self._K0_count = 0
        self._excused = 0.0

    def upset(self) -> None:
        """Leave out the samples that follow."""
        self._ignored = self._clock.samples(self._clock.scales.settling)

    def begin_trial(self, samples: int | None) -> None:
        """Judge a new gain for so many samples, or with None judge K0."""
        record = np.hstack([np.zeros((2, 0)), *self._blocks])
        length = samples or self._memory // 2
        d = self._clock.decimation
        self.trial = trial.Trial(record, length, d, self._C, self._Q, strict=samples is None)

    def end_trial(self, finding: Finding) -> None:
        """Add a trial that has passed to the record."""
        verdict = finding.kind
        self.inherited = finding.value if verdict is Kind.PAST_THRESHOLD else 0 * self.peaks
        ended = self.trial
        self.trial = None
        if ended and verdict is Kind.PASSED:
            self._extend(ended.block, 1 if ended.is_strict else self._memory)
        elif verdict is not Kind.UNJUDGED:
            self.upset()

    def take(self, batch: Batch, history: History) -> Finding | None:
        """Take in the newest samples, which the top of this `history` has controlled."""
        samples, count = batch.samples, batch.size
        if self._ignored > 0:
            self._ignored -= count
            return None
        errors, rates = (samples.x - samples.r)[1 : count + 1], samples.rate[:count]
        deviations = np.concatenate(((samples.u - samples.holding)[:count], errors), axis=1)
        if batch.active is not None:
            deviations, errors, rates = (each[batch.active] for each in (deviations, errors, rates))
            if not (count := len(rates)):
                return None
        costs = (deviations.dot(self._C) * deviations).sum(axis=1)
        work = np.sqrt(np.abs((rates.dot(self._Q) * rates).sum(axis=1)))
        self._extend(np.array((costs[::-1], work[::-1])), self._memory)
        sizes = np.abs(errors).max(axis=0)
        self.peaks = np.maximum(self.peaks * math.exp(-2 * count / self._memory), sizes)
        self._untried = 0 if history.top.tried else self._untried + count
        self._uncompared = self._uncompared + count if history.learned else 0
        if not history.learned:
            self.K0_peaks = np.maximum(self.K0_peaks, sizes)
            self._K0_total += float(costs.sum())
            self._K0_count += count
        if self._untried >= self._memory:
            return Finding(Kind.CONFIRMED, "the gain has stabilised the machine")
        if min(self._uncompared, self._K0_count) < self._memory / 2:
            return None
        self._uncompared = 0
        cost = sum(block[0].sum() for block in self._blocks) / self._count
        if cost <= RULES.costly * max(self._K0_total / self._K0_count, self._excused):
            return None
        self._excused = cost
        return Finding(Kind.COSTLY, "the learned law costs more than K0 did")

    def _extend(self, block: Array, kept: int) -> None:
        self._blocks.append(block)
        self._count += block.shape[1]
        while self._count - self._blocks[0].shape[1] >= kept:
            self._count -= self._blocks.popleft().shape[1]
