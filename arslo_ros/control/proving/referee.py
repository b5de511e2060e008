"""Decide, from what the machine does and from no model, which gain may stay.

- On trial, the cost passes 4 times the proven gain's peak, the commands pass 4 times their expected
  size, or an error passes its fence: the best proven gain is back in that step. If that follows a
  swing, and the proven gain is much like the failed one, K0 plays for 50 calm steps and then the
  gain before that.
- The second half of a trial costs clearly more than the best proven gain's worst stretch: it is
  rolled back at the end. As the measure is the best gain, no cost creeps up.
- A proven gain's command swings five times, large and with no decay: the gain before takes over.
- The swings grow fast, four even ones build up past 35% of a state's limit or half of a command's,
  or a signal rings more than it did under K0: K0 plays for 50 calm steps, then a gain half way
  down. If something else was acting on the machine, the same gain has one more chance.
- Swings build up under K0 and its noise: the noise ends until 50 steps are calm. If they have not
  shrunk after one cycle of K0 alone, or a state rings over a third of its limit, K0 is halved, at
  most twice. Friction can hide that K0 is unstable.
- Under a young gain an error passes the fence about K0's peak: K0 is back. Young are the gains of
  warm-up and, for 1000 steps, those stepped down to or learned through `observe`. So it is if a
  state with no limit passes 4 times K0's peak, and the model says that only K0 holds the plant.

A fence stands at 1.5 times an error's recent peak, or a quarter of the way from there to the limit
if that is nearer. Until a gain is proven, all of K0's time counts as recent. It is never under 35%
of the limit, nor under half for a young gain, unless a trial has just failed.

None of this drops the data. K0 keeps the learned feed-forward, so that an arm does not drop. Like a
gain that is stepped down to, it loses the model's spring, which may be only friction.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.command.law import Law
from arslo_ros.control.command.window import DEPTH
from arslo_ros.control.limits import CALM_STEPS, RUNAWAY, LimitWatch
from arslo_ros.control.modes import LEARNS, PLAYS_K0, Cause, Mode
from arslo_ros.control.proving.ladder import Ladder, Rung, are_distinct
from arslo_ros.control.proving.meter import Meter
from arslo_ros.control.proving.oscillation import SwingWatch, building_span, ringing
from arslo_ros.control.proving.trial import Trial
from arslo_ros.learning.policy import Policy
from arslo_ros.learning.practical import constants as tuned
from arslo_ros.learning.tuning import Terms
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Referee", "Ruling"]


class Ruling(NamedTuple):
    """A gain has passed at `cost`, or an earlier one is back; UNSETTLED and INTERRUPT keep it."""

    reason: str
    cause: Cause = Cause.VERDICT
    cost: float | None = None


class Referee:
    """Runs the trials, and watches the proven gain."""

    def __init__(self, settings: LearnerSettings, ladder: Ladder, limits: LimitWatch) -> None:
        self._settings, self._ladder, self._limits = settings, ladder, limits
        self._under_K0 = np.zeros(settings.m + settings.n)  # the peak of each of [u − holding, e]
        low, high = settings.command_range()
        self._half_range = np.maximum(high - low, 1e-300) / 2
        lines = np.r_[tuned.RAILING * self._half_range, tuned.TRIAL_FENCE * limits.limit]
        self._meter, self._swings = Meter(settings), SwingWatch(settings, lines)
        self._probation = tuned.PROBATION
        self.trial: Trial | None = None
        self._failed: Trial | None = None  # the last trial, if it failed
        self._since_failure = 0
        self._since_swing = 1  # steps
        self._disturbed = False

    def begin_trial(self, rung: Rung, terms: Terms, law: Law) -> None:
        """Put a new gain on trial."""
        errors = self._swings.usual_errors
        if not self._ladder.height:  # a slow load takes K0 further than its recent errors show
            errors = np.maximum(errors, self._under_K0[self._settings.m :])
        self.trial = Trial(rung, terms, self._ladder, law.as_played(), self._meter, errors)
        if self._failed and self._is_shaken:
            self.trial.follow(self._failed)
        self._swings.expect(terms.effort)
        self._limits.fence(self.trial.errors, tuned.TRIAL_FENCE)

    def fence_proven_gain(self, *, playing: bool, warming: bool) -> None:
        """Outside a trial, hold a young gain to the errors that K0 had."""
        if playing and self._ladder.height and (warming or not self._ladder.top.tried):
            least = tuned.TRIAL_FENCE if self._is_shaken else tuned.YOUNG_FENCE
            self._limits.fence(self._under_K0[self._settings.m :], least)
        else:
            self._limits.lift_fence()

    def after_step(self, law: Law, mode: Mode, disturbed: bool) -> Ruling | None:
        """Judge the step that has just ended. What a disturbance costs is not the gain's doing."""
        deviation, swings, trial = law.errors.last_step(), self._swings, self.trial
        if not disturbed:
            self._meter.take(deviation)
        swings.take(deviation, law.turns)
        self._since_swing, self._disturbed = self._since_swing + 1, disturbed
        if swings.is_large and (ruling := self._on_large_step(law, mode)):
            return ruling
        if trial is None:
            return self._on_swings(deviation, mode in PLAYS_K0) if swings.swings else None
        if swings.surging:
            return self._end_upset(trial, law, "the commands grew far larger than expected")
        if objection := trial.objection():
            upset = trial.remaining
            return self._end_upset(trial, law, objection) if upset else self.fail_trial(objection)
        if trial.remaining:
            return None
        self.trial = self._failed = None
        self._ladder.climb(replace(trial.rung, policy=law.as_played()))
        return Ruling("the gain has passed its trial", cost=trial.cost)

    def get_used_to(self, deviations: Array, *, on_K0: bool) -> None:
        """Take in some steps, with a row [u − holding, e] each."""
        ladder = self._ladder
        self._swings.get_used_to(deviations)
        self._since_failure += len(deviations)
        if on_K0:  # what K0 has to calm is none of its doing
            return
        if self._is_K0(on_K0):
            self._under_K0 = np.maximum(self._under_K0, np.abs(deviations).max(axis=0))
        elif not ladder.top.tried:
            self._probation -= len(deviations)
            if self._probation <= 0:
                ladder.rungs[-1] = replace(ladder.top, tried=True)
                self._limits.lift_fence()

    def after_block(self, deviations: Array, *, on_K0: bool) -> Ruling | None:
        """Judge the steps since the last look, with a row [u − holding, e] each."""
        m, limit = self._settings.m, self._limits.limit
        most = np.concatenate((np.full(m, np.inf), tuned.RINGING * limit))
        least = np.concatenate((tuned.RAILING * self._half_range, tuned.LEAST_RINGING * limit))
        allowed = most if self._is_K0(on_K0) else np.clip(self._under_K0, least, most)
        index = ringing(deviations, allowed)
        if index is None:
            return None
        reason = self._oscillates(index)
        if self._is_K0(on_K0):
            return self._soften(reason)
        return self._end_swinging(self.trial, reason) if self.trial else self._retreat(reason)

    def after_calm(self, law: Law, *, on_K0: bool) -> Ruling | None:
        """Judge the whole of a calm spell, however the looks have cut it up."""
        return self.after_block(law.path(min(self._since_swing, CALM_STEPS))[0], on_K0=on_K0)

    def at_fence(self, reason: str) -> Ruling:
        """Rule on an error that is inside its limit, but past the fence."""
        if self.trial:
            return self.fail_trial(reason)
        self._ladder.step_down(self._ladder.height)
        self.forget_swings()
        if self._is_shaken:  # it could not calm the machine, so it is nothing to fall back on
            self._ladder.spare = None
        return Ruling(f"the gain does worse than K0 did: {reason}", Cause.LAST_RESORT)

    def on_doubt(self) -> Ruling | None:
        """Go back to K0 if a state with no fence bears out a model that condemns the gain."""
        grown = self._swings.usual_errors > tuned.PEAK_FACTOR * self._under_K0[self._settings.m :]
        if self._ladder.height and (grown & (self._limits.limit == RUNAWAY)).any():
            return self.at_fence("the error grows, and the model says that it will go on")
        return None

    def fail_trial(self, reason: str) -> Ruling:
        """End the trial, and go back to the best proven gain."""
        self.trial, self._failed, self._since_failure = None, self.trial, 0
        self._ladder.return_to_best()
        self._meter.recall()
        return Ruling(f"the gain failed its trial: {reason}")

    def forget_swings(self) -> None:
        """Judge the gain that takes over by its own swings alone."""
        self._swings.forget_swings()
        self._since_swing = 1

    @property
    def is_surging(self) -> bool:
        """Whether the commands are far larger than usual."""
        return self._swings.surging

    @property
    def is_alarmed(self) -> bool:
        """Whether the commands have begun to swing."""
        return self._swings.has_turned

    @property
    def _is_shaken(self) -> bool:
        return self._failed is not None and self._since_failure < tuned.RECOVERY

    def _end_upset(self, trial: Trial, law: Law, reason: str) -> Ruling:
        has_swung = trial.entry and self._swings.follows_a_swing(
            law.errors.steps()[: tuned.BACKSWING_STEPS, : self._settings.m]
        )
        return self._end_swinging(trial, reason) if has_swung else self.fail_trial(reason)

    def _end_swinging(self, trial: Trial, reason: str) -> Ruling:
        """A gain that was proven in friction may swing on now that the machine has come loose."""
        ruling, ladder = self.fail_trial(reason), self._ladder
        self.forget_swings()
        if not ladder.height or are_distinct(trial.rung, ladder.top):
            return ruling
        if ladder.height == 1:
            return Ruling(ruling.reason, Cause.LAST_RESORT)
        self._step_down(1)
        reason = f"{ruling.reason}; the proven gain is much the same, and goes too"
        return Ruling(reason, Cause.LAST_RESORT)

    def _is_K0(self, on_K0: bool) -> bool:
        return on_K0 or not (self._ladder.height or self.trial)

    def _on_large_step(self, law: Law, mode: Mode) -> Ruling | None:
        """Rule on swings that build up, as by the next look they could be past a limit.

        The law in use must have had one whole cycle of them.
        """
        is_K0, is_noisy = self._is_K0(mode in PLAYS_K0), mode in LEARNS
        is_called = is_K0 and not is_noisy and self._since_swing < CALM_STEPS  # to calm swings
        deviations, references = law.path(DEPTH if is_called else self._since_swing)
        m, lines = self._settings.m, self._swings.lines.copy()
        lines[:m] = np.inf if is_K0 else np.maximum(lines[:m], self._under_K0[:m])
        if is_K0 and not (is_noisy or is_called):  # it would be halved
            lines[m:] = tuned.YOUNG_FENCE * self._limits.limit
        index = int((np.abs(deviations[0]) / lines).argmax())
        if abs(deviations[0, index]) < lines[index]:
            return None
        span = building_span(deviations[:, index], references, 1.0 if is_called else tuned.BUILDING)
        if not span or self._since_swing < max(span / 2, tuned.SHORTEST_CYCLE * is_called):
            return None
        reason = self._oscillates(index)
        if not is_K0:
            return self._end_swinging(self.trial, reason) if self.trial else self._retreat(reason)
        self.forget_swings()
        return Ruling(reason, Cause.UNSETTLED) if is_noisy else self._soften(reason)

    def _oscillates(self, index: int) -> str:
        settings, m = self._settings, self._settings.m
        name = settings.input_name(index) if index < m else settings.state_name(index - m)
        return f"{name} oscillates"

    def _on_swings(self, deviation: Array, on_K0: bool) -> Ruling | None:
        swings, error = self._swings, deviation[self._settings.m :]
        reason = self._oscillates(swings.input)
        is_far = (np.abs(error) > tuned.TRIAL_FENCE * self._limits.limit).any()
        if self._is_K0(on_K0):
            return self._soften(reason) if is_far and swings.swings >= tuned.SWINGS else None
        if swings.exploding or is_far:
            return self._retreat(reason)
        if swings.swings < tuned.SWINGS:
            return None
        if self._disturbed:
            return self._retreat(reason)
        self._step_down(1)
        return Ruling(reason)

    def _retreat(self, reason: str) -> Ruling:
        """Large swings leave no time to try the rungs one by one, so K0 calms them first."""
        ladder = self._ladder
        if self._disturbed and ladder.top.tried:  # a held machine is another, so it may try again
            self.forget_swings()
            self._put_on_probation(ladder.top.policy)
            return Ruling(f"{reason} while something else acts on the machine", Cause.INTERRUPT)
        self._step_down(len(ladder.rungs) // 2)
        return Ruling(reason, Cause.LAST_RESORT)

    def _step_down(self, rungs: int) -> None:
        """What made one gain oscillate may undo those below it too, so they are on probation."""
        ladder = self._ladder
        self.forget_swings()
        ladder.step_down(rungs)
        self._put_on_probation(ladder.top.policy.without_spring())  # it may not know this motion

    def _put_on_probation(self, policy: Policy) -> None:
        self._ladder.rungs[-1] = replace(self._ladder.top, policy=policy, tried=False)
        self._probation = tuned.PROBATION

    def _soften(self, reason: str) -> Ruling | None:
        """Friction can hold a machine whose K0 is unstable, until something shakes it loose."""
        size = np.abs(self._ladder.rungs[0].policy.K).sum()
        if not size > 1.5 * tuned.SOFTEST * np.abs(self._settings.initial_gain).sum():
            return None
        self._ladder.soften()
        self.forget_swings()
        self._under_K0[:] = 0.0
        return Ruling(f"{reason} under K0, which is halved", Cause.LAST_RESORT)
