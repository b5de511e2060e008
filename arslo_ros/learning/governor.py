"""Keep the noise from taking the machine near its limits, with no model to go by.

Raised regardless of the errors, the noise alone throws some machines.
"""

import math
from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.learning.clock import Clock

__all__ = ["Governor"]


@dataclass(frozen=True)
class GovernorRules:
    """The governor's constants. The room is what a state's limit leaves beside its mean error."""

    first: float = 1 / 8  # of the noise that the learner asks for; it never falls under half that
    roomy: float = 0.25  # of the room: the noise rises under this
    cramped: float = 0.35  # and falls over this
    most_own: float = 0.6  # of the room, that may be laid to the machine itself


RULES = GovernorRules()


class Governor:
    """Raises the noise slowly while the errors have room, and lowers it fast when they have not."""

    def __init__(self, limit: Array, clock: Clock) -> None:
        self._limit = limit
        self._doubling = clock.samples(clock.scales.settling)
        self._memory = clock.samples(clock.scales.patience)
        self.level = RULES.first
        self._least = RULES.first / 2
        self._mean = np.zeros(len(limit))
        self._peak = self._pole = 0.0
        self._own = 0.0  # the share of the room that the machine uses with next to no noise
        self._seen = self._idle = 0  # samples: in all, and at the least level

    def level_for(self, pole: float) -> float:
        """Return the share of its noise to add, if half of it is low-passed with `pole`.

        Such noise moves a slow state further, so a level that white noise has earned is cut.
        """
        if pole > self._pole:
            self.level = max(self.level * math.sqrt(1 - pole), self._least)
        self._pole = pole
        return self.level

    def begin_again(self) -> None:
        """Let the noise for a new model swell as the first did, so that it startles nobody."""
        self.level = min(self.level, RULES.first)

    def back_off(self) -> None:
        """Take in that the machine has swung, or has come near a limit, under this noise."""
        self._least /= 2
        self.level = max(self.level / 4, self._least)
        self._own = 0.0
        self._idle = 0

    def take(self, errors: Array) -> None:
        """Take in the errors of some samples, a row each."""
        count = len(errors)
        self._seen = min(self._seen + count, self._memory)
        self._mean += (errors.sum(axis=0) / count - self._mean) * min(count / self._seen, 1.0)
        room = np.maximum(self._limit - np.abs(self._mean), 1e-9 * self._limit)
        used = float((np.abs(errors - self._mean) / room).max())
        self._peak = max(self._peak * 0.5 ** (count / self._memory), used)
        self._idle = self._idle + count if self.level <= self._least else 0
        if self._idle > self._memory:  # as when friction makes K0 hunt to and fro
            self._own = min(self._peak, RULES.most_own)
        self._own = min(self._own, 2 * self._peak)
        used, peak = ((share - self._own) / (1 - self._own) for share in (used, self._peak))
        if used > RULES.cramped:
            cut = (RULES.cramped / used) ** 2
            self.level = max(self.level * cut, self._least)
        elif peak < RULES.roomy:  # the more slowly, the nearer it comes
            rise = count / self._doubling * min(2 * (1 - peak / RULES.roomy), 1.0)
            self.level = min(self.level * 2**rise, 1.0)
