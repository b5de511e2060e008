"""A model proposes a gain, and only the machine proves it."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.proving.ladder import Ladder, Rung
from arslo_ros.control.proving.meter import Meter
from arslo_ros.learning.policy import Policy
from arslo_ros.learning.practical import constants as tuned
from arslo_ros.learning.tuning import Terms

__all__ = ["Trial"]


class Trial:
    """One new gain, held to what the best proven one has cost. `played` is the law it replaces.

    `errors` are the recent peaks under that law.
    """

    def __init__(
        self, rung: Rung, terms: Terms, ladder: Ladder, played: Policy, meter: Meter, errors: Array
    ) -> None:
        self.rung, self.remaining, self.entry = rung, terms.steps, terms.entry
        self._judged = terms.steps - terms.steps // 2  # the others are the change of gain
        self._meter, self._start, self.cost = meter, 0.0, 0.0
        stretch, self._peak = meter.record(self._judged)
        self._best, self.errors = ladder.challenge(played, stretch), errors.copy()

    def follow(self, failed: "Trial") -> None:
        """Be as strict as a trial that has just failed, whose own upset is in the record."""
        self._peak = min(self._peak, failed._peak)
        self.errors = np.minimum(self.errors, failed.errors)

    def objection(self) -> str | None:
        """Count a step, and say why if its cost speaks against the gain."""
        meter = self._meter
        self.remaining -= 1
        if self.remaining == self._judged:
            self._start = meter.total
        if meter.fast > tuned.PEAK_FACTOR * self._peak:
            return f"the cost rose to over {tuned.PEAK_FACTOR:g} times the proven gain's peak"
        if not self.remaining:
            self.cost = (meter.total - self._start) / self._judged
            if self.cost > (tuned.MEAN_FACTOR + tuned.MEAN_CHANCE / self._judged) * self._best:
                return "it cost more than the best proven gain did in any stretch as long"
        return None
