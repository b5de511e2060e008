"""Watch the error against `state_limit` and the law's threshold, and say when it has settled."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.findings import Finding, Kind
from arslo_ros.learning.clock import Clock
from arslo_ros.settings.model import LearnerSettings

__all__ = ["RUNAWAY", "LimitMonitor", "Zone", "limits_of"]

RUNAWAY = 1e60  # stands in for a missing limit, so that no square overflows
_SIGN_HINT = (
    "if K0 never stabilised the plant, its sign is the likely cause: the law here is u = K x, "
    "so negate a gain from python-control or MATLAB"
)


@dataclass(frozen=True)
class LimitRules:
    """Shares of `state_limit`."""

    large: float = 0.35  # an error that is worth a closer look, and the least threshold
    near: float = 0.8  # where noise and trials end
    brink: float = 0.9  # where the validated gain has had its chance
    threshold: float = 1.5  # times an error's recent peak, which ends a trial at once
    room: float = 0.25  # of the way from that peak to the limit, at most: a fall needs the rest


RULES = LimitRules()


class Zone(IntEnum):
    """Where the state is."""

    CLEAR = 0
    NEAR = 1
    VERY_NEAR = 2
    PAST = 3


def _zone_of(used: float) -> Zone:
    if used > 1:
        return Zone.PAST
    if used >= RULES.brink:
        return Zone.VERY_NEAR
    return Zone.NEAR if used >= RULES.near else Zone.CLEAR


def limits_of(settings: LearnerSettings) -> Array:
    """Return each state's `state_limit`."""
    given = settings.state_limit or [None] * settings.n
    return np.minimum([each or RUNAWAY for each in given], RUNAWAY)


class LimitMonitor:
    """Knows the zone of the last error, and counts down a fallback."""

    def __init__(self, settings: LearnerSettings, clock: Clock) -> None:
        self._settings = settings
        self.limit = limits_of(settings)
        self._weights = (RULES.large * self.limit) ** -2
        self._low, self._high = (side - settings.setpoint for side in settings.state_range())
        self.bounded = bool(np.isfinite([self._low, self._high]).any())
        self._calm = clock.steps(clock.scales.settling)
        # The swings of one excursion are one finding. The paper's tuning counts each.
        self._apart = self._calm // 2 if settings.tuning == "practical" else 1
        self.zone = Zone.CLEAR
        self.settling = 0  # clear steps that are still needed
        self._clear = self._apart  # clear steps so far, while settling

    def is_small(self, error: Array) -> bool:
        """Say, quickly, whether the error is finite and under every threshold."""
        return bool((error * error).dot(self._weights) < 1)

    def threshold(self, peaks: Array | None = None) -> Array:
        """Return the errors at which to give up a gain, which is to stay near these `peaks`."""
        near = RULES.near * self.limit
        if peaks is None:
            return near
        past = np.minimum(RULES.threshold * peaks, peaks + RULES.room * (self.limit - peaks))
        return np.clip(past, RULES.large * self.limit, near)

    def breach(self, x: Array) -> str | None:
        """Say why, if a located state is outside `state_min` and `state_max`."""
        if not np.count_nonzero(np.minimum(np.maximum(x, self._low), self._high) - x):
            return None
        return self._settings.out_of_bounds(x + self._settings.setpoint)

    def unsettle(self, *, excused: bool = False) -> None:
        """Wait for calm anew. If K0 is `excused`, the swing under way is not its doing."""
        self.settling = self._calm
        if excused:
            self._clear = 0

    def check(
        self, error: Array, threshold: Array, *, is_first: bool = False, is_untested: bool = False
    ) -> Finding | None:
        """Take in a finite error. Call this at every step while `settling`.

        It `is_first` at a start, and K0 `is_untested` until a gain has been learned under it.
        """
        before = self.zone
        was_calm = self._clear >= self._apart
        sizes = np.abs(error)
        used = float((sizes / self.limit).max())
        self.zone = _zone_of(used)
        self.settling = self._calm if self.zone else max(self.settling - 1, 0)
        self._clear = 0 if self.zone else self._clear + 1
        if self.zone is Zone.PAST:
            cause = "it was there before control began" if is_first else _SIGN_HINT
            hint = f"; {cause}" if is_first or is_untested else ""
            return Finding(Kind.PAST_LIMIT, self.describe(error) + hint, not is_first)
        if self.zone and is_first:
            return Finding(Kind.INTERRUPT, self.describe(error))
        if self.zone and was_calm:
            return Finding(Kind.NEAR_LIMIT, self.describe(error))
        if self.zone is Zone.VERY_NEAR and before < Zone.VERY_NEAR:
            return Finding(
                Kind.VERY_NEAR_LIMIT,
                f"the gain does not bring the state back: {self.describe(error)}",
            )
        if not self.zone and (sizes >= threshold).any():
            return Finding(Kind.PAST_THRESHOLD, self.describe(error, threshold), used * self.limit)
        return None

    def describe(self, error: Array, threshold: Array | None = None) -> str:
        """Name the state that is nearest its limit, or its `threshold`."""
        index = int((np.abs(error) / (self.limit if threshold is None else threshold)).argmax())
        name = self._settings.state_name(index)
        limit = self.limit[index]
        if limit == RUNAWAY:
            return f"{name} has run away, to {error[index]:.3g}"
        place = ("on its way to", "near", "near", "past")[self.zone]
        distance = f"{error[index]:+.3g} from its reference"
        return f"{name} is {distance}, {place} its state_limit of {limit:g}"
