"""The only owner of the mode and of the validated gains. It does what `responses` says."""

import math
from dataclasses import dataclass, replace

import numpy as np

from arslo_ros.control.findings import LASTING, Finding, Kind, Swings
from arslo_ros.control.gains import Gain, History
from arslo_ros.control.modes import FROZEN, ON_K0, Mode
from arslo_ros.control.responses import Action, When, mode_after, response_to
from arslo_ros.law.policy import Policy
from arslo_ros.learning.clock import Clock
from arslo_ros.learning.events import Report
from arslo_ros.learning.tuning import News
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Supervisor"]


@dataclass(frozen=True)
class SupervisorRules:
    """The supervisor's constants."""

    softest: float = 0.25  # of a row of K0, which is halved when its command oscillates


RULES = SupervisorRules()


class Supervisor:
    """Takes findings, and says which gain applies.

    Attributes:
        faults: The lasting findings that hold now.
        stop: Why it has stopped, while it has.
        standing: The operator's `FREEZE` or `FALL_BACK` that a stop has covered, if any.
    """

    def __init__(
        self, settings: LearnerSettings, K0: Policy, history: History | None, report: Report
    ) -> None:
        self._K0 = K0
        self._report = report
        self._tries = settings.tuning == "practical"
        clock = Clock.of(settings)
        history = history or History((Gain(K0),))
        self._acquittal = clock.steps(clock.scales.settling)  # a fault begins before it shows
        self._leans = settings.leans  # half of K0 might let it fall
        self.mode = Mode.EXPLORING
        self.history = history
        self.faults: dict[Kind, Finding] = {}
        self.stop: Finding | None = None
        self.standing: Kind | None = None
        self._candidate: Gain | None = None
        self._K0_on_trial = history.top
        self._given_up = (-math.inf, history)  # the step at which gains last were, and all before

    @property
    def gain(self) -> Gain:
        """The gain that applies."""
        if self._candidate:
            return self._candidate
        if (block := self.faults.get(Kind.BLOCKED)) and block.value.is_passive:
            return self.history.limp
        if self.mode in ON_K0:
            return self.history.today if self.mode is Mode.HELD else self.history.fallback
        timing = self.faults.get(Kind.LOST_TIMING)
        return self.history.bearing(timing.value) if timing else self.history.top

    @property
    def order(self) -> Kind | None:
        """The operator's `FREEZE` or `FALL_BACK` that stands, if any."""
        if self.mode is Mode.STOPPED:
            return self.standing
        if self.mode is Mode.HELD:
            return Kind.FALL_BACK
        return Kind.FREEZE if self.mode in FROZEN else None

    def refresh(self, policy: Policy) -> None:
        """Keep the newest validated policy as its integral action has left it."""
        self.history = self.history.with_top(policy=policy)

    def handle(self, finding: Finding, step: int) -> list[News]:
        """Act on a finding, and return what the learner must hear of it."""
        if finding.over:
            self.faults.pop(finding.kind, None)
            return (
                [] if self.faults else self.handle(Finding(Kind.FAULTS_OVER, finding.reason), step)
            )
        row = response_to(finding.kind, self.mode, self._facts(finding))
        if finding.kind in LASTING:
            self.faults[finding.kind] = finding
        if row.after is Mode.STOPPED and not self.stop:
            self.stop, self.standing = finding, self.order
        self.mode = mode_after(row, self.mode)
        news = self._act(row.action, finding, step)
        if finding.kind is Kind.OSCILLATION and row.action is not Action.HALVE_K0 and news:
            news.append(News.OSCILLATED)
        if self._candidate and self.mode is not Mode.TRIAL:
            self._candidate = None
            news += self._rolled_back(f"the trial was cut short: {finding.reason}", News.WITHDRAWN)
        if self.stop and self.mode is not Mode.STOPPED:
            self.stop = None
            if finding.kind is Kind.CLEAR and self.standing:
                news += self.handle(Finding(self.standing, finding.reason), step)
        if self.faults and self.mode is Mode.EXPLORING:
            news += self.handle(next(iter(self.faults.values())), step)
        return news

    def _facts(self, finding: Finding) -> set[When]:
        is_K0 = self.mode in ON_K0 or not self.history.learned
        swings = finding.value if finding.kind is Kind.OSCILLATION else Swings((), False)
        facts = {
            When.LEARNED: not is_K0,
            When.BLAMED: not (is_K0 or self.faults),
            When.STANDBY: is_K0 and bool(self.history.learned or self.history.spare),
            When.BLOCKED: Kind.BLOCKED in self.faults,
            When.MILD: swings.are_mild and not is_K0,
            When.COMMANDS: bool(swings.commands) and not self._leans,
            When.NO_TRIALS: not self._tries,
        }
        return {fact for fact, holds in facts.items() if holds}

    def _act(self, action: Action, finding: Finding, step: int) -> list[News]:
        history, reason = self.history, finding.reason
        match action:
            case Action.TRY:
                self._candidate = finding.value
            case Action.TRY_K0:
                self._candidate = self._K0_on_trial = Gain(
                    replace(self._K0, arm=history.top.policy.arm)
                )
                self._tell("warning", f"{reason}, so K0 goes on trial")
            case Action.VALIDATE:
                return self._validate(finding)
            case Action.REJECT:
                was_K0 = self._candidate is self._K0_on_trial
                self._candidate = None
                name, news = ("K0", News.WITHDRAWN) if was_K0 else ("the gain", News.ROLLED_BACK)
                return self._rolled_back(f"{name} failed its trial: {reason}", news)
            case Action.ADOPT:
                self.history = history.plus(finding.value, keep=False)
                return [News.VALIDATED]
            case Action.CONFIRM:
                self.history = history.with_top(tried=True)
            case Action.STEP_DOWN if finding.kind is Kind.REVERT:
                self.history = history.less(1)
                self.standing = self.standing or Kind.FREEZE
                return self._rolled_back(reason, News.WITHDRAWN)
            case Action.STEP_DOWN:
                return self._give_up(1, reason, step)
            case Action.HALF_DOWN:
                return self._give_up(len(history.gains) // 2, reason, step)
            case Action.ABANDON:
                reason = f"the gain does worse than K0 did: {reason}"
                return self._give_up(history.learned, reason, step)
            case Action.WARM_UP:
                self.history = history.less(history.learned)
                return [News.NEAR_LIMIT]
            case Action.FORGET:
                self._candidate = None
                self.history = History((history.fallback,)) if history.learned else history
                self._tell("changed", reason)
                return [News.CHANGED]
            case Action.RECALL:
                self.history = history.plus(history.spare) if history.spare else history
                self._tell("warning", f"{reason}; K0 does worse than the gain learned before")
            case Action.RESTORE if step - self._given_up[0] <= self._acquittal:
                self.history = self._given_up[1]
                self._given_up = (-math.inf, history)
                self._tell("warning", "the gain before was not to blame, so it is back in use")
            case Action.HALVE_K0:
                return self._halve_K0(finding.value.commands, reason)
        return []

    def _validate(self, finding: Finding) -> list[News]:
        assert self._candidate
        gain = self._candidate
        self._candidate = None
        if gain is self._K0_on_trial:
            self.history = History((gain,))
            return self._rolled_back("the learned law does worse than K0 on the same work")
        name = "the gain" if gain.policy.arm is self.history.top.policy.arm else "the model"
        self.history = self.history.plus(gain)
        self._report("proven", f"{name} has passed its trial", cost=finding.value)
        return [News.VALIDATED]

    def _give_up(self, count: int, reason: str, step: int) -> list[News]:
        """What undid one gain may undo those before it, so the next is not trusted yet."""
        self._given_up = (step, self.history)
        self.history = self.history.less(count)
        policy = self.history.top.policy
        policy = replace(policy, feed_forward=policy.feed_forward.without_spring())
        self.history = self.history.with_top(policy=policy, tried=not self.history.learned)
        return self._rolled_back(reason)

    def _halve_K0(self, commands: tuple[int, ...], reason: str) -> list[News]:
        """Friction can keep still a machine whose K0 is unstable, until something shakes it loose.

        Only the commands that swing are halved, so that the other joints still bear their loads.
        """
        now, given = (np.abs(K).sum(axis=1) for K in (self.history.gains[0].policy.K, self._K0.K))
        rows = [row for row in commands if now[row] / 2 >= RULES.softest * given[row]]
        if not rows:
            return []
        self.history = self.history.with_K0_halved(rows)
        return self._rolled_back(f"{reason} under K0, which is halved")

    def _rolled_back(self, reason: str, news: News = News.ROLLED_BACK) -> list[News]:
        self._tell("rolled_back", reason)
        return [news]

    def _tell(self, kind: str, reason: str) -> None:
        gain = self._candidate or self.history.top
        self._report(kind, reason, gain=gain.policy.K.tolist(), margins=gain.margins)
