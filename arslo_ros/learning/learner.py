"""The data and the solve in flight: all that a step does not touch."""

from concurrent.futures import Future
from dataclasses import astuple, replace
from functools import cache
from typing import Any, Protocol

import numpy as np
from threadpoolctl import ThreadpoolController

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.identification.experience import Experience
from arslo_ros.identification.statistics import Statistics
from arslo_ros.law.arm.model import Arm, ArmModel
from arslo_ros.law.arm.motion import Motion
from arslo_ros.law.policy import Policy
from arslo_ros.learning.arm.learner import ArmLearner
from arslo_ros.learning.clock import Clock
from arslo_ros.learning.events import Report
from arslo_ros.learning.practical.schedule import PracticalTuning
from arslo_ros.learning.tuning import News, Situation, Solve, SolveOutcome, Tuning
from arslo_ros.lqr.decimation import compacted, expanded
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Executor", "Learner"]


class Executor(Protocol):
    """Runs solves off the control path. Any `concurrent.futures` executor is one."""

    def submit(self, solve: Solve, /) -> "Future[SolveOutcome]":
        """Start the solve."""


class Learner:
    """Feeds transitions to a tuning, and runs its solves.

    The tuning sees a plant whose period is `decimation` steps. Policies come in and go out at the
    full rate.
    """

    def __init__(
        self,
        settings: LearnerSettings,
        decimation: int,
        executor: Executor | None,
        report: Report,
        arm: Arm | None = None,
    ) -> None:
        clock = Clock.of(settings, decimation)
        self.arm = ArmLearner(arm, settings.period, clock) if arm else None
        self._is_for_arm = False  # the last solve, until its proposal has had a verdict
        self._executor = executor
        self._report = report
        self.solves_inline = executor is None
        self._n = settings.n
        self.decimation = decimation
        K0 = self._compact(np.array(settings.initial_gain))
        slower = {"period": decimation * settings.period, "initial_gain": K0.tolist()}
        self.tuning = _make_tuning(settings.model_copy(update=slower))
        self._nothing = Experience.empty(settings.n, settings.m, self.tuning.lags)
        self.experience = self._nothing
        self.updates = 0
        self.pending: Future[SolveOutcome] | None = None
        self._asks = settings.approve_gains
        self.proposal: SolveOutcome | None = None  # the gain that waits for a person's approval
        self._requested = 0
        self._arm_model: ArmModel | None = None  # the one in use when the solve began
        self._warned: list[str] = []

    @property
    def statistics(self) -> Statistics:
        """The plant's transitions."""
        return self.experience.statistics

    @property
    def has_solved(self) -> bool:
        """Whether a solve waits for `end_solve`."""
        return self.pending is not None and self.pending.done()

    @property
    def is_due(self) -> bool:
        """Whether to solve now, for a gain or for an arm's model."""
        return bool(self.arm and self.arm.is_due) or self.tuning.is_due(self.statistics)

    def see(self, motion: Motion, is_first: bool, *, counts: bool) -> None:
        """Take in an arm's motion, if it `counts`."""
        if self.arm and counts and self.arm.activity.has_job:
            self.arm.take(motion, is_first)
        elif self.arm:
            self.arm.cut()

    def absorb(
        self, states: Array, errors: Array, motion: Array, complete: int, *, watch: bool
    ) -> bool:
        """As `Experience.add`, unless the plant has changed. Say whether it has."""
        if (
            watch
            and complete
            and (change := self.tuning.find_change(self.statistics.columns(states[:complete])))
        ):
            self.hear(News.CHANGED)
            self._report("changed", f"{change}; the gain stays while a new model is learned")
            return True
        self.experience = self.experience.add(states, errors, motion, complete)
        return False

    def hear(self, news: News) -> bool:
        """Pass on what the machine has shown, and say whether the data have been forgotten.

        A solve that did not know of it is dropped.
        """
        was_on_trial = self._is_for_arm and not self.pending and news is not News.CHANGED
        self.pending = None
        if news is not News.DISTURBED:
            self.proposal = None
            self._is_for_arm = False
        if self.arm and was_on_trial and news is not News.DISTURBED:
            if not self.arm.hear(news):
                return False
            news = News.CHANGED
        if forgets := self.tuning.hear(news):
            self.experience = self._nothing
        elif news in (News.ROLLED_BACK, News.WITHDRAWN):
            self.experience = self.experience.under_new_gain()
        return forgets

    def begin_solve(self, policy: Policy, errors: Array, step: int, *, inline: bool) -> None:
        """Start a solve on the data so far, in place of any that is pending."""
        self._is_for_arm = bool(self.arm and self.arm.is_due)
        if self.arm and self._is_for_arm:
            solve = self.arm.request(policy)
        else:
            policy = replace(policy, K=self._compact(policy.K))
            solve = self.tuning.request(Situation(self.experience, policy, errors, step))
        self._requested = step
        self._arm_model = policy.arm
        self.pending = Future()
        if self._executor and not inline:
            try:
                self.pending = self._executor.submit(solve)
            except RuntimeError as error:  # a broken or closed pool
                self.pending.set_exception(error)
            return
        try:
            # BLAS threads gain nothing on small matrices, and stall each other on a busy core.
            with _thread_pools().limit(limits=1):
                self.pending.set_result(solve())
        except (ArithmeticError, ValueError) as error:  # LinAlgError is a ValueError
            self.pending.set_exception(error)

    def end_solve(self) -> SolveOutcome | None:
        """Take in the finished solve, and return it unless it failed or needs approval."""
        assert self.pending is not None
        future = self.pending
        self.pending = None
        try:
            outcome = future.result()
            if outcome.policy:
                _require_finite(outcome.policy)
        except Exception as error:  # whatever befell the solve, the old gain still stands
            reason = f"the solve failed, so the gain stays: {error or type(error).__name__}"
            self._is_for_arm = False
            self._report("failed", reason, requested=self._requested)
            return None
        if self.arm and self._is_for_arm:
            self.arm.adopt(outcome)
            self._is_for_arm = outcome.policy is not None
        else:
            self.tuning.adopt(outcome)
            outcome = self._at_full_rate(outcome)
            if outcome.policy:  # another process returns a copy, which would pass for a new model
                outcome = replace(outcome, policy=replace(outcome.policy, arm=self._arm_model))
            self.experience = self._nothing if outcome.forget else self.experience
        details = outcome.details | {"requested": self._requested}
        if not outcome.policy:
            self._report("refused", outcome.reason, **details)
        elif self._asks:
            self.proposal = outcome
            reason = f"{outcome.reason}, and waits for approval"
            self._report("proposed", reason, proposal=outcome.policy.K.tolist(), **details)
        else:
            self._accept(outcome, details)
        self.report_new_warnings()
        return None if self.proposal else outcome

    def take_proposal(self) -> SolveOutcome | None:
        """Return the gain that waits for approval, as accepted."""
        outcome = self.proposal
        self.proposal = None
        if outcome:
            self._accept(outcome, outcome.details)
        return outcome

    def _compact(self, K: Array) -> Array:
        compact = compacted(K, self._n, self.decimation)
        if compact is None:
            raise ValueError("a gain's history does not fit its decimation")
        return compact

    def _at_full_rate(self, outcome: SolveOutcome) -> SolveOutcome:
        policy, d = outcome.policy, self.decimation
        if policy is None or d == 1:
            return outcome
        integral = policy.integral and replace(policy.integral, steps=d * policy.integral.steps)
        policy = replace(policy, K=expanded(policy.K, self._n, d), integral=integral)
        details = outcome.details | {"trial": d * outcome.details["trial"]}
        return replace(outcome, policy=policy, details=details)

    def _accept(self, outcome: SolveOutcome, details: dict[str, Any]) -> None:
        assert outcome.policy
        self.experience = self.experience.under_new_gain()
        self.updates += 1
        self._report("accepted", outcome.reason, gain=outcome.policy.K.tolist(), **details)

    def report_new_warnings(self) -> None:
        """Raise an event for each warning of the tuning that was not there last time."""
        warnings = self.tuning.status()["warnings"]
        for warning in warnings:
            if warning not in self._warned:
                self._report("warning", warning)
        self._warned = warnings


def _make_tuning(settings: LearnerSettings) -> Tuning:
    if settings.tuning == "practical":
        return PracticalTuning(settings)
    if settings.tuning == "scaled":
        from arslo_ros.learning.scaled import ScaledTuning

        return ScaledTuning(settings)
    from arslo_ros.learning.theory import TheoryTuning

    return TheoryTuning(settings)


def _require_finite(policy: Policy) -> None:
    parts = [policy.K, policy.feed_forward.bias, policy.feed_forward.holding]
    parts += astuple(policy.arm) if policy.arm else ()
    if not all(np.isfinite(part).all() for part in parts):
        raise SolveError("the new gain is not finite")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
