"""Stand between the sensors and the loop, so that no fault or outside force is learned."""

from collections import deque
from enum import Enum, auto

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.limits import RUNAWAY
from arslo_ros.control.loop import Loop
from arslo_ros.control.samples import require_finite
from arslo_ros.identification.screening.expectation import SURPRISE, Expectation
from arslo_ros.identification.screening.freezes import LONG, SHORT, FreezeWatch
from arslo_ros.identification.screening.stillness import StillnessWatch
from arslo_ros.identification.screening.trail import LAGS, REVIEW, Trail
from arslo_ros.learning.practical import constants as tuned

__all__ = ["Screen"]


class _Spell(Enum):
    """Why nothing is being learned."""

    FORCE = auto()
    DEAD = auto()


class Screen:
    """Gives the loop each sample or, in place of an outlier, what was expected.

    A surprise that outlasts `LONGEST_GLITCH` is real, and begins a spell without learning.
    """

    def __init__(self, loop: Loop) -> None:
        settings = self._settings = loop.settings
        self._loop, self._trail = loop, Trail(settings.n, settings.m)
        self._trim = np.array(settings.trim)
        self._limit = np.where(loop.limits.limit == RUNAWAY, np.inf, loop.limits.limit)
        self._expected = Expectation(self._trail, self._limit, tuned.WILD_JUMP)
        self._freezes = FreezeWatch(self._trail, -loop.reference.origin)
        self._stillness = StillnessWatch(np.array(settings.excitation))
        self._patience = max(tuned.PATIENT_STEPS, tuned.PATIENT_TIME / settings.period)
        self.frozen: list[int] = []  # the signals, as of the last step
        self.warning: str | None = None
        self._spell: _Spell | None = None
        self._age = self._quiet = self._doubted = self._signal = self._stalling = 0
        self._glitches = 0  # samples lately replaced
        self._lately = np.zeros(settings.n)  # of the errors in a spell
        self._sample, self._repeats, self._doubt = b"", 0, 0.0
        self._held: dict[int, float] = {}  # each stalled state, and where it stands
        self._references: deque[Array] = deque(maxlen=tuned.STALL_STEPS)

    def admit(self, x: Array) -> Array:
        """Return the state to act on. Raises StateError if `x` is not finite."""
        flat, sample = self._trail.push(x), x.tobytes()
        self._repeats = self._repeats + 1 if sample == self._sample else 1
        self._sample = sample
        if self._repeats == SHORT + tuned.LONGEST_GLITCH:
            self.frozen = self._freezes.frozen(SHORT, surprised=False)
        if self._expected.is_plain(flat) and not (self._doubted or self._spell):
            return x
        return self._examine(x)

    def note(self, command: Array) -> None:
        """End the step."""
        loop = self._loop
        self._references.appendleft(loop.reference.now)
        if (self._spell or loop.referee.is_surging) and not self._held:
            self._look_for_a_stall()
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
                self._expected.allow(self._signal, self._doubt)
                self._doubted = 0
        elif self._may_be_glitch(error):
            if not self._doubted:
                self._signal = int(shares.argmax())
            self._doubted, self._doubt = self._doubted + 1, error[self._signal]
            self._glitches += 1
            loop.skip()
            loop.disturbance.left_out += not loop.disturbance.present
            x = trail.states(1)[0] = x - error
            return x
        else:
            self._doubted, self._lately = 0, np.abs(error)
            if not self._spell:
                self._meet_force(sudden=True)
            self._quiet = 0
        if self._spell:
            self._follow(x, np.abs(error) if trail.run > LAGS else 0 * error)
        return x

    def _may_be_glitch(self, error: Array) -> bool:
        """A force shows by an error that grows on, and the law should not wait for more proof."""
        is_wild = (np.abs(error) > tuned.WILD_JUMP * self._limit).any()
        grows = self._doubted and error[self._signal] / self._doubt > tuned.GROWING
        is_rare = self._doubted < tuned.LONGEST_GLITCH and self._glitches < tuned.MOST_GLITCHES
        return is_rare and bool(is_wild or not grows)

    def _meet_force(self, *, sudden: bool = False) -> None:
        self._begin_spell(_Spell.FORCE, sudden=sudden)
        self._report("disturbance", "does not move as it should, as under a push or a hold")

    @property
    def _is_usual(self) -> bool:
        """Not under a gain that is young or swings, nor on the way to a new pose."""
        loop = self._loop
        is_bold = loop.referee.is_alarmed or loop.reference.approaching
        return loop.has_learned and loop.ladder.top.tried and not is_bold

    def _compare(self, x: Array) -> tuple[Array, Array]:
        """Return how far the sample is from what was expected, and how far it may be."""
        trail, expected, wild = self._trail, self._expected, tuned.WILD_JUMP * self._limit
        if trail.count < 2:
            return 0 * x, wild
        last = trail.states(2)[1]
        if trail.count > 2:  # a fast swing is no jump
            wild = np.maximum(wild, SURPRISE * np.abs(last - trail.states(3)[2]))
        if trail.run <= LAGS:
            return x - last, wild
        error = expected.errors()[0]
        bound = np.maximum(expected.bound, SURPRISE * self._lately) * (1 + self._doubted / 2)
        bound += np.abs(x - error - last) / 2  # a model errs in proportion to the motion
        if not (self._spell or self._is_usual):
            error = np.where(np.abs(x - last) < np.abs(error), x - last, error)
            return error, np.where(np.isfinite(wild), wild, 10 * bound)
        return error, np.minimum(bound, wild) if not self._spell else bound

    def _follow(self, x: Array, error: Array) -> None:
        """One step of a spell."""
        loop = self._loop
        self._lately = np.maximum(tuned.SUBSIDING * self._lately, error)
        self._age += 1
        if self._spell is _Spell.FORCE:
            self.frozen = self.frozen or self._freezes.frozen(SHORT, surprised=True)
        bound = self._expected.bound
        is_held = any(abs(x[index] - at) < bound[index] for index, at in self._held.items())
        unsettled = is_held or loop.law.is_strained or (2 * error > bound).any()
        self._quiet = 0 if unsettled or self._stillness.is_still else self._quiet + 1
        if self._quiet >= tuned.QUIET_STEPS:
            self._end_spell()
        elif self._age > self._patience:
            self._lose_patience()

    def _look_for_a_stall(self) -> None:
        """Give way to a state that stands while the reference draws away, and pulls hard."""
        loop, steps = self._loop, tuned.STALL_STEPS
        if self._trail.count < steps or len(self._references) < steps or not loop.has_learned:
            return
        if loop.reference.approaching and not loop.start.is_direct:  # it must lean before it moves
            return
        states, now, x = self._trail.states(steps), self._references[0], self._trail.states(1)[0]
        drawn = (now - self._references[-1]) * np.sign(now - x)
        stands = np.ptp(states, axis=0) < tuned.STALL_SHARE * drawn
        self._stalling = self._stalling + 1 if stands.any() and loop.law.is_strained else 0
        # A late motor needs some steps, and a machine that is falling needs its best gain.
        if self._stalling < steps or (np.abs(now - x) > tuned.TRIAL_FENCE * self._limit).any():
            return
        for index in np.flatnonzero(stands & loop.law.strains(loop.law.policy, now - x)).tolist():
            self._held[index], self._signal = float(x[index]), index
        if self._held:
            if not self._spell:
                self._meet_force()
            loop.disturbance.give_way(x.copy())

    def _lose_patience(self) -> None:
        watch = self._stillness
        is_tested = self._loop.reference.travelling or not watch.stuck_span
        if self._spell is _Spell.DEAD and watch.is_still and is_tested:
            self._age = 0  # it will show when it is free
            return
        if self._spell is _Spell.FORCE and not self._held:
            self._expected.widen(2 * self._lately[None])  # this is the plant now
        watch.forget()
        self._end_spell(reported=self._spell is _Spell.DEAD)

    def _review(self) -> None:
        trail, loop, expected = self._trail, self._loop, self._expected
        self._glitches = max(self._glitches - tuned.FORGIVEN, 0)
        self.frozen = self.frozen or self._freezes.frozen(
            LONG, surprised=self._spell is _Spell.FORCE
        )
        if not self._spell:
            self._freezes.review()
            expected.follow(loop.learner.statistics)
        if trail.run < REVIEW + LAGS or self._doubted:
            return
        errors, rows, m = expected.errors(REVIEW), trail.rows(REVIEW), trail.m
        is_clean, self._quiet = not (self._spell or self._quiet), self._quiet * bool(self._spell)
        signal = expected.lasting_surprise(errors) if is_clean and self._is_usual else None
        if signal is not None:
            self._signal = signal
            self._meet_force()
        elif is_clean:
            expected.widen(errors)
        watch, known = self._stillness, expected.has_model and loop.has_learned
        if watch.is_still and not watch.stuck_span:
            watch.expect(loop.law.policy.friction)
        is_dead = watch.is_dead(rows[:, m:-1], rows[:, :m], errors, expected.variance, known=known)
        loop.disturbance.still = watch.is_still
        loop.disturbance.suspect = watch.is_still and not watch.stuck_span
        if is_dead and self._spell is not _Spell.DEAD:
            self._meet_dead_commands()
        elif self.warning and not watch.is_still:
            self.warning, loop.disturbance.paused, self._age = None, False, 0
        # Friction may yet be the cause, and only the sum of the errors would overcome that.
        loop.disturbance.sums = is_dead and not (watch.is_certain or loop.disturbance.yielding)
        if is_dead and watch.is_certain and not loop.disturbance.yielding:
            loop.disturbance.rewind()
            loop.disturbance.give_way(trail.states(1)[0].copy())
        if is_dead and loop.disturbance.yielding:
            loop.disturbance.paused = not watch.stuck_span  # one that sticks needs a full pull

    def _meet_dead_commands(self) -> None:
        loop, watch = self._loop, self._stillness
        self._begin_spell(_Spell.DEAD)
        if self.warning is None:
            self.warning = "the commands have no effect, as when the drives are off or braked"
            name = self._settings.input_name(watch.input)
            reason = f"{name}: {self.warning}; nothing is learned until they have"
            loop.report("screened", reason, fault="no_effect", signal=name)

    def _begin_spell(self, spell: _Spell, *, sudden: bool = False) -> None:
        self._spell, self._age, self._quiet = spell, 0, 0
        self._loop.disturbance.begin(sudden=sudden)

    def _end_spell(self, *, reported: bool = False) -> None:
        if self._spell:
            self._spell, self._lately, self._quiet = None, 0 * self._lately, 1
            self._held = {}
            self._loop.disturbance.end()
        if not reported:
            self.warning = None

    def _report(self, fault: str, what: str) -> None:
        name, first = self._settings.state_name(self._signal), self._loop.steps - self._doubted
        self._loop.report("screened", f"{name} {what}", fault=fault, signal=name, first=first)
