"""Watch the state against its limits, and lead the reference to the setpoint inside them."""

import math
from enum import Enum, auto

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.learning.practical.headroom import Limits
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Supervisor", "Zone"]

NEAR = 0.8  # of a limit: where the controller falls back
CALM_STEPS = 50  # clear of that line, before a fallback ends
TRAVEL = 0.005  # of a limit: how far the reference moves in a step
TRAVEL_GATE = 0.6  # of a limit: the reference waits for a state that lags further
RUNAWAY = 1e60  # stands in for a missing limit, so that no square overflows


class Zone(Enum):
    """Where the state is."""

    CLEAR = auto()
    NEAR = auto()
    PAST = auto()


class Supervisor:
    """Knows the reference, and how far the state is from it.

    States here are measured from the configured setpoint, `origin`.
    """

    def __init__(self, settings: LearnerSettings) -> None:
        self._settings = settings
        self._limit = np.minimum(Limits.of(settings).state, RUNAWAY)
        self._near = NEAR * self._limit
        self._angles = settings.angles
        self.origin = np.array(settings.setpoint)
        self.setpoint = self.origin.copy()
        self.reference = np.zeros(settings.n)
        self._goal = self.reference
        self.travelling = False
        self.forget()

    def forget(self) -> None:
        """Start as if the state had always been calm."""
        self.settling = 0  # calm steps still needed
        self.zone = Zone.CLEAR

    def locate(self, state: Array) -> Array:
        """Return the state from the origin, with each angle within π of its reference."""
        located = state - self.origin
        for index in self._angles:
            centre = self.reference[index]
            if math.isfinite(located[index]):
                located[index] = centre + math.remainder(located[index] - centre, math.tau)
        return located

    def is_clear(self, located: Array) -> bool:
        """Say, quickly, whether the state is finite and far from its limits."""
        return np.count_nonzero(np.abs(located - self.reference) < self._near) == len(located)

    def watch(self, located: Array) -> Zone:
        """Note where a finite state is, and count down a fallback."""
        used = self._usage(located).max()
        self.zone = Zone.PAST if used > 1 else Zone.NEAR if used >= NEAR else Zone.CLEAR
        self.settling = max(self.settling - 1, 0) if self.zone is Zone.CLEAR else CALM_STEPS
        return self.zone

    def unsettle(self) -> None:
        """Ask for a spell under K0."""
        self.settling = CALM_STEPS

    def describe(self, located: Array) -> str:
        """Name the state that is nearest its limit."""
        index = int(self._usage(located).argmax())
        name, error = self._settings.state_name(index), (located - self.reference)[index]
        if self._limit[index] == RUNAWAY:
            return f"{name} has run away, to {error:.3g}"
        place = "past" if abs(error) > self._limit[index] else "near"
        return (
            f"{name} is {error:+.3g} from its setpoint, {place} its state_limit of "
            f"{self._limit[index]:g}"
        )

    def aim(self, setpoint: Array) -> None:
        """Start toward a new setpoint; angles go the short way round."""
        self.setpoint, self._goal, self.travelling = setpoint, self.locate(setpoint), True

    def travel(self, located: Array) -> None:
        """Move the reference a step along the straight line to the setpoint."""
        if self._usage(located).max() > TRAVEL_GATE:
            return
        remaining = self._usage(self._goal).max()
        self.travelling = bool(remaining > TRAVEL)
        if self.travelling:
            self.reference = self.reference + (self._goal - self.reference) * TRAVEL / remaining
        else:
            self.reference = self._goal

    def _usage(self, located: Array) -> Array:
        return np.abs(located - self.reference) / self._limit
