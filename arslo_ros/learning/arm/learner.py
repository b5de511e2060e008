"""Keep an arm's recent motion, and say when a new model of it is worth a trial."""

from collections import deque
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from arslo_ros.law.arm.model import Arm
from arslo_ros.law.arm.motion import Motion, spacing_of
from arslo_ros.law.policy import Policy
from arslo_ros.learning.arm.activity import Activity
from arslo_ros.learning.arm.fit import fit_arm
from arslo_ros.learning.clock import Clock
from arslo_ros.learning.tuning import News, Solve, SolveOutcome, Terms

__all__ = ["ArmLearner"]


@dataclass(frozen=True)
class ArmLearnerRules:
    """When a model is fitted, and when it is proposed. Times count only motion."""

    run: float = 4.0  # seconds in one run of samples, at most
    memory: float = 48.0  # seconds of them that are kept
    first: float = 4.0  # seconds before the first fit, and between two
    growth: float = 0.3  # of the motion so far, between two fits, up to that of the memory
    better: float = 0.97  # of what the model in use leaves, under which a new one is proposed
    anew: float = 0.5  # the same, under which the errors so far say nothing of those to come


RULES = ArmLearnerRules()
_SHORTEST_RUN = 30  # samples, which hold the longest lead and one stretch


class ArmLearner:
    """Its data are a bounded window, so that a model follows wear and a new job."""

    def __init__(self, arm: Arm, period: float, clock: Clock, *, keeps_all: bool = False) -> None:
        self.arm = arm
        self._period = period
        self._clock = clock
        self._keeps_all = keeps_all
        self.activity = Activity(arm)
        self._spacing = spacing_of(period)
        self._runs: deque[Motion] = deque()
        self._open: list[Motion] = []
        self._kept = 0  # samples in the runs
        self._moved = self._fitted = 0.0  # seconds of motion: in all, and at the last fit
        self._is_anew = False

    def take(self, sample: Motion, is_first: bool) -> None:
        """Take in a sample, which `is_first` if it does not follow the last one."""
        if is_first or len(self._open) * self._spacing >= RULES.run:
            self.cut()
        self._open.append(sample)
        if np.count_nonzero(sample.direction):
            self._moved += self._spacing

    def cut(self) -> None:
        """End the run of samples. One with no motion is dropped."""
        if run := self._open_run():
            self._runs.append(run)
            self._kept += len(run.q)
        self._open = []
        while self._kept * self._spacing > RULES.memory and not self._keeps_all:
            self._kept -= len(self._runs.popleft().q)

    @property
    def runs(self) -> list[Motion]:
        """The unbroken runs of samples that are kept."""
        return [*self._runs, *filter(None, [self._open_run()])]

    @property
    def is_due(self) -> bool:
        """Whether there is enough new motion for a fit."""
        wait = max(RULES.first, RULES.growth * min(self._fitted, RULES.memory))
        return self._moved >= self._fitted + wait

    def request(self, policy: Policy) -> Solve:
        """Return the fit, as a solve that may propose `policy` with a new model."""
        self._fitted = self._moved
        fade = self._clock.samples(self._clock.scales.settling)
        return partial(_propose, self.arm, self._period, self.runs, policy, Terms(2 * fade, fade))

    def adopt(self, outcome: SolveOutcome) -> None:
        """Take in what a fit found."""
        self._is_anew = outcome.forget

    def hear(self, news: News) -> bool:
        """Take in the end of a model's trial, and say whether the gain must be learned anew."""
        return news is News.VALIDATED and self._is_anew

    def _open_run(self) -> Motion | None:
        if len(self._open) < _SHORTEST_RUN:
            return None
        run = Motion(*map(np.array, zip(*self._open, strict=True)))
        return run if run.direction.any() else None


def _propose(
    arm: Arm, period: float, runs: list[Motion], policy: Policy, terms: Terms
) -> SolveOutcome:
    found = fit_arm(arm, period, runs, policy.arm or arm.today)
    if found is None:
        return SolveOutcome("too little continuous motion for a model of the arm")
    details = {"feed_forward": {"unexplained": found.left, "lead": found.model.lead}}
    if not found.left < RULES.better:
        return SolveOutcome(
            "no model explains the arm's motion better than the one in use", details=details
        )
    policy = replace(policy, feed_forward=policy.feed_forward.without_bias(), arm=found.model)
    reason = f"a new model of the arm cuts the prediction error to {found.left:.1%} of what it was"
    return SolveOutcome(reason, policy, terms, found.left < RULES.anew, details)
