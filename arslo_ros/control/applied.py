"""The law that applies now, with its memory."""

from dataclasses import replace

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.data import Law
from arslo_ros.law.memory import Memory
from arslo_ros.law.policy import LinearPolicy
from arslo_ros.law.step import holding_command, restart, take_over
from arslo_ros.lqr.history import history_of
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Applied"]


class Applied:
    """Builds a `Law` from the settings and a policy, and hands its memory on to the next."""

    def __init__(self, settings: LearnerSettings, policy: LinearPolicy, history: int) -> None:
        lowest, highest = settings.command_range()
        rates = np.array([rate or np.inf for rate in settings.input_rate_limit or [None]])
        self.policy = policy
        self.law = Law(
            period=settings.period,
            policy=policy,
            trim=np.array(settings.trim),
            lowest=lowest,
            highest=highest,
            largest_change=rates * settings.period if np.isfinite(rates).any() else None,
            threshold=np.full(settings.n, np.inf),
            Q=np.array(settings.state_cost),
        )
        self._safe = np.array(settings.safe_command)
        self._is_safe_holding = settings.safe_holding
        self.memory = Memory(settings.n, settings.m, history, self._safe)
        self.offset = np.zeros(settings.m)

    def renewed(self, settings: LearnerSettings, history: int) -> "Applied":
        """Return the same policy under new settings, with room for `history` past steps."""
        given = history_of(self.policy.K, settings.n)
        renewed = Applied(settings, self.policy, max(history, given))
        renewed.memory.last = self.memory.last
        restart(renewed.law, renewed.memory, self.memory.reference.state, self.memory.reference)
        return renewed

    @property
    def offset(self) -> Array:
        """What the integral action adds to the command."""
        return self.memory.integrator.offset

    @offset.setter
    def offset(self, value: Array) -> None:
        take_over(self.law, self.memory, value)

    @property
    def as_it_stands(self) -> LinearPolicy:
        """The policy, with what its integral action has added."""
        if not self.offset.any():
            return self.policy
        return replace(self.policy, feed_forward=self.policy.feed_forward.plus(self.offset))

    @property
    def safe_command(self) -> Array:
        """The configured safe command, or the one that holds the reference at rest."""
        if self._is_safe_holding:
            return holding_command(self.law, self.memory.reference.state)
        return self._safe.copy()

    def pulls(self, least: list[float]) -> bool:
        """Say whether a command of the last step was this far from what its reference needed."""
        return bool((np.abs(self.memory.newest()[: len(least)]) > least).any())

    def send_safe(self) -> Array:
        """Return the safe command, which goes out at once whatever the rate limit."""
        self.memory.last = self.safe_command
        return self.memory.last.copy()

    def apply(self, policy: LinearPolicy, fade: int) -> None:
        """Go over to `policy` in `fade` steps."""
        leaving = self.as_it_stands if fade else None
        self.policy = policy
        self.law = replace(self.law, policy=policy, leaving=leaving, fade=fade)
        self.offset = np.zeros_like(self.offset)

    def unwind(self, offset: Array) -> None:
        """Go back to an earlier `offset`, where that is smaller."""
        self.law = replace(self.law, leaving=None, fade=0)
        self.offset = np.where(np.abs(offset) < np.abs(self.offset), offset, self.offset)
