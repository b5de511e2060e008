"""Keep the noise from taking the machine near its limits, with no model to go by."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.learning.practical import constants as tuned

__all__ = ["Governor"]


class Governor:
    """Raises the noise slowly while the errors have room, and lowers it fast when they have not."""

    def __init__(self, limit: Array) -> None:
        self._limit, self._peak, self._mean = limit, 0.0, np.zeros(len(limit))
        self.level = tuned.FIRST_LEVEL

    def take(self, errors: Array) -> None:
        """Take in the errors of some steps, a row each."""
        steps = len(errors)
        elapsed = steps / tuned.GOVERNOR_MEMORY
        self._mean += (errors.sum(axis=0) / steps - self._mean) * elapsed
        # A steady error is none of the noise's doing, but leaves it less room.
        room = np.maximum(self._limit - np.abs(self._mean), 1e-9 * self._limit)
        used = float((np.abs(errors - self._mean) / room).max())
        self._peak = max(self._peak * 0.5**elapsed, used)
        if used > tuned.CRAMPED:
            self.level = max(self.level * 0.5 ** (steps / tuned.HALVING), tuned.LEAST_LEVEL)
        elif self._peak < tuned.CRAMPED:
            doubling = tuned.DOUBLING if self._peak < tuned.ROOMY else tuned.CREEPING
            self.level = min(self.level * 2 ** (steps / doubling), 1.0)
