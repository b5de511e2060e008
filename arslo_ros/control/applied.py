"""The law that applies now, with its memory."""

from dataclasses import replace

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.arm.model import Arm
from arslo_ros.law.arm.term import ArmTerm
from arslo_ros.law.building import law_of
from arslo_ros.law.memory import Memory
from arslo_ros.law.policy import Policy
from arslo_ros.law.step import as_it_stands, change_policy, restart, take_over
from arslo_ros.lqr.history import history_of
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Applied"]


class Applied:
    """Builds a `Law` from the settings and a policy, and hands its memory on to the next."""

    def __init__(
        self, settings: LearnerSettings, policy: Policy, arm: Arm | None, history: int = 0
    ) -> None:
        self.law = law_of(settings, policy, arm)
        unknown = np.nan if settings.interface == "position" else 0.0
        term = ArmTerm(arm, settings.period) if arm else None
        last = np.add(settings.safe_command, unknown)
        self.memory = Memory(settings.n, settings.m, history, last, term)
        self.offset = np.zeros(settings.m)

    def renewed(self, settings: LearnerSettings, history: int) -> "Applied":
        """Return the same policy under new settings, with room for `history` past steps."""
        given = history_of(self.policy.K, settings.n)
        renewed = Applied(settings, self.policy, self.law.arm, max(history, given))
        renewed.memory.last, renewed.memory.smoother = self.memory.last, self.memory.smoother
        renewed.memory.stay = self.memory.stay
        restart(renewed.law, renewed.memory, self.memory.reference.state, self.memory.reference)
        return renewed

    @property
    def policy(self) -> Policy:
        """That of the law."""
        return self.law.policy

    @property
    def offset(self) -> Array:
        """What the integral action adds to the command."""
        return self.memory.integrator.offset

    @offset.setter
    def offset(self, value: Array) -> None:
        take_over(self.law, self.memory, value)

    @property
    def as_it_stands(self) -> Policy:
        """The policy, with what its integral action has added."""
        return as_it_stands(self.law, self.memory)

    def pulls(self, least: list[float]) -> bool:
        """Say whether a command of the last step was this far from what its reference needed."""
        return bool((np.abs(self.memory.newest()[: len(least)]) > least).any())

    def apply(self, policy: Policy, fade: int) -> None:
        """Go over to `policy` in `fade` steps."""
        self.law = change_policy(self.law, self.memory, policy, fade)

    def unwind(self, offset: Array) -> None:
        """Go back to an earlier `offset`, where that is smaller."""
        self.law = replace(self.law, leaving=None, fade=0)
        is_smaller = (np.abs(offset) < np.abs(self.offset)) & bool(self.policy.integral)
        self.offset = np.where(is_smaller, offset, self.offset)
