"""Turn durations into counts, so that a machine behaves alike at every rate."""

import math
from dataclasses import dataclass

from typing_extensions import Self

from arslo_ros.settings.model import LearnerSettings

__all__ = ["Clock"]


@dataclass(frozen=True)
class ClockRules:
    """The controller's time scales, in seconds. Its monitors, ramps and waits share them."""

    moment: float = 0.3  # to gather speed, to fade a gain in, and for a force to be over
    settling: float = 1.0  # for an upset to die away
    patience: float = 4.0  # after which a fault is taken for the way that things now are
    memory: float = 10.0  # over which costs and sticking are remembered
    # A longer period is taken to suit a plant that is slower in proportion. So there, 50 steps
    # count as a second.
    longest_period: float = 0.02


RULES = ClockRules()


@dataclass(frozen=True)
class Clock:
    """A step is one period. A sample is the mean of `decimation` steps."""

    period: float
    decimation: int = 1

    @classmethod
    def of(cls, settings: LearnerSettings, decimation: int = 1) -> Self:
        """Return the clock of a controller. The paper's algorithm knows only steps."""
        if settings.tuning != "practical":
            return cls(RULES.longest_period)
        return cls(min(settings.period, RULES.longest_period), decimation)

    @property
    def scales(self) -> ClockRules:
        """The time scales, in seconds."""
        return RULES

    def steps(self, seconds: float) -> int:
        """Return the steps in a duration."""
        return math.ceil(seconds / self.period - 1e-6)

    def samples(self, seconds: float) -> int:
        """Return the samples in a duration."""
        return math.ceil(self.steps(seconds) / self.decimation)
