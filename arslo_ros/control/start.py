"""Set the reference off from where the machine is, so that a start snatches at nothing."""

from typing import TYPE_CHECKING

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.samples import require_finite
from arslo_ros.learning.practical.constants import GENTLE, RELENTING

if TYPE_CHECKING:
    from arslo_ros.control.loop import Loop

__all__ = ["Start"]

SMALL_GAP = 0.05  # of a limit: the gain may close this by itself, if that is no strain


class Start:
    """Knows whether the next step is a first one, or the first after K0."""

    def __init__(self, loop: "Loop") -> None:
        self._loop = loop
        self.is_direct = loop.settings.n <= 2 * loop.settings.m  # each position has an input
        self.arriving = True  # the next state is none of this controller's doing
        self.from_anywhere = False  # and it may be past a limit, as the reference will go to it
        self._waited = 0  # steps for a gentle return
        self.returning = False  # from K0, whose error is too large for a stiffer gain

    def meet(self, x: Array) -> None:
        """Take the state of a first step."""
        loop, reference = self._loop, self._loop.reference
        require_finite(x, loop.settings.state_name)
        if reference.travelling:
            reference.travel(x, loop.steps)
        if self.from_anywhere or (np.abs(x - reference.now) <= loop.limits.limit).all():
            self._anchor(x, moving=False)
        self.from_anywhere = self.returning = False

    def set_off(self, x: Array, *, moving: bool) -> None:
        """The same while in control. A machine that is `moving` keeps its reference's speed."""
        loop, reference = self._loop, self._loop.reference
        require_finite(x, loop.settings.state_name)
        self.returning, self._waited, before = False, 0, reference.now
        self._anchor(x, moving=moving)
        if reference.now is not before:
            loop.skip()
            loop.law.begin_at(x - reference.now, reference.now)
        elif reference.travelling:
            reference.travel(x, loop.steps)

    def is_gentle(self, error: Array) -> bool:
        """Say whether a stiff gain can take over: what no ramp takes up must be small by then."""
        loop = self._loop
        integral = loop.ladder.top.policy.integral
        if self.is_direct or not integral:
            return True
        self._waited += 1
        rest = np.abs(error - integral.curable @ error)
        return bool((rest < GENTLE * (1 + self._waited / RELENTING) * loop.limits.limit).all())

    def _anchor(self, x: Array, *, moving: bool) -> None:
        """Only a pose that can rest will do: a pendulum that is asked to lean runs away."""
        loop, reference = self._loop, self._loop.reference
        integral, base = loop.ladder.top.policy.integral, reference.now * moving
        if not (loop.refereed and (integral or self.is_direct)):
            return
        pose = base + integral.curable @ (x - base) if integral else x
        gap = pose - reference.now
        is_far = (np.abs(gap) > SMALL_GAP * loop.limits.limit).any()
        # A stream went on during a break.
        is_behind = reference.approaching and not moving and loop.has_commanded
        if is_far or is_behind or loop.law.strains(loop.ladder.top.policy, gap).any():
            reference.set_off_from(pose, moving=moving)
