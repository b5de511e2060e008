"""Decide, from what the machine does and from no model, which gain may stay."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.ladder import Ladder, Rung, are_distinct
from arslo_ros.control.law import Law
from arslo_ros.control.limits import RUNAWAY, LimitWatch
from arslo_ros.control.meter import Meter
from arslo_ros.control.modes import Cause
from arslo_ros.control.oscillation import SwingWatch, ringing
from arslo_ros.control.trial import Trial
from arslo_ros.learning.practical import constants as tuned
from arslo_ros.learning.tuning import Terms
from arslo_ros.settings.model import LearnerSettings

__all__ = ["Referee", "Ruling"]


class Ruling(NamedTuple):
    """The ladder's top has changed: a gain has passed at `cost`, or else an earlier one is back."""

    reason: str
    cause: Cause = Cause.VERDICT
    cost: float | None = None


class Referee:
    """Runs the trials, and watches the proven gain."""

    def __init__(self, settings: LearnerSettings, ladder: Ladder, limits: LimitWatch) -> None:
        self._settings, self._ladder, self._limits = settings, ladder, limits
        self._meter, self._swings = Meter(settings), SwingWatch(settings)
        self._under_K0 = np.zeros(settings.m + settings.n)  # the peak of each of [u − holding, e]
        low, high = settings.command_range()
        self._half_range = np.maximum(high - low, 1e-300) / 2
        self._probation = tuned.PROBATION
        self.trial: Trial | None = None
        self._failed: Trial | None = None  # the last trial, if it failed
        self._since_failure = 0

    def begin_trial(self, rung: Rung, terms: Terms, law: Law) -> None:
        """Put a new gain on trial."""
        errors = self._swings.usual_errors
        self.trial = Trial(rung, terms, self._ladder, law.as_played(), self._meter, errors)
        if self._failed and self._is_shaken:
            self.trial.follow(self._failed)
        self._swings.expect(terms.effort)
        self._limits.fence(tuned.FENCE * self.trial.errors, tuned.TRIAL_FENCE)

    def fence_proven_gain(self, *, playing: bool, warming: bool) -> None:
        """Outside a trial, hold a young gain to the errors that K0 had."""
        if playing and self._ladder.height and (warming or not self._ladder.top.tried):
            least = tuned.TRIAL_FENCE if self._is_shaken else tuned.YOUNG_FENCE
            self._limits.fence(tuned.FENCE * self._under_K0[self._settings.m :], least)
        else:
            self._limits.lift_fence()

    def after_step(self, law: Law, on_K0: bool, disturbed: bool) -> Ruling | None:
        """Judge the step that has just ended. What a disturbance costs is not the gain's doing."""
        deviation, swings, trial = law.errors.last_step(), self._swings, self.trial
        if not disturbed:
            self._meter.take(deviation)
        swings.take(deviation, law.turns)
        if trial is None:
            return self._on_swings(deviation[self._settings.m :], on_K0) if swings.swings else None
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
        settings, m, limit = self._settings, self._settings.m, self._limits.limit
        most = np.concatenate((np.full(m, np.inf), tuned.RINGING * limit))
        least = np.concatenate((tuned.RAILING * self._half_range, tuned.LEAST_RINGING * limit))
        allowed = most if self._is_K0(on_K0) else np.clip(self._under_K0, least, most)
        index = ringing(deviations, allowed)
        if index is None:
            return None
        name = settings.input_name(index) if index < m else settings.state_name(index - m)
        reason = f"{name} oscillates"
        if self._is_K0(on_K0):
            return self._soften(reason)
        return self.fail_trial(reason) if self.trial else self._retreat(reason)

    def at_fence(self, reason: str) -> Ruling:
        """Rule on an error that is inside its limit, but past the fence."""
        if self.trial:
            return self.fail_trial(reason)
        self._ladder.step_down(self._ladder.height)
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
        """A proven gain much like it would go on swinging a machine that has come loose."""
        ruling, ladder = self.fail_trial(reason), self._ladder
        has_swung = trial.entry and self._swings.follows_a_swing(law.errors.commands())
        if has_swung and ladder.height > 1 and not are_distinct(trial.rung, ladder.top):
            self._step_down(1)
            return Ruling(f"{ruling.reason}; the proven gain is much the same, and goes too")
        return ruling

    def _is_K0(self, on_K0: bool) -> bool:
        return on_K0 or not (self._ladder.height or self.trial)

    def _on_swings(self, error: Array, on_K0: bool) -> Ruling | None:
        swings = self._swings
        reason = f"{self._settings.input_name(swings.input)} oscillates"
        is_far = (np.abs(error) > tuned.TRIAL_FENCE * self._limits.limit).any()
        if self._is_K0(on_K0):
            return self._soften(reason) if is_far and swings.swings >= tuned.SWINGS else None
        if swings.exploding or is_far:
            return self._retreat(reason)
        if swings.swings < tuned.SWINGS:
            return None
        self._step_down(1)
        return Ruling(reason)

    def _retreat(self, reason: str) -> Ruling:
        """Large swings leave no time to try the rungs one by one, so K0 calms them first."""
        self._step_down(len(self._ladder.rungs) // 2)
        return Ruling(reason, Cause.LAST_RESORT)

    def _step_down(self, rungs: int) -> None:
        """What made one gain oscillate may undo those below it too, so they are on probation."""
        ladder = self._ladder
        self._swings.forget_swings()
        ladder.step_down(rungs)
        policy = ladder.top.policy.without_spring()  # it may never have met this motion
        ladder.rungs[-1] = replace(ladder.top, policy=policy, tried=False)
        self._probation = tuned.PROBATION

    def _soften(self, reason: str) -> Ruling | None:
        """Friction can hold a machine whose K0 is unstable, until something shakes it loose."""
        size = np.abs(self._ladder.rungs[0].policy.K).sum()
        if not size > 1.5 * tuned.SOFTEST * np.abs(self._settings.initial_gain).sum():
            return None
        self._ladder.soften()
        self._swings.forget_swings()
        self._under_K0[:] = 0.0
        return Ruling(f"{reason} under K0, which is halved", Cause.LAST_RESORT)
