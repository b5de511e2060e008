"""Watch the state's distance from the reference against `state_limit`."""

from enum import IntEnum

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.learning.practical.constants import FENCE, FENCE_ROOM
from arslo_ros.settings.model import LearnerSettings

__all__ = ["CALM_STEPS", "RUNAWAY", "LimitWatch", "Zone"]

NEAR = 0.8  # of a limit: where noise and trials end
BRINK = 0.9  # where the proven gain has had its chance
CALM_STEPS = 50  # clear of the first line, before a fallback ends
RUNAWAY = 1e60  # stands in for a missing limit, so that no square overflows


class Zone(IntEnum):
    """Where the state is."""

    CLEAR = 0
    NEAR = 1
    BRINK = 2
    PAST = 3


class LimitWatch:
    """Knows the zone of the last error, and counts down a fallback."""

    def __init__(self, settings: LearnerSettings) -> None:
        self._settings = settings
        given = settings.state_limit or [None] * settings.n
        self.limit = np.minimum([each or RUNAWAY for each in given], RUNAWAY)
        self._low, self._high = (side - settings.setpoint for side in settings.state_range())
        self.bounded = bool(np.isfinite([self._low, self._high]).any())
        self.lift_fence()
        self.settling = 0  # calm steps still needed
        self.zone, self._clear_steps = Zone.CLEAR, CALM_STEPS

    @property
    def was_calm(self) -> bool:
        """Whether the state has kept clear for a while, and is not just between two swings."""
        return self._clear_steps >= CALM_STEPS // 2

    def fence(self, peaks: Array, least: float) -> None:
        """Count as clear only a little more than these `peaks`, or the share `least` of a limit."""
        past = np.minimum(FENCE * peaks, peaks + FENCE_ROOM * (self.limit - peaks))
        self._fence = np.clip(past, least * self.limit, NEAR * self.limit)

    def lift_fence(self) -> None:
        """Count as clear all that is not near a limit."""
        self._fence = NEAR * self.limit

    def is_clear(self, error: Array) -> bool:
        """Say, quickly, whether the error is finite and inside the fence."""
        return np.count_nonzero(np.abs(error) < self._fence) == len(error)

    def breach(self, x: Array) -> str | None:
        """Say why, if a located state is outside `state_min` and `state_max`."""
        if not np.count_nonzero(np.minimum(np.maximum(x, self._low), self._high) - x):
            return None
        return self._settings.out_of_bounds(x + self._settings.setpoint)

    def watch(self, error: Array) -> Zone:
        """Note where a finite error is."""
        used = float((np.abs(error) / self.limit).max())
        self.zone = Zone((used >= NEAR) + (used >= BRINK) + (used > 1))
        self.settling = CALM_STEPS if self.zone else max(self.settling - 1, 0)
        self._clear_steps = 0 if self.zone else self._clear_steps + 1
        return self.zone

    def unsettle(self) -> None:
        """Ask for a calm spell."""
        self.settling = CALM_STEPS

    def describe(self, error: Array) -> str:
        """Name the state that is nearest its limit, or else its fence."""
        index = int((np.abs(error) / (self.limit if self.zone else self._fence)).argmax())
        name, limit = self._settings.state_name(index), self.limit[index]
        if limit == RUNAWAY:
            return f"{name} has run away, to {error[index]:.3g}"
        place = ("on its way to", "near", "near", "past")[self.zone]
        return (
            f"{name} is {error[index]:+.3g} from its setpoint, {place} its state_limit of {limit:g}"
        )
