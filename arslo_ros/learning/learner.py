"""The data, the solve in flight and the learned policy: all that a step does not touch."""

from concurrent.futures import Future
from typing import Protocol

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SolveError
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.events import Report
from arslo_ros.learning.policy import Policy
from arslo_ros.learning.practical.schedule import PracticalTuning
from arslo_ros.learning.tuning import Outcome, Situation, Solve, Tuning
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Executor", "Learner"]


class Executor(Protocol):
    """Runs solves off the control path. Any `concurrent.futures` executor is one."""

    def submit(self, solve: Solve, /) -> "Future[Outcome]":
        """Start the solve."""


class Learner:
    """Feeds transitions to a tuning, and keeps the last policy that it accepted."""

    def __init__(
        self, settings: LearnerSettings, executor: Executor | None, report: Report
    ) -> None:
        self._executor, self._report = executor, report
        self._K0 = np.array(settings.initial_gain)
        self.tuning = _make_tuning(settings)
        self.statistics = Statistics.empty(settings.n, settings.m, self.tuning.lags)
        self.policy = Policy.feedback(self._K0)
        self.spare: Policy | None = None
        self.updates = 0
        self.pending: Future[Outcome] | None = None
        self._requested = 0
        self._warned: list[str] = []

    @property
    def on_initial_gain(self) -> bool:
        """Whether the policy's gain is K0."""
        return np.array_equal(self.policy.K, self._K0)

    def initial_policy(self) -> Policy:
        """Return K0 with the learned feed-forward, so that an arm does not drop in a fallback."""
        return self.policy.with_gain(self._K0)

    def absorb(self, rows: Array, complete: int) -> str | None:
        """Add transitions, unless they show that the plant has changed; then say so."""
        change = complete and self.tuning.find_change(self.statistics.columns(rows[:complete]))
        if not change:
            self.statistics = self.statistics.add(rows, complete)
        return change or None

    def begin_solve(self, recent: Array, reference: Array, step: int, *, inline: bool) -> None:
        """Start a solve on the data so far, in place of any that is pending."""
        situation = Situation(self.statistics, self.policy, recent, reference, step, self.spare)
        solve = self.tuning.request(situation)
        self._requested = step
        self.pending = Future()
        if self._executor and not inline:
            try:
                self.pending = self._executor.submit(solve)
            except RuntimeError as error:  # a broken or closed pool
                self.pending.set_exception(error)
            return
        try:
            self.pending.set_result(solve())
        except (ArithmeticError, ValueError) as error:  # LinAlgError is a ValueError
            self.pending.set_exception(error)

    def end_solve(self) -> str | None:
        """Adopt the finished solve. Say why, if it finds that the data refute the policy."""
        assert self.pending is not None
        future, self.pending = self.pending, None
        try:
            outcome = future.result()
            if outcome.policy:
                _require_finite(outcome.policy)
        except Exception as error:  # whatever befell the solve, the old gain still stands
            reason = f"the solve failed, so the gain stays: {error or type(error).__name__}"
            self._report("failed", reason, requested=self._requested)
            return None
        self.tuning.adopt(outcome)
        if outcome.forget:
            self._drop_data()
        details = outcome.details | {"requested": self._requested}
        if outcome.policy:
            self.policy = outcome.policy
            self.updates += 1
            self._report("accepted", outcome.reason, gain=self.policy.K.tolist(), **details)
        else:
            self._report("refused", outcome.reason, **details)
        if not self.tuning.warming:
            self.spare = None
        self.report_new_warnings()
        return outcome.reason if outcome.refuted and not self.on_initial_gain else None

    def retreat(self, *, forget: bool, gently: bool = False, keep_spare: bool = True) -> None:
        """Go back to K0 and to warm-up, with the data or without."""
        if not keep_spare:
            self.spare = None
        elif not self.tuning.warming:
            self.spare = self.policy
        self.policy, self.pending = self.initial_policy(), None
        self.tuning.restart(forget=forget, gently=gently)
        if forget:
            self._drop_data()

    def take_learned(self) -> bool:
        """Make the policy a learned one, the spare if need be. Say whether there is any."""
        if self.on_initial_gain and self.spare:
            self.policy, self.spare, self.pending = self.spare, None, None
        return not self.on_initial_gain

    def report_new_warnings(self) -> None:
        """Raise an event for each warning of the tuning that was not there last time."""
        warnings = self.tuning.status()["warnings"]
        for warning in warnings:
            if warning not in self._warned:
                self._report("warning", warning)
        self._warned = warnings

    def _drop_data(self) -> None:
        old = self.statistics
        self.statistics = Statistics.empty(old.n, old.m, old.lags)


def _make_tuning(settings: LearnerSettings) -> Tuning:
    if settings.tuning == "practical":
        return PracticalTuning(settings)
    from arslo_ros.learning.theory import TheoryTuning

    return TheoryTuning(settings)


def _require_finite(policy: Policy) -> None:
    if not all(np.isfinite(part).all() for part in (policy.K, policy.bias, policy.holding)):
        raise SolveError("the new gain is not finite")
