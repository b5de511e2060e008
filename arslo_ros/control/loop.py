"""The one loop: a state comes in, limits, referee and learner have their say, a command leaves."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.governor import Governor
from arslo_ros.control.ladder import Ladder, Rung
from arslo_ros.control.law import Law
from arslo_ros.control.limits import LimitWatch, Zone
from arslo_ros.control.modes import CHANGES, LEARNS, PLAYS_K0, SETTLES, Cause, Mode, phase_of
from arslo_ros.control.referee import Referee, Ruling
from arslo_ros.control.reference import Reference
from arslo_ros.control.samples import require_finite
from arslo_ros.identification.experience import Experience
from arslo_ros.learning.events import Event
from arslo_ros.learning.learner import Executor, Learner
from arslo_ros.learning.policy import Policy
from arslo_ros.learning.practical.constants import GRACE, RETURN_STEPS
from arslo_ros.learning.tuning import LONGEST_STRIDE, News, Outcome
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Loop"]

SIGN_HINT = (
    "if K0 never held the plant, its sign is the likely cause: the law here is u = K x, "
    "so negate a gain from python-control or MATLAB"
)


class Mark(NamedTuple):
    """What had been learned and summed up at one look."""

    step: int
    experience: Experience
    offset: Array | float
    rungs: tuple[Rung, ...]


class Loop:
    """Joins the parts of the controller. Only `change` moves its mode."""

    def __init__(
        self,
        settings: LearnerSettings,
        executor: Executor | None,
        on_event: Callable[[Event], object] | None,
    ) -> None:
        self.settings, self._executor, self.on_event = settings, executor, on_event
        self.steps = 0
        self._every_step = True  # the tuning wants each transition before it answers
        self._commanding = False  # the last command was ours
        self.has_commanded = False
        self.left_out = 0  # samples
        self._contested = self._forced = self.paused = self._yielding = self.disturbed = False
        self.begin_with(self.new_learner())
        self.limit = self._limits.limit
        self.reference = Reference(settings, self.limit)
        self.law = Law(settings, self._ladder.top.policy, self.learner.tuning.lags)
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
        self.learner, self._ladder = learner, Ladder([*rungs] or [Rung(K0)])
        self._limits = LimitWatch(settings)
        self._referee = Referee(settings, self._ladder, self._limits)
        self._refereed = learner.tuning.tries_gains
        governed = self._refereed and any(settings.state_limit or ())
        self._governor = Governor(self._limits.limit) if governed else None
        self._playing: tuple[Policy | None, bool] = None, False  # the rung's; and K0 in its place
        self.warmup_steps = None if learner.tuning.warming else 0
        self.stop_reason: str | None = None
        self.tripped = False  # control itself led to the stop
        self._handed_over = -math.inf  # the step at which K0 was last called on
        self._arriving = True  # the next state is none of this controller's doing
        self._from_anywhere = False  # and it may be past a limit, as the reference will go to it
        self._returning = False  # from K0, whose error a stiffer gain would snatch at
        self.before_stop = Mode.EXPLORING
        self._marks = deque([Mark(0, learner.experience, 0.0, (*self._ladder.rungs,))], maxlen=2)
        self._still = self._doubting = False

    def step(self, x: Array) -> Array:
        """Return the command for a located state. Raises StateError if that is not finite."""
        reference, limits = self.reference, self._limits
        if self._arriving and self.mode is not Mode.STOPPED:
            self._meet(x)
        elif self._returning:
            self._set_off(x)
        elif reference.travelling and self.mode is not Mode.STOPPED:
            reference.travel(x, self.steps, waits=self.paused)
        error = x - reference.now
        if self._arriving or self._is_settling or limits.settling or not limits.is_clear(error):
            require_finite(x, self.settings.state_name)
            self._supervise(error, judged=error)
        if limits.bounded and self.mode is not Mode.STOPPED and (reason := limits.breach(x)):
            self._stop(reason, tripped=self.has_commanded)
        if self.mode is Mode.STOPPED:
            command = self.law.safe_command()
        else:
            self._commanding = self.has_commanded = True
            self._advance(error)
            command = self.law.command()
            if self._refereed:
                self._obey(self._referee.after_step(self.law, self._playing[1], self.disturbed))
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
            self._supervise(x - reference.now, judged=np.zeros_like(x))
            self._commanding = False
            self._advance(x - reference.now)
            self.law.note(command)
        self.steps += 1

    def catch_up(self) -> None:
        """Do now the bookkeeping that would delay the next step."""
        idle = self.mode is Mode.STOPPED or self._arriving or self._every_step
        if not (self.law.prepared or idle):
            self._look()

    def skip(self) -> None:
        """Make no transition from the last state to the next."""
        self._absorb(judge=False)
        self.law.cut()

    def update(self) -> None:
        """Solve now, inline, unless a gain is on trial."""
        self._absorb(judge=False)
        if self.mode is not Mode.TRIAL and not self.learner.proposal:
            self._begin_solve(inline=True)
            self._end_solve()

    def interrupt(self, reason: str, cause: Cause) -> None:
        """Note that the safe command has gone out."""
        self.skip()
        self.law.safe_command()
        self._limits.unsettle()
        self._arriving, self._from_anywhere = True, cause is not Cause.INTERRUPT
        self.change([cause], reason)

    def arrive(self) -> None:
        """Begin the next step as a first one."""
        self._arriving = True

    def disturb(self, reason: str) -> None:
        """Learn nothing, try nothing and sum no error, until `leave_in_peace`."""
        self._forced = True
        self._rule_on_disturbance(reason)

    def leave_in_peace(self) -> None:
        """Undo `disturb`."""
        self._forced = self.paused = self._yielding = False
        self._rule_on_disturbance("the machine is left alone")

    @property
    def contested(self) -> bool:
        """Whether someone else commands the machine too."""
        return self._contested

    @contested.setter
    def contested(self, value: bool) -> None:
        self._contested = value
        self._rule_on_disturbance("someone else commands the machine")

    def hesitate(self, still: bool, *, doubting: bool) -> None:
        """While the machine is still, be ready to `rewind` to before that."""
        self._still, self._doubting = still, doubting

    def rewind(self) -> None:
        """Take back what was learned and summed from the last samples, which were false."""
        self.skip()
        _, experience, offset, rungs = self._marks[0]
        if len(rungs) > len(self._ladder.rungs):
            self._ladder.rungs, top = [*rungs], rungs[-1]
            reason = "the gain before was not to blame, so it is back"
            self.report("warning", reason, gain=top.policy.K.tolist(), margins=top.margins)
        self.left_out += max(self.learner.statistics.count - experience.statistics.count, 0)
        self.learner.experience, self.learner.pending = experience, None
        self.law.unwind(offset)
        self._marks.append(self._marks[0])

    def give_way(self, x: Array) -> None:
        """Play K0 on a machine that is held, from where it is, until `leave_in_peace`.

        A learned gain would pull with all it has, and one with history may swing by itself.
        """
        self.skip()
        self._yielding = True
        self._set_off(x)
        self.change([Cause.INTERRUPT], "the machine is held")

    def _set_off(self, x: Array) -> None:
        self._returning, before, moving = False, self.reference.now, not self._yielding
        if self._refereed and np.isfinite(x).all():
            self._anchor(x, moving=moving)
        if self.reference.now is not before:
            self.skip()
            self.law.begin_at(x - self.reference.now, self.reference.now)
        elif self.reference.travelling:
            self.reference.travel(x, self.steps)

    def approve(self) -> None:
        """Begin the trial of the gain that waits for that."""
        self._adopt(self.learner.take_proposal())

    def revert(self, reason: str) -> None:
        """Go back to the proven gain before the one in use."""
        if self.mode is not Mode.TRIAL:
            self._ladder.step_down()
            self._roll_back(reason, failed=False)

    @property
    def is_alarmed(self) -> bool:
        """Whether the gain itself is under suspicion."""
        return self._referee.is_alarmed

    @property
    def is_surging(self) -> bool:
        """Whether the commands are far larger than usual."""
        return self._referee.is_surging

    @property
    def has_learned(self) -> bool:
        """Whether a learned gain has held the machine."""
        return bool(self._ladder.height) and not self.learner.tuning.warming

    def _rule_on_disturbance(self, reason: str) -> None:
        self.skip()
        self.disturbed = self._forced or self._contested
        if self.disturbed:
            self.learner.pending = None
        self.change([Cause.PEACE], reason)

    def _meet(self, x: Array) -> None:
        """At a first step, set the reference off from where the machine is."""
        require_finite(x, self.settings.state_name)
        reference = self.reference
        if reference.travelling:
            reference.travel(x, self.steps)
        is_within = (np.abs(x - reference.now) <= self.limit).all()
        if self._refereed and (is_within or self._from_anywhere):
            self._anchor(x)
        self._from_anywhere = False

    def _anchor(self, x: Array, *, moving: bool = False) -> None:
        """Only a pose at rest will do: a pendulum that is asked to lean runs away."""
        integral, settings = self._ladder.top.policy.integral, self.settings
        base = self.reference.now * moving
        if integral:
            self.reference.set_off_from(base + integral.curable @ (x - base), moving=moving)
        elif settings.n <= 2 * settings.m:  # it has an input for each position
            self.reference.set_off_from(x, moving=moving)

    def change(self, causes: Sequence[Cause], reason: str) -> None:
        """Move the mode, and bring the law and the phase in line with all that has been decided."""
        for cause in [*causes, *[Cause.DISTURBANCE] * self.disturbed]:
            if cause is Cause.STOP and self.mode is not Mode.STOPPED:
                self.before_stop = self.mode
            self.mode = CHANGES.get((self.mode, cause), self.mode)
        referee, warming = self._referee, self.learner.tuning.warming
        if referee.trial and self.mode is not Mode.TRIAL:
            referee.trial = None
            self._roll_back(f"the trial was cut short: {reason}", failed=False)
        if self._refereed and not referee.trial:
            referee.fence_proven_gain(playing=self.mode is Mode.EXPLORING, warming=warming)
        self._is_settling = self.mode in SETTLES
        self._play()
        if self.warmup_steps is None and not warming:
            self.warmup_steps = self.steps
        phase = phase_of(self.mode, warming)
        if phase is not self.phase:
            self.phase = phase
            self.report("phase", reason, phase=str(phase))

    @property
    def margins(self) -> dict[str, Any] | None:
        """Those of the gain in use, on the model that proposed it."""
        return None if self.mode in PLAYS_K0 else self._rung.margins

    def proven_rungs(self) -> tuple[Rung, ...]:
        """Return the ladder, with the top's feed-forward as it stands now."""
        *lower, top = self._ladder.rungs
        if self._playing == (top.policy, False):
            top = replace(top, policy=self.law.as_played())
        return (*lower, top)

    def report(self, kind: str, reason: str, **details: Any) -> None:
        """Raise an event."""
        if self.on_event:
            self.on_event(Event(self.steps, kind, reason, details))

    @property
    def _rung(self) -> Rung:
        trial = self._referee.trial
        return trial.rung if trial else self._ladder.top

    def _play(self) -> None:
        trial, policy, on_K0 = self._referee.trial, self._rung.policy, self.mode in PLAYS_K0
        self.law.prepared = 0
        if on_K0:
            self.law.play(self._ladder.last_resort())
        elif self._playing != (policy, False):
            returning = self._playing[1] and self._refereed and self.mode not in SETTLES
            self.law.play(policy, trial.entry if trial else RETURN_STEPS * returning)
        self._playing = policy, on_K0

    def _supervise(self, error: Array, judged: Array) -> None:
        """The long way: a first step, a state past a fence or near a limit, or a fallback."""
        if self.mode is Mode.STOPPED:
            return
        limits, arriving, self._arriving = self._limits, self._arriving, False
        if arriving:
            self.law.begin_at(error, self.reference.now)
        before = limits.zone
        was_calm = limits.was_calm if self._refereed else not before
        zone = limits.watch(judged)
        if zone is Zone.PAST:
            self._stop_at_limit(limits.describe(judged), arriving)
        elif zone and (was_calm or arriving):
            self._back_off(limits.describe(judged), arriving)
        elif zone is Zone.BRINK > before and self._is_to_blame:
            self._ladder.step_down()
            reason = f"the gain does not bring the state back: {limits.describe(judged)}"
            self._obey(Ruling(reason, Cause.LAST_RESORT))
        elif self.mode in SETTLES and not (limits.settling or self._yielding):
            self._absorb(judge=True)  # a state that rings has not settled
            self.law.cut()
            if not limits.settling:
                self._returning = self.mode in PLAYS_K0
                self.change([Cause.CALM], "the state has settled")
        elif not (zone or limits.is_clear(judged)):
            if arriving:
                limits.lift_fence()
            else:
                self._obey(self._referee.at_fence(limits.describe(judged)))

    @property
    def _is_to_blame(self) -> bool:
        return bool(self._ladder.height) and self.mode not in PLAYS_K0 and not self.disturbed

    def _back_off(self, reason: str, arriving: bool) -> None:
        """Near a limit: end the noise and any trial, and leave K0 if it brought the state there."""
        self.skip()
        ladder, cause = self._ladder, Cause.UNSETTLED
        if arriving or self.mode is Mode.HELD:
            cause = Cause.INTERRUPT
        elif self._referee.trial:
            self._roll_back(self._referee.fail_trial(reason).reason)
        elif self.steps < self._handed_over + GRACE and self._refereed:
            cause = Cause.LAST_RESORT
        elif ladder.spare or (ladder.height and self.mode in PLAYS_K0):
            if ladder.spare:
                ladder.climb(ladder.spare)
            reason += "; K0 does worse than the gain learned before, which takes over"
            self.report("warning", reason, gain=ladder.top.policy.K.tolist())
        elif not self._refereed:
            self.learner.hear(News.NEAR_LIMIT)
            ladder.step_down(ladder.height)
            cause = Cause.LAST_RESORT
        self.change([cause], reason)

    def _stop_at_limit(self, reason: str, arriving: bool) -> None:
        if arriving:
            reason += "; it was there before control began"
        elif self.warmup_steps is None and not self.learner.updates:
            reason += f"; {SIGN_HINT}"
        self._stop(reason, tripped=not arriving)

    def _stop(self, reason: str, *, tripped: bool) -> None:
        self.skip()
        self.learner.pending = None
        self.stop_reason, self.tripped = reason, tripped
        self.change([Cause.STOP], reason)

    def _advance(self, error: Array) -> None:
        """Take in the error, and see that the law is ready to answer it."""
        law, learner = self.law, self.learner
        law.push(error, self.reference.now)
        if learner.pending is not None and learner.pending.done():
            self._end_solve()
        if not law.prepared:
            self._look()

    def _look(self) -> None:
        """Fold in the new transitions, solve if that is due, and prepare the next few steps."""
        learner, tuning = self.learner, self.learner.tuning
        self._absorb(judge=True)
        may_solve = self.mode is Mode.EXPLORING and not (learner.pending or learner.proposal)
        if may_solve and tuning.is_due(learner.statistics):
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
        self._every_step = steps == 1

    def _absorb(self, *, judge: bool) -> None:
        errors, nominal, complete = self.law.take()
        if not len(errors):
            return
        is_usual = not (self._still or self.disturbed or self.is_surging)
        if is_usual and self.steps >= self._marks[-1].step + LONGEST_STRIDE // 2:
            rungs = (*self._ladder.rungs,)
            self._marks.append(Mark(self.steps, self.learner.experience, self.law.offset, rungs))
        if self.mode in LEARNS:
            self.learner.absorb(errors, nominal, complete, watch=not self._doubting)
        self.left_out += len(errors) * self.disturbed
        if self._commanding and self._refereed:
            n, m = self.settings.n, self.settings.m
            deviations = errors[:, n : 2 * n + m]
            if not self.disturbed:
                self.law.integrate(errors, nominal)
                if self._governor:
                    self._governor.take(errors[:, :n])
                self._referee.get_used_to(deviations, on_K0=self._playing[1])
            if judge:
                self._obey(self._referee.after_block(deviations, on_K0=self._playing[1]))

    def _begin_solve(self, *, inline: bool) -> None:
        n, m = self.settings.n, self.settings.m
        errors = self.law.errors.recent(n + self.learner.tuning.lags * (n + m)).copy()
        policy = self._ladder.top.policy if self.mode in PLAYS_K0 else self.law.as_played()
        self.learner.begin_solve(policy, errors, self.steps, inline=inline)

    def _end_solve(self) -> None:
        self._adopt(self.learner.end_solve())

    def _adopt(self, outcome: Outcome | None) -> None:
        causes = []
        if outcome and outcome.policy:
            rung = Rung(outcome.policy, outcome.details.get("margins"))
            if outcome.terms and self._commanding and self.mode is Mode.EXPLORING:
                self._referee.begin_trial(rung, outcome.terms, self.law)
                causes.append(Cause.NEW_GAIN)
            else:
                self._ladder.climb(replace(rung, tried=not outcome.terms), keep=False)
                self.learner.hear(News.PROVEN)
        elif outcome and outcome.doubt and self._commanding and self.mode is Mode.EXPLORING:
            self._obey(self._referee.on_doubt())
        self.change(causes, "warm-up is over")

    def _obey(self, ruling: Ruling | None) -> None:
        if ruling is None:
            return
        if ruling.cost is None:
            self._roll_back(ruling.reason)
        else:
            self._playing = self._ladder.top.policy, False  # it goes on as it is
            self.learner.hear(News.PROVEN)
            self.report("proven", ruling.reason, cost=ruling.cost)
        if ruling.cause is Cause.LAST_RESORT:
            self._limits.unsettle()
            self._handed_over = self.steps
        self.change([ruling.cause], ruling.reason if ruling.cost is None else "warm-up is over")

    def _roll_back(self, reason: str, *, failed: bool = True) -> None:
        self._absorb(judge=False)
        self.learner.hear(News.ROLLED_BACK if failed else News.WITHDRAWN)
        top = self._ladder.top
        self.report("rolled_back", reason, gain=top.policy.K.tolist(), margins=top.margins)
