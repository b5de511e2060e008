"""Give the law the policy that the mode calls for: the one on trial, the ladder's top, or K0."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from arslo_ros.control.modes import PLAYS_K0, SETTLES
from arslo_ros.control.proving.ladder import Rung
from arslo_ros.learning.policy import Policy
from arslo_ros.learning.practical.constants import RETURN_STEPS

if TYPE_CHECKING:
    from arslo_ros.control.loop import Loop

__all__ = ["Player"]


class Player:
    """Knows what the law plays, so that a policy that stays keeps the sum of its errors."""

    def __init__(self, loop: "Loop") -> None:
        self._loop = loop
        self._policy: Policy | None = None  # the rung's
        self.on_K0 = False  # which then plays in its place

    def play(self) -> None:
        """Bring the law in line with the mode."""
        loop = self._loop
        trial, policy, on_K0 = loop.referee.trial, self._rung.policy, loop.mode in PLAYS_K0
        loop.law.prepared = 0
        if on_K0:
            K0, runaway = loop.ladder.last_resort(), loop.disturbance.runaway
            loop.law.play(K0 if runaway is None else K0.reversed_along(runaway))
        elif not self._plays(policy):
            returning = self.on_K0 and loop.refereed and loop.mode not in SETTLES
            if returning:
                loop.referee.forget_swings()
            loop.law.play(policy, trial.entry if trial else RETURN_STEPS * returning)
        self._policy, self.on_K0 = policy, on_K0

    def keep_top(self) -> None:
        """Let the policy that has just been proven go on as it is."""
        self._policy, self.on_K0 = self._loop.ladder.top.policy, False

    @property
    def margins(self) -> dict[str, Any] | None:
        """Those of the gain in use, on the model that proposed it."""
        return None if self._loop.mode in PLAYS_K0 else self._rung.margins

    def proven_rungs(self) -> tuple[Rung, ...]:
        """Return the ladder, with the top's feed-forward as it stands now."""
        *lower, top = self._loop.ladder.rungs
        if self._plays(top.policy):
            top = replace(top, policy=self._loop.law.as_played())
        return (*lower, top)

    def _plays(self, policy: Policy) -> bool:
        return self._policy == policy and not self.on_K0

    @property
    def _rung(self) -> Rung:
        trial = self._loop.referee.trial
        return trial.rung if trial else self._loop.ladder.top
