"""Keep the noise from taking the machine near its limits, with no model to go by.

The noise starts at an eighth. It doubles every 100 steps while the errors use under 15% of their
room, every 400 under 25%, and halves every 40 while they use over 35%. What they use after 450
steps at the least noise, a sixteenth, or while the inputs have no measurable effect, is the
machine's own, and only the rest counts as room.
"""

import math

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.learning.practical import constants as tuned

__all__ = ["Governor"]


class Governor:
    """Raises the noise slowly while the errors have room, and lowers it fast when they have not."""

    def __init__(self, limit: Array) -> None:
        self._limit, self._peak, self._mean = limit, 0.0, np.zeros(len(limit))
        self.level, self._pole, self._steps = tuned.FIRST_LEVEL, 0.0, 0
        self._own = 0.0  # the share of the room that the machine uses with next to no noise
        self._idle = 0  # steps at the least level

    def level_for(self, pole: float) -> float:
        """Return the share of its noise to play, if half of it is low-passed with `pole`.

        Such noise moves a slow state further, so a level that white noise has earned is cut.
        """
        if pole > self._pole:
            self.level = max(self.level * math.sqrt(1 - pole), tuned.LEAST_LEVEL)
        self._pole = pole
        return self.level

    def begin_again(self) -> None:
        """Let the noise for a new model swell as the first did, so that it startles nobody."""
        self.level = min(self.level, tuned.FIRST_LEVEL)

    def acquit(self) -> None:
        """Lay the errors so far to the machine, and not to the noise."""
        self._own = min(self._peak, tuned.MOST_OWN)

    def take(self, errors: Array) -> None:
        """Take in the errors of some steps, a row each."""
        steps = len(errors)
        self._steps = min(self._steps + steps, tuned.GOVERNOR_MEMORY)
        self._mean += (errors.sum(axis=0) / steps - self._mean) * steps / self._steps
        # A steady error is none of the noise's doing, but leaves it less room.
        room = np.maximum(self._limit - np.abs(self._mean), 1e-9 * self._limit)
        used = float((np.abs(errors - self._mean) / room).max())
        self._peak = max(self._peak * 0.5 ** (steps / tuned.GOVERNOR_MEMORY), used)
        self._idle = self._idle + steps if self.level <= tuned.LEAST_LEVEL else 0
        if self._idle > tuned.GOVERNOR_MEMORY:  # as when friction makes K0 hunt to and fro
            self.acquit()
        self._own = min(self._own, 2 * self._peak)
        used, peak = ((share - self._own) / (1 - self._own) for share in (used, self._peak))
        if used > tuned.CRAMPED:
            cut = min(0.5 ** (steps / tuned.HALVING), (tuned.CRAMPED / used) ** 2)
            self.level = max(self.level * cut, tuned.LEAST_LEVEL)
        elif peak < tuned.SNUG:
            doubling = tuned.DOUBLING if self._peak < tuned.ROOMY else tuned.CREEPING
            self.level = min(self.level * 2 ** (steps / doubling), 1.0)
