"""Where the reference sets off from, so that a start or a stiffer gain snatches at nothing."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.policy import Policy
from arslo_ros.learning.clock import Clock
from arslo_ros.lqr.history import over_lags
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Start"]


@dataclass(frozen=True)
class StartRules:
    """The constants of a start. Distances are shares of `state_limit`."""

    gentle: float = 0.06  # an error from which a gain may take over with no ramp


RULES = StartRules()


class Start:
    """Knows which poses the machine can rest in."""

    def __init__(self, settings: LearnerSettings, clock: Clock, limit: Array) -> None:
        self._limit = limit
        self._excitation = settings.excitation
        joints = len(settings.positions) or settings.n / 2
        self.is_direct = joints <= settings.m and not settings.leans
        names = map(settings.state_name, range(settings.n))
        is_process = settings.n <= settings.m and not any("position" in name for name in names)
        self._may_be_far = np.isfinite(settings.state_range()).all(axis=0) | is_process
        self._has_ramps = settings.tuning == "practical"
        self.fade = clock.steps(clock.scales.moment)
        self._relenting = clock.steps(clock.scales.patience)
        self._waited = 0

    def allows(self, error: Array) -> bool:
        """Say whether a first state may be approached from, though nobody has vouched for it.

        A joint far from its setpoint, with no declared bounds, more likely shows a mistake.
        """
        return bool(((np.abs(error) <= self._limit) | self._may_be_far).all())

    def eases_in(self, error: Array) -> bool:
        """Say whether a controller that has learned nothing ramps in from this first error."""
        return self.is_direct and self._has_ramps and self.allows(error)

    def pose(
        self, x: Array, reference: Array, policy: Policy, *, moving: bool, is_behind: bool
    ) -> Array | None:
        """Return the pose to set off from, unless the gap is small and the gain is soft.

        Only a pose that can rest will do: a pendulum that is asked to lean runs away.
        """
        self._waited = 0
        if not (policy.integral or (self.is_direct and self._has_ramps)):
            return None
        base = reference if moving else 0 * reference
        pose = base + policy.integral.curable @ (x - base) if policy.integral else x
        gap = pose - reference
        is_far = (np.abs(gap) > RULES.gentle * self._limit).any()
        pull = np.abs(over_lags(policy.K, len(x))[0] @ gap)
        is_stiff = policy.integral is not None and (pull > self._excitation).any()
        return pose if is_behind or is_far or is_stiff else None

    def is_gentle(self, error: Array, policy: Policy) -> bool:
        """Say whether a stiff gain can take over: what no ramp takes up must be small by then."""
        if self.is_direct or not policy.integral:
            return True
        self._waited += 1
        rest = np.abs(error - policy.integral.curable @ error)
        allowed = RULES.gentle * (1 + self._waited / self._relenting)
        return bool((rest < allowed * self._limit).all())
