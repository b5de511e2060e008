"""A model proposes a gain, and only a trial on the machine validates it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from arslo_ros.arrays import Array
from arslo_ros.control.findings import Finding, Kind

__all__ = ["Trial"]

_COSTLIER = "it cost more than the validated gain did on similar motion"


@dataclass(frozen=True)
class TrialRules:
    """The trial's constants."""

    quick: float = 0.25  # the weight of the newest sample in a fast average of the cost
    peak: float = 4.0  # times that average's peak in the record, which ends a trial at once
    mean: float = 1.3  # times the record's worst like stretch, which fails it at its end
    chance: float = 16.0  # over the judged samples, is added to that
    like: float = 1.5  # work is alike if it differs by less than this factor


RULES = TrialRules()


class Trial:
    """One gain, compared with what the validated one has cost on similar motion.

    The first half of its `samples` are the change of gain, and the second half is judged. A
    `strict` trial must beat the typical stretch of the `record`, and it ends
    once its first half has cost more than usual. `C` weighs
    [u, e], and `Q` the reference's rate.

    Attributes:
        block: Its own costs and work so far, as in the record.
    """

    def __init__(
        self, record: Array, samples: int, decimation: int, C: Array, Q: Array, *, strict: bool
    ) -> None:
        self._record = record
        self._decimation = decimation
        self.is_strict = strict
        self._C, self._Q = C, Q
        fast = lfilter([RULES.quick], [1, RULES.quick - 1], np.r_[0.0, record[0]])
        self._peak = float(fast.max())
        self._mean = float(fast.mean())
        self._most_work = RULES.like * float(record[1].max(initial=-1.0))
        self.block = np.zeros((2, samples))
        self._fast = 0.0
        self._steps = 0
        self._sum: Array | float = 0.0

    def take(self, deviation: Array, rate: Array) -> Finding | None:
        """Take in one step's [u, e], and its reference's rate."""
        self._sum = self._sum + deviation
        self._steps += 1
        done, rest = divmod(self._steps, self._decimation)
        if rest:
            return None
        mean = np.divide(self._sum, self._decimation)
        self._sum = 0.0
        cost = float(mean.dot(self._C.dot(mean)))
        work = math.sqrt(abs(rate.dot(self._Q.dot(rate))))
        self.block[:, done - 1] = cost, work
        if work > self._most_work:
            return Finding(
                Kind.UNJUDGED,
                "the validated gain has not run on similar motion, so the two cannot be compared",
            )
        if self._fast > RULES.peak * self._peak:
            reason = f"the cost rose to over {RULES.peak:g} times the validated gain's peak"
            return Finding(Kind.FAILED, reason)
        self._fast += RULES.quick * (cost - self._fast)  # judged next, as work shows a step late
        is_behind = self.is_strict and self.block[0].sum() > self._mean * self.block.shape[1] / 2
        if is_behind and 2 * done < self.block.shape[1]:
            return Finding(Kind.FAILED, _COSTLIER)
        return self._verdict() if done == self.block.shape[1] else None

    def _verdict(self) -> Finding:
        judged = self.block[:, self.block.shape[1] // 2 :]
        cost, work = judged.mean(axis=1)
        length = min(judged.shape[1], self._record.shape[1])
        sums = np.cumsum(np.c_[np.zeros(2), self._record], axis=1)
        costs, works = (sums[:, length:] - sums[:, :-length]) / length
        alike = costs[works <= RULES.like * max(work, works.min()) + 1e-9 * works.max()]
        allowed = (RULES.mean + RULES.chance / judged.shape[1]) * alike.max()
        if cost > (np.median(alike) if self.is_strict else allowed):
            return Finding(Kind.FAILED, _COSTLIER)
        return Finding(Kind.PASSED, "warm-up is over", float(cost))
