"""A stretch in which nothing is learned: when it begins, and when it is over."""

from enum import Enum, auto

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.loop import Loop
from arslo_ros.control.screening.holds import Holds
from arslo_ros.identification.screening.expectation import Expectation
from arslo_ros.identification.screening.stillness import StillnessWatch
from arslo_ros.identification.screening.trail import REVIEW, Trail
from arslo_ros.learning.practical import constants as tuned

__all__ = ["Kind", "Spell"]


class Kind(Enum):
    """Why nothing is being learned."""

    FORCE = auto()
    DEAD = auto()  # the commands have no effect


class Spell:
    """`kind` is None between spells."""

    def __init__(self, loop: Loop, trail: Trail, expected: Expectation) -> None:
        settings = self._settings = loop.settings
        self._loop, self._trail, self._expected = loop, trail, expected
        self.holds = Holds(loop, trail, expected)
        self._stillness = StillnessWatch(np.array(settings.excitation))
        self._patience = max(tuned.PATIENT_STEPS, tuned.PATIENT_TIME / settings.period)
        self.kind: Kind | None = None
        self.warning: str | None = None
        self.is_recent = False  # one has run since the last review
        self.lately = np.zeros(settings.n)  # the size of its errors
        self._age = self._quiet = 0
        self._had_model = False

    def meet_force(self, signal: int, *, sudden: bool = False) -> None:
        """Begin a spell for this state's sake, unless one is under way."""
        self._quiet = 0
        if not self.kind:
            self._begin(Kind.FORCE, sudden=sudden)
            name = self._settings.state_name(signal)
            reason = f"{name} does not move as it should, as under a push or a hold"
            self._loop.report("screened", reason, fault="disturbance", signal=name)

    def look_for_a_hold(self) -> None:
        """Give way, if there is one."""
        holds, disturbance = self.holds, self._loop.disturbance
        if holds.held or not self._loop.knows_commands_act:
            return
        if (self.kind and holds.find_halt()) or holds.find_deaf() or holds.find_stall():
            self.meet_force(max(holds.held))
            disturbance.give_way(self._trail.states(1)[0].copy(), holds.runaway)

    def follow(self, x: Array, error: Array) -> None:
        """Take in one step of a spell, and the size of its errors."""
        loop, is_held = self._loop, self.holds.still_holds(x)
        self.lately = np.maximum(tuned.SUBSIDING * self.lately, error)
        self._age += 1
        if loop.disturbance.runaway is not None and not is_held:
            loop.disturbance.give_way(x)  # at once, as a machine that is let go falls
        unsettled = is_held or loop.law.is_strained or (2 * error > self._expected.bound).any()
        self._quiet = 0 if unsettled or self._stillness.is_still else self._quiet + 1
        if self._quiet >= tuned.QUIET_STEPS:
            self._end()
        elif self._age > self._patience:
            self._lose_patience()

    def review(self, errors: Array) -> None:
        """Judge whether the commands of the last steps, whose `errors` these are, had no effect."""
        loop, watch, expected = self._loop, self._stillness, self._expected
        disturbance, rows, m = loop.disturbance, self._trail.rows(REVIEW), self._trail.m
        self.is_recent = bool(self.kind)
        if watch.is_still and not watch.stuck_span:
            watch.expect(loop.law.policy.friction)
        if expected.has_model and not self._had_model:
            watch.forget()  # with no model, a state that is white noise passes for one that stands
            self._had_model = True
        known = expected.has_model and loop.knows_commands_act
        is_dead = watch.is_dead(rows[:, m:-1], rows[:, :m], errors, expected.variance, known=known)
        disturbance.still = watch.is_still
        disturbance.suspect = watch.is_still and not watch.stuck_span
        if is_dead and self.kind is not Kind.DEAD:
            self._meet_dead_commands()
        elif self.warning and not watch.is_still:
            self.warning, self._age = None, 0
        # Friction may yet be the cause, and only the sum of the errors would overcome that.
        disturbance.sums = is_dead and not (watch.is_certain or disturbance.yielding)
        if is_dead and watch.is_certain and not disturbance.yielding:
            disturbance.rewind()
            disturbance.give_way(self._trail.states(1)[0].copy())
        # Any more pull would throw it on release.
        is_held = disturbance.yielding and (watch.is_still or bool(self.holds.held))
        disturbance.paused = is_held and watch.would_move(loop.law.errors.last_step()[:m])

    def forget(self) -> None:
        """End any spell, and judge anew."""
        self._stillness.forget()
        self._end()

    def _lose_patience(self) -> None:
        watch = self._stillness
        is_tested = self._loop.reference.travelling or not watch.stuck_span
        if self.kind is Kind.DEAD and watch.is_still and is_tested:
            self._age = 0  # it will show when it is free
            return
        if self.kind is Kind.FORCE and not self.holds.held:
            self._expected.widen(2 * self.lately[None])  # this is the plant now
        watch.forget()
        self._end(reported=self.kind is Kind.DEAD)

    def _meet_dead_commands(self) -> None:
        self._begin(Kind.DEAD)
        if self.warning is None:
            self.warning = "the commands have no effect, as when the drives are off or braked"
            name = self._settings.input_name(self._stillness.input)
            reason = f"{name}: {self.warning}; nothing is learned until they have"
            self._loop.report("screened", reason, fault="no_effect", signal=name)

    def _begin(self, kind: Kind, *, sudden: bool = False) -> None:
        self.kind, self.is_recent, self._age, self._quiet = kind, True, 0, 0
        self._loop.disturbance.begin(sudden=sudden)

    def _end(self, *, reported: bool = False) -> None:
        if self.kind:
            self.kind, self.lately, self.holds.held = None, 0 * self.lately, {}
            self._loop.disturbance.end()
        if not reported:
            self.warning = None
