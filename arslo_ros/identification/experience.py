"""All that a learner keeps of the steps so far. Its size is constant."""

from dataclasses import dataclass, replace

import numpy as np
from typing_extensions import Self

from arslo_ros.arrays import Array
from arslo_ros.identification.motion import Moments
from arslo_ros.identification.statistics import Statistics

__all__ = ["Experience"]


@dataclass(frozen=True)
class ExperienceRules:
    """How long the moments remember."""

    recent: int = 512  # samples
    tracking: float = 0.25  # of the transitions so far


RULES = ExperienceRules()


@dataclass(frozen=True, eq=False)
class Experience:
    """The plant's transitions, and how it followed the reference, with e = x − r.

    The plant knows nothing of the reference, so `statistics` do not either: no jump or noise in a
    setpoint can bend the model.
    """

    statistics: Statistics
    tracking: Moments  # of [φ, u, e]
    recent: Moments  # of [1, u, e, u₋₁, e₋₁, ...], under the gain in use

    @classmethod
    def empty(cls, n: int, m: int, lags: int) -> Self:
        """Return the experience of no steps."""
        recent = Moments.empty(0, (lags + 1) * (n + m))
        return cls(Statistics.empty(n, m, lags), Moments.empty(n, n + m), recent)

    def add(self, states: Array, errors: Array, motion: Array, complete: int) -> Self:
        """Take in transitions of the state and of the error, laid out as for `Statistics`.

        `motion` has the φ of each, and the first `complete` have their whole past.
        """
        n, m = self.statistics.n, self.statistics.m
        statistics = self.statistics.add(states, complete)
        if not statistics.lags:
            return replace(self, statistics=statistics)
        followed = np.concatenate(
            (motion, states[:, n : n + m], errors[:, n + m : 2 * n + m]), axis=1
        )
        memory = max(RULES.tracking * statistics.count, RULES.recent)
        latest = np.concatenate((motion[:, :1], errors[:, n:]), axis=1)
        recent = self.recent.add(latest, RULES.recent)
        return type(self)(statistics, self.tracking.add(followed, memory), recent)

    def widened(self, lags: int) -> Self:
        """Return this, ready for rows with `lags` past steps. The statistics keep their own."""
        recent = self.empty(self.statistics.n, self.statistics.m, lags).recent
        return self if recent.gram.shape == self.recent.gram.shape else replace(self, recent=recent)

    def under_new_gain(self) -> Self:
        """Return this with `recent` faded to what a single step is worth."""
        recent = self.recent
        weight = max(self.recent.weight, 1.0)
        return replace(
            self, recent=replace(recent, gram=recent.gram / weight, turn=recent.turn / weight)
        )
