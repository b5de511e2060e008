"""Turn durations into counts, so that a machine behaves alike at every rate."""

import math
from dataclasses import dataclass

from typing_extensions import Self

from arslo_ros.settings.model import LearnerSettings

__all__ = ["Clock"]

# Durations are those of a machine that is sampled at 50 Hz or more. A longer period is taken to
# suit a plant that is slower in proportion, so there 50 steps count as a second.
LONGEST_PERIOD = 0.02


@dataclass(frozen=True)
class Clock:
    """A step is one period. A sample is the mean of `decimation` steps."""

    period: float
    decimation: int = 1

    @classmethod
    def of(cls, settings: LearnerSettings, decimation: int) -> Self:
        """Return the clock of a controller. The paper's tuning knows only steps."""
        if settings.tuning == "theory":
            return cls(LONGEST_PERIOD)
        return cls(min(settings.period, LONGEST_PERIOD), decimation)

    def steps(self, seconds: float) -> int:
        """Return the steps in a duration."""
        return math.ceil(min(seconds / self.period, 1e15) - 1e-6)

    def samples(self, seconds: float) -> int:
        """Return the samples in a duration."""
        return math.ceil(self.steps(seconds) / self.decimation)
