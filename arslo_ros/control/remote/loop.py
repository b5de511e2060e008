"""The controller's loop when its law runs elsewhere, as in ros2_control's real-time loop.

The monitors, the trials and the learner take the exact samples of that law, a little late. What the
supervisor decides goes back as an `Order`, and the noise goes back ahead of its time.
"""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.deployed.export import stages_of
from arslo_ros.control.guide import Guide
from arslo_ros.control.journal import Journal
from arslo_ros.control.loop import Loop
from arslo_ros.control.modes import Mode
from arslo_ros.control.monitors import limits
from arslo_ros.law.deployed.program import Order, Stage
from arslo_ros.law.reference import Reference
from arslo_ros.law.step import follow_along
from arslo_ros.learning.clock import Clock
from arslo_ros.learning.learner import Learner
from arslo_ros.settings.model import LearnerSettings

__all__ = ["RemoteLoop"]


class _GivenReference(Guide):
    """The reference is the one that the law has followed, so it neither waits nor approaches."""

    def lead(self, x: Array, step: int, *, lagging: bool = True, blocked: bool = False) -> None:
        self._point = self._goal = self.locate(self.setpoint)
        self._publish(self._goal)

    def set_off(self, pose: Array, *, moving: bool) -> None:
        pass


class RemoteLoop(Loop):
    """A step takes the command that was `sent`, and leaves the `noise` that it would have added."""

    def __init__(self, settings: LearnerSettings, journal: Journal, learner: Learner) -> None:
        super().__init__(settings, journal, learner)
        self.guide = _GivenReference(settings, self._limit, Clock.of(settings))
        self.sent = np.zeros(settings.m)
        self.noise: Array | None = None

    def equip(self, settings: LearnerSettings, learner: Learner) -> None:
        """An arm behind a trajectory controller has a job, so it is not shaken while it rests."""
        super().equip(settings, learner)
        if learner.arm:
            learner.arm.activity.has_job = True

    def skip(self, gap: float | None = None) -> None:
        """After lost samples the machine may be anywhere on its path, which is no outlier."""
        super().skip(gap)
        if self.watch:
            self.watch.outliers.restart()

    def order(self) -> Order:
        """Return what is to apply now, and what it is to fall back to."""
        law, supervisor = self.applied.law, self.supervisor
        history = supervisor.history
        is_trial = supervisor.mode is Mode.TRIAL
        validated = stages_of(history, self._limit)
        # At the usual threshold the supervisor only ends the noise, and keeps the gain.
        is_usual = not is_trial and (law.threshold == limits.RULES.near * self._limit).all()
        first = Stage(law.policy, validated[0].threshold if is_usual else law.threshold)
        is_provisional = is_trial or supervisor.gain is history.limp
        is_K0 = not history.learned or supervisor.gain in (history.fallback, history.today)
        lower = validated if is_provisional else () if is_K0 else validated[-1:]
        return Order(
            stages=(first, *lower),
            fade=law.fade,
            is_provisional=is_provisional,
            integrates=law.integrates,
            adapts=law.adapts,
            stops=supervisor.mode is Mode.STOPPED or bool(self.gate.stuck),
        )

    def _command(self, x: Array, reference: Reference, noise: Array | None) -> Array:
        self.noise = noise
        follow_along(self.applied.law, self.applied.memory, x, reference, self.sent, is_ours=True)
        return self.sent
