"""Where the reference sets off from, so that a start or a stiffer gain snatches at nothing."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.policy import LinearPolicy
from arslo_ros.learning.clock import Clock
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Start"]


@dataclass(frozen=True)
class Rules:
    """The constants of a start. Distances are shares of `state_limit`."""

    small_gap: float = 0.05  # K0 may close this by itself
    fade: float = 0.5  # seconds in which a learned gain takes over from K0
    gentle: float = 0.08  # the speed or lean up to which it does, with too few inputs for a ramp
    relenting: float = 4.0  # seconds in which that grows by as much again


RULES = Rules()


class Start:
    """Knows which poses the machine can rest in."""

    def __init__(self, settings: LearnerSettings, clock: Clock, limit: Array) -> None:
        self._limit = limit
        joints = len(settings.positions) or settings.n / 2
        self.is_direct = joints <= settings.m and settings.n <= 2 * settings.m
        is_process = settings.n <= settings.m and not settings.positions
        self._may_be_far = np.isfinite(settings.state_range()).all(axis=0) | is_process
        self._has_ramps = settings.tuning == "practical"
        self.fade = clock.steps(RULES.fade)
        self._relenting = clock.steps(RULES.relenting)
        self._waited = 0

    def allows(self, error: Array) -> bool:
        """Say whether a first state may be approached from, though nobody has vouched for it.

        A joint far from its setpoint, with no declared bounds, more likely shows a mistake.
        """
        return bool(((np.abs(error) <= self._limit) | self._may_be_far).all())

    def eases_in(self, error: Array) -> bool:
        """Say whether a controller that has learned nothing ramps in from this first error."""
        return self.is_direct and self._has_ramps and self.allows(error)

    def pose(self, x: Array, base: Array, policy: LinearPolicy) -> Array | None:
        """Return the nearest pose that can rest: a pendulum that is asked to lean runs away."""
        self._waited = 0
        if policy.integral:
            return base + policy.integral.curable @ (x - base)
        return x if self.is_direct else None

    def needs_ramp(self, gap: Array, policy: LinearPolicy) -> bool:
        """Say whether a gap is too large for the gain alone. For a learned gain, any is."""
        return bool(policy.integral or (np.abs(gap) > RULES.small_gap * self._limit).any())

    def is_gentle(self, error: Array, policy: LinearPolicy) -> bool:
        """Say whether a stiff gain can take over: what no ramp takes up must be small by then."""
        if self.is_direct or not policy.integral:
            return True
        self._waited += 1
        rest = np.abs(error - policy.integral.curable @ error)
        allowed = RULES.gentle * (1 + self._waited / self._relenting)
        return bool((rest < allowed * self._limit).all())
