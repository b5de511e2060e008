"""The one loop: a state comes in, limits, referee and learner have their say, a command leaves."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.command.governor import Governor
from arslo_ros.control.command.law import Law
from arslo_ros.control.disturbance import Disturbance
from arslo_ros.control.fallback import Fallback
from arslo_ros.control.limits import LimitWatch
from arslo_ros.control.modes import CHANGES, LEARNS, PLAYS_K0, SETTLES, Cause, Mode, phase_of
from arslo_ros.control.player import Player
from arslo_ros.control.proving.ladder import Ladder, Rung
from arslo_ros.control.proving.referee import Referee, Ruling
from arslo_ros.control.reference import Reference
from arslo_ros.control.samples import require_finite
from arslo_ros.control.start import Start
from arslo_ros.learning.events import Event
from arslo_ros.learning.learner import Executor, Learner
from arslo_ros.learning.policy import Policy
from arslo_ros.learning.practical.constants import AFTERMATH, KNOWING_RUNGS
from arslo_ros.learning.tuning import LONGEST_STRIDE, News, Outcome
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Loop"]


class Loop:
    """Joins the parts of the controller. Only `change` moves its mode."""

    def __init__(
        self,
        settings: LearnerSettings,
        executor: Executor | None,
        on_event: Callable[[Event], object] | None,
    ) -> None:
        self.settings, self._executor, self.on_event = settings, executor, on_event
        self.steps, self._caught_up = 0, -1
        self._every_step = True  # a proof wants each transition before the command
        self._commanding = False  # the last command was ours
        self.has_commanded = False
        self.disturbance = Disturbance(self)
        self.begin_with(self.new_learner())
        self.reference = Reference(settings, self.limits.limit)
        self.law = Law(settings, self.ladder.top.policy, self.learner.tuning.lags)
        self.mode, self._is_settling = Mode.EXPLORING, False
        self.phase = phase_of(self.mode, self.learner.tuning.warming)
        self.report("start", f"starting in {self.phase}", settings=settings.model_dump())
        self.learner.report_new_warnings()

    def new_learner(self) -> Learner:
        """Return a learner that knows nothing."""
        return Learner(self.settings, self._executor, self.report)

    def begin_with(self, learner: Learner, rungs: Sequence[Rung] = ()) -> None:
        """Go on with this learner and these proven policies, or with K0. Then call `change`."""
        settings = self.settings
        K0 = Policy.feedback(np.array(settings.initial_gain), settings.n)
        self.learner, self.ladder = learner, Ladder([*rungs] or [Rung(K0)])
        self.limits = LimitWatch(settings)
        self.referee = Referee(settings, self.ladder, self.limits)
        self.refereed = learner.tuning.tries_gains
        governed = self.refereed and any(settings.state_limit or ())
        self._governor = Governor(self.limits.limit) if governed else None
        self.player = Player(self)
        self.warmup_steps = None if learner.tuning.warming else 0
        self.stop_reason: str | None = None
        self.tripped = False  # control itself led to the stop
        self.before_stop = Mode.EXPLORING
        self.start, self._fallback = Start(self), Fallback(self)
        self.disturbance.forget()

    def step(self, x: Array) -> Array:
        """Return the command for a located state. Raises StateError if that is not finite."""
        reference, limits, start = self.reference, self.limits, self.start
        if self.mode is Mode.STOPPED:
            require_finite(x, self.settings.state_name)
            return self.idle()
        if start.arriving:
            start.meet(x)
        elif start.returning:
            start.set_off(x, moving=True)
        elif reference.travelling:
            reference.travel(x, self.steps, waits=self.disturbance.paused)
        error = x - reference.now
        if start.arriving or self._is_settling or limits.settling or not limits.is_clear(error):
            require_finite(x, self.settings.state_name)
            self._fallback.supervise(error, judged=error)
        if limits.bounded and not self.stop_reason and (reason := limits.breach(x)):
            self.stop(reason, tripped=self.has_commanded)
        if self.stop_reason:
            return self.idle()
        self._commanding = self.has_commanded = True
        self._advance(error)
        command = self.law.command()
        if self.refereed:
            disturbed = self.disturbance.present or self._is_catching_up
            self.obey(self.referee.after_step(self.law, self.mode, disturbed))
        self.steps += 1
        return command

    def idle(self) -> Array:
        """Return the safe command, for a state that is not to be acted on."""
        self.steps += 1
        return self.law.safe_command()

    def observe(self, x: Array, command: Array) -> None:
        """Learn from another controller's finite `command` at a finite, located state."""
        reference = self.reference
        if self.mode is not Mode.STOPPED:
            if self.mode is Mode.TRIAL:
                self.change([Cause.VERDICT], "another controller is commanding")
            if reference.travelling:
                reference.travel(reference.now, self.steps)
            self._fallback.supervise(x - reference.now, judged=np.zeros_like(x))
            self._commanding = False
            self._advance(x - reference.now)
            self.law.note(command)
        self.steps += 1

    def catch_up(self) -> None:
        """Do now the bookkeeping that would delay the next step."""
        if self.mode is Mode.STOPPED or self.start.arriving or self._every_step:
            return
        self._caught_up = self.steps
        if self.learner.has_solved:
            self._end_solve()
        if not self.law.prepared:
            self._look()

    def skip(self) -> None:
        """Make no transition from the last state to the next."""
        self.absorb(judge=False)
        self.law.cut()

    def update(self) -> None:
        """Solve now, inline, unless a gain is on trial."""
        self.absorb(judge=False)
        if self.mode is not Mode.TRIAL and not self.learner.proposal:
            self._begin_solve(inline=True)
            self._end_solve()

    def interrupt(self, reason: str, cause: Cause) -> None:
        """Note that the safe command has gone out."""
        self.skip()
        self.law.safe_command()
        self.limits.unsettle()
        self.start.arriving, self.start.from_anywhere = True, cause is not Cause.INTERRUPT
        self.change([cause], reason)

    def retime(self, period: float) -> None:
        """Go on at another period, with a learner that knows nothing."""
        self.settings = self.settings.model_copy(update={"period": period})
        self.law.pace(self.settings)
        self.learner = self.new_learner()
        self.disturbance.forget()
        self.disturbance.end()

    def approve(self) -> None:
        """Begin the trial of the gain that waits for that."""
        self._adopt(self.learner.take_proposal())

    def revert(self, reason: str) -> None:
        """Go back to the proven gain before the one in use."""
        if self.mode is not Mode.TRIAL:
            self.ladder.step_down()
            self.roll_back(reason, failed=False)

    @property
    def has_learned(self) -> bool:
        """Whether a learned gain has held the machine."""
        return bool(self.ladder.height) and not self.learner.tuning.warming

    @property
    def knows_commands_act(self) -> bool:
        """Also late in warm-up, whose gains are stiff enough to throw a machine that was held."""
        return self.has_learned or self.ladder.height >= KNOWING_RUNGS

    def change(self, causes: Sequence[Cause], reason: str) -> None:
        """Move the mode, and bring the law and the phase in line with all that has been decided."""
        for cause in [*causes, *[Cause.DISTURBANCE] * self.disturbance.present]:
            if cause is Cause.STOP and self.mode is not Mode.STOPPED:
                self.before_stop = self.mode
            self.mode = CHANGES.get((self.mode, cause), self.mode)
        referee, warming = self.referee, self.learner.tuning.warming
        if referee.trial and self.mode is not Mode.TRIAL:
            referee.trial = None
            self.roll_back(f"the trial was cut short: {reason}", failed=False)
        if self.refereed and not referee.trial:
            referee.fence_proven_gain(playing=self.mode is Mode.EXPLORING, warming=warming)
        self._is_settling = self.mode in SETTLES
        self.player.play()
        if self.warmup_steps is None and not warming:
            self.warmup_steps = self.steps
        phase = phase_of(self.mode, warming)
        if phase is not self.phase:
            self.phase = phase
            self.report("phase", reason, phase=str(phase))

    def report(self, kind: str, reason: str, **details: Any) -> None:
        """Raise an event."""
        if self.on_event:
            self.on_event(Event(self.steps, kind, reason, details))

    @property
    def _is_catching_up(self) -> bool:
        """What that costs is no gain's doing, so no gain is tried or condemned for it."""
        is_recent = self.steps < self.reference.came_back + AFTERMATH
        return is_recent and self.has_learned and not self.referee.trial

    def stop(self, reason: str, *, tripped: bool) -> None:
        """Send the safe command from this step on. It has `tripped` if control led there."""
        self.skip()
        self.learner.pending = None
        self.stop_reason, self.tripped = reason, tripped
        self.change([Cause.STOP], reason)

    def _advance(self, error: Array) -> None:
        """Take in the error, and see that the law is ready to answer it."""
        self.law.push(error, self.reference.now)
        # A solve that has ended since `catch_up` waits for the next, as it would delay the command.
        if self._caught_up != self.steps and self.learner.has_solved:
            self._end_solve()
        if not self.law.prepared:
            self._look()

    def _look(self) -> None:
        """Fold in the new transitions, solve if that is due, and prepare the next few steps."""
        learner, tuning = self.learner, self.learner.tuning
        self.absorb(judge=True)
        may_solve = self.mode is Mode.EXPLORING and not (learner.pending or learner.proposal)
        if may_solve and not self._is_catching_up and tuning.is_due(learner.statistics):
            self._begin_solve(inline=False)
            if self._executor is None:
                self._end_solve()
        noise, steps = None, LONGEST_STRIDE
        if self.mode in LEARNS:
            noise, steps = (
                tuning.noise_factor(learner.statistics),
                tuning.stride(learner.statistics),
            )
            if self._governor:
                noise = self._governor.level_for(tuning.noise_pole) * noise
        self.law.prepare(noise, tuning.noise_pole, steps)
        self._every_step = steps == 1 and not self.refereed

    def absorb(self, *, judge: bool) -> None:
        """Pass the steps since the last look to all who learn from them, or `judge` them."""
        errors, nominal, complete = self.law.take()
        if not len(errors):
            return
        disturbance = self.disturbance
        disturbance.mark()
        if self.mode in LEARNS:
            watch = not (disturbance.suspect or self._is_catching_up)
            changed = self.learner.absorb(errors, nominal, complete, watch=watch)
            if changed and self._governor:
                self._governor.begin_again()
        disturbance.left_out += len(errors) * disturbance.present
        if self._commanding and self.refereed:
            n, m = self.settings.n, self.settings.m
            deviations = errors[:, n : 2 * n + m]
            if disturbance.sums or not disturbance.present:
                self.law.integrate(errors, nominal)
            if not disturbance.present:
                if self._governor:
                    self._governor.take(errors[:, :n])
                self.referee.get_used_to(deviations, on_K0=self.player.on_K0)
            if judge:
                self.obey(self.referee.after_block(deviations, on_K0=self.player.on_K0))

    def _begin_solve(self, *, inline: bool) -> None:
        n, m = self.settings.n, self.settings.m
        errors = self.law.errors.recent(n + self.learner.tuning.lags * (n + m)).copy()
        policy = self.ladder.top.policy if self.mode in PLAYS_K0 else self.law.as_played()
        self.learner.begin_solve(policy, errors, self.steps, inline=inline)

    def _end_solve(self) -> None:
        self._adopt(self.learner.end_solve())

    def _adopt(self, outcome: Outcome | None) -> None:
        causes = []
        if outcome and outcome.unfelt and self._governor:
            self._governor.acquit()
        if outcome and outcome.policy:
            rung = Rung(outcome.policy, outcome.details.get("margins"))
            if outcome.terms and self._commanding and self.mode is Mode.EXPLORING:
                self.referee.begin_trial(rung, outcome.terms, self.law)
                causes.append(Cause.NEW_GAIN)
            else:
                self.ladder.climb(replace(rung, tried=not outcome.terms), keep=False)
                self.learner.hear(News.PROVEN)
        elif outcome and outcome.doubt and self._commanding and self.mode is Mode.EXPLORING:
            self.obey(self.referee.on_doubt())
        self.change(causes, "warm-up is over")

    def obey(self, ruling: Ruling | None) -> None:
        """Act on what the referee has decided."""
        if ruling is None:
            return
        if ruling.cause in (Cause.UNSETTLED, Cause.INTERRUPT):
            self.skip()
            self.limits.unsettle()
        elif ruling.cost is None:
            self.roll_back(ruling.reason)
        else:
            self.player.keep_top()
            self.learner.hear(News.PROVEN)
            self.report("proven", ruling.reason, cost=ruling.cost)
        if ruling.cause in (Cause.LAST_RESORT, Cause.INTERRUPT):
            self.limits.unsettle()
            self._fallback.handed_over = self.steps
        self.change([ruling.cause], ruling.reason if ruling.cost is None else "warm-up is over")

    def roll_back(self, reason: str, *, failed: bool = True) -> None:
        """Tell the learner and the user that the ladder's top is played again."""
        self.absorb(judge=False)
        self.learner.hear(News.ROLLED_BACK if failed else News.WITHDRAWN)
        top = self.ladder.top
        self.report("rolled_back", reason, gain=top.policy.K.tolist(), margins=top.margins)
