"""Stand between the sensors and the loop, so that no fault or outside force is learned."""

from enum import Enum, auto

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.limits import RUNAWAY
from arslo_ros.control.loop import Loop
from arslo_ros.control.samples import require_finite
from arslo_ros.identification.screening.expectation import LAGS, SURPRISE, Expectation
from arslo_ros.identification.screening.freezes import FreezeWatch
from arslo_ros.identification.screening.stillness import Stillness, StillnessWatch
from arslo_ros.identification.screening.trail import REVIEW, Trail
from arslo_ros.learning.practical import constants as tuned

__all__ = ["Screen"]


class _Spell(Enum):
    """Why nothing is being learned."""

    FORCE = auto()
    TEST = auto()  # of whether commands still act
    DEAD = auto()


class Screen:
    """Gives the loop each sample or, in place of an outlier, what was expected.

    A surprise that outlasts `LONGEST_GLITCH` is real, and begins a spell without learning.
    """

    def __init__(self, loop: Loop) -> None:
        settings = self._settings = loop.settings
        self._loop, self._trail = loop, Trail(settings.n, settings.m)
        self._trim = np.array(settings.trim)
        self._limit = np.where(loop.limit == RUNAWAY, np.inf, loop.limit)
        self._expected = Expectation(self._trail, self._limit)
        self._freezes = FreezeWatch(self._trail, -loop.reference.origin)
        self._stillness = StillnessWatch(np.array(settings.excitation))
        self._patience = max(tuned.PATIENT_STEPS, tuned.PATIENT_TIME / settings.period)
        self.frozen: list[int] = []  # the signals, as of the last step
        self.warning: str | None = None
        self._spell: _Spell | None = None
        self._age = self._quiet = self._doubted = self._signal = 0
        self._lately = self._peak = np.zeros(settings.n)  # of the errors in a spell
        self._references: list[Array] = []

    def admit(self, x: Array) -> Array:
        """Return the state to act on. Raises StateError if `x` is not finite."""
        flat = self._trail.push(x)
        if self._expected.is_plain(flat) and not (self._doubted or self._spell):
            return x
        return self._examine(x)

    def note(self, command: Array) -> None:
        """End the step."""
        if self._trail.end_step(command - self._trim):
            self._review()

    def skip(self) -> None:
        """Expect nothing of the next sample but that it is no wild jump."""
        self._trail.run = 0

    def restart(self) -> None:
        """Expect nothing at all of the next sample."""
        self._trail.run = self._trail.count = self._doubted = 0
        self._stillness.forget()
        self.frozen = []
        self._end_spell()

    def pardon(self, signals: list[int]) -> None:
        """Take a person's word that these signals are not frozen."""
        self._freezes.pardon(signals)

    def _examine(self, x: Array) -> Array:
        trail, loop = self._trail, self._loop
        if not np.isfinite(x).all():
            trail.states(1)[0] = trail.states(2)[1]
            require_finite(x, self._settings.state_name)
        error, bound = self._compare(x)
        shares = np.abs(error) / bound
        if shares.max() < 1:
            if self._doubted:
                loop.skip()
                if not self._spell:
                    self._report("outlier", f"jumped and came back; {self._doubted} left out")
                self._doubted = 0
        elif self._doubted < tuned.LONGEST_GLITCH:
            if not self._doubted:
                self._signal = int(shares.argmax())
            self._doubted += 1
            loop.skip()
            loop.left_out += not loop.disturbed
            x = trail.states(1)[0] = x - error
            return x
        else:
            self._doubted, self._lately = 0, np.abs(error)
            if not self._spell:
                self._begin_spell(_Spell.FORCE)
                self._report("disturbance", "does not move as it should, as under a push or a hold")
            self._quiet = 0
        if self._spell:
            self._follow(x, np.abs(error) if trail.run > LAGS else 0 * error)
        return x

    def _compare(self, x: Array) -> tuple[Array, Array]:
        """Return how far the sample is from what was expected, and how far it may be."""
        trail, expected, wild = self._trail, self._expected, tuned.WILD_JUMP * self._limit
        if trail.count < 2:
            return 0 * x, wild
        last = trail.states(2)[1]
        if trail.run <= LAGS:
            return x - last, wild
        error = expected.errors()[0]
        bound = np.maximum(expected.bound, SURPRISE * self._lately) * (1 + self._doubted / 2)
        bound += np.abs(x - error - last) / 2  # a model errs in proportion to the motion
        if self._loop.is_alarmed and not self._spell:  # it may be the gain's own doing
            return error, np.where(np.isfinite(wild), wild, 10 * bound)
        return error, np.where(np.isfinite(bound), bound, wild)

    def _follow(self, x: Array, error: Array) -> None:
        """One step of a spell."""
        loop = self._loop
        self._lately = np.maximum(tuned.SUBSIDING * self._lately, error)
        self._peak = np.maximum(self._peak, error)
        self._age += 1
        if self._spell is _Spell.FORCE:
            self.frozen = self._freezes.frozen(surprised=True)
        self._references = [loop.reference.now, *self._references[: tuned.STALL_STEPS - 1]]
        if not loop.yielding and loop.law.is_strained and self._is_stalled(x):
            loop.give_way(x)
        unsettled = (error > self._expected.bound / SURPRISE * 1.5).any() or loop.law.is_strained
        self._quiet = 0 if unsettled or self._stillness.is_still else self._quiet + 1
        if self._quiet >= tuned.QUIET_STEPS:
            self._end_spell()
        elif self._age > self._patience and not (loop.yielding and loop.law.is_strained):
            self._lose_patience()

    def _is_stalled(self, x: Array) -> bool:
        """Say whether the reference is drawing away from a position that does not follow."""
        if min(len(self._references), self._trail.count) < tuned.STALL_STEPS:
            return False
        states, now = self._trail.states(tuned.STALL_STEPS), self._references[0]
        drawn = (now - self._references[-1]) * np.sign(now - x)
        stands = np.ptp(states, axis=0) < tuned.STALL_SHARE * drawn
        return bool((stands & self._loop.law.strains(now - x)).any())

    def _lose_patience(self) -> None:
        if self._spell is _Spell.FORCE and not self._stillness.is_still:
            self._expected.widen(self._peak[None] / SURPRISE)  # this is the plant now
        elif self._spell is _Spell.DEAD and not self._stillness.stuck_span:
            return  # a machine with no friction will show when it is free
        self._stillness.forget()
        self._end_spell(reported=self._spell is _Spell.DEAD)

    def _review(self) -> None:
        trail, loop, expected = self._trail, self._loop, self._expected
        self.frozen = self.frozen or self._freezes.frozen(surprised=False)
        if not self._spell:
            self._freezes.review()
            expected.follow(loop.learner.statistics)
        if trail.run < REVIEW + LAGS or self._doubted:
            return
        errors, rows, m = expected.errors(REVIEW), trail.rows(REVIEW), trail.m
        if not (self._spell or self._quiet):
            expected.widen(errors)
        self._quiet *= self._spell is not None
        known = expected.has_model and loop.has_learned
        self._judge(self._stillness.review(rows[:, m:-1], rows[:, :m], errors, known=known))

    def _judge(self, stillness: Stillness) -> None:
        loop, watch = self._loop, self._stillness
        loop.hesitate(watch.is_still, doubting=watch.is_still and not watch.stuck_span)
        if stillness is Stillness.DEAD and self._spell is not _Spell.DEAD:
            self._begin_spell(_Spell.DEAD)
            if self.warning is None:
                self.warning = "the commands have no effect, as when the drives are off or braked"
                name = self._settings.input_name(watch.input)
                reason = f"{name}: {self.warning}; nothing is learned until they have"
                loop.report("screened", reason, fault="no_effect", signal=name)
        elif stillness is Stillness.UNEXPLAINED and not self._spell:
            self._begin_spell(_Spell.TEST)
        elif stillness is Stillness.MOVING and self._spell is _Spell.TEST:
            watch.accept()
            self._end_spell()
        elif stillness is Stillness.MOVING:
            self.warning = None

    def _begin_spell(self, spell: _Spell) -> None:
        self._spell, self._age, self._quiet, self._peak = spell, 0, 0, 0 * self._peak
        self._references = []
        self._loop.disturb("something else acts on the machine", probing=spell is _Spell.TEST)
        if spell is _Spell.DEAD:
            self._loop.rewind()

    def _end_spell(self, *, reported: bool = False) -> None:
        if self._spell:
            self._spell, self._lately, self._quiet = None, 0 * self._lately, 1
            self._loop.leave_in_peace()
        if not reported:
            self.warning = None

    def _report(self, fault: str, what: str) -> None:
        name = self._settings.state_name(self._signal)
        self._loop.report("screened", f"{name} {what}", fault=fault, signal=name)
