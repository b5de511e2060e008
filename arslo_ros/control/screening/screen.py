"""Stand between the sensors and the loop, so that no fault or outside force is learned."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.limits import RUNAWAY
from arslo_ros.control.loop import Loop
from arslo_ros.control.samples import require_finite
from arslo_ros.control.screening.spell import Kind, Spell
from arslo_ros.identification.screening.expectation import SURPRISE, Expectation
from arslo_ros.identification.screening.freezes import LONG, MEDIUM, SHORT, FreezeWatch
from arslo_ros.identification.screening.trail import LAGS, REVIEW, Trail
from arslo_ros.learning.practical import constants as tuned

__all__ = ["Screen"]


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
        self.spell = Spell(loop, self._trail, self._expected)
        self.frozen: list[int] = []  # the signals, as of the last step
        self._doubted = self._signal = 0  # the samples in a row that were replaced, and what for
        self._glitches = 0  # samples lately replaced
        self._sample, self._repeats, self._doubt = b"", 0, 0.0

    @property
    def has_samples(self) -> bool:
        """Whether any came since the last `restart`."""
        return self._trail.count > 0

    def admit(self, x: Array) -> Array:
        """Return the state to act on. Raises StateError if `x` is not finite."""
        flat, sample = self._trail.push(x), x.tobytes()
        self._repeats = self._repeats + 1 if sample == self._sample else 1
        self._sample = sample
        if (length := self._repeats - 1 - tuned.LONGEST_GLITCH) in (SHORT, LONG):
            self.frozen = self._freezes.frozen(length, surprised=False)
        if self._expected.is_plain(flat) and not (self._doubted or self.spell.kind):
            return x
        return self._examine(x)

    def note(self, command: Array) -> None:
        """End the step."""
        loop, spell = self._loop, self.spell
        spell.holds.references.appendleft(loop.reference.now)
        if spell.kind or self._expected.is_rare or loop.referee.is_surging:
            spell.look_for_a_hold()
        if self._trail.end_step(command - self._trim):
            self._review()

    def skip(self) -> None:
        """Expect nothing of the next sample but that it is no wild jump."""
        self._trail.run = 0

    def restart(self) -> None:
        """Expect nothing at all of the next sample."""
        self._trail.run = self._trail.count = self._doubted = 0
        self.frozen = []
        self.spell.forget()

    def pardon(self, signals: list[int]) -> None:
        """Take a person's word that these signals are not frozen."""
        self._freezes.pardon(signals)

    def _examine(self, x: Array) -> Array:
        trail, loop, spell = self._trail, self._loop, self.spell
        if not np.isfinite(x).all():
            trail.states(1)[0] = trail.states(2)[1]
            require_finite(x, self._settings.state_name)
        error, bound = self._compare(x)
        shares = np.abs(error) / bound
        if shares.max() < 1:
            if self._doubted:
                loop.skip()
                if not spell.kind:
                    self._report_outlier()
                self._expected.allow(self._signal, self._doubt)
                self._doubted = 0
        elif self._may_be_glitch(x, error):
            if not self._doubted:
                self._signal = int(shares.argmax())
            self._doubted, self._doubt = self._doubted + 1, error[self._signal]
            self._glitches += 1
            loop.skip()
            loop.disturbance.left_out += not loop.disturbance.present
            x = trail.states(1)[0] = x - error
            return x
        else:
            self._doubted, spell.lately = 0, np.abs(error)
            spell.meet_force(self._signal, sudden=True)
        if spell.kind is not Kind.DEAD:
            self.frozen = self.frozen or self._find_frozen()
        if spell.kind:
            spell.follow(x, np.abs(error) if trail.run > LAGS else 0 * error)
        return x

    def _find_frozen(self) -> list[int]:
        """After a surprise, though it may be too small to begin a spell."""
        found = self._freezes.frozen(SHORT, surprised=True)
        if found or not self.spell.kind or self._trail.run <= MEDIUM + LAGS:
            return found
        missed = np.abs(self._expected.errors(MEDIUM).sum(axis=0))
        is_due = missed > tuned.DEAF * np.sqrt(self._expected.variance)
        return self._freezes.frozen(MEDIUM, surprised=is_due) if is_due.any() else []

    def _may_be_glitch(self, x: Array, error: Array) -> bool:
        """A force shows by an error that grows on, and the law should not wait for more proof."""
        wild, last = tuned.WILD_JUMP * self._limit, self._trail.states(2)[1]
        if self._trail.count > 1 and (np.abs(x - error - last) > wild + np.abs(x - last)).any():
            return False  # the expectation is the wild one, as after a glitch that was believed
        if self._repeats > 1 + tuned.LONGEST_GLITCH:
            return False
        is_wild = (np.abs(error) > wild).any()
        grows = self._doubted and error[self._signal] / self._doubt > tuned.GROWING
        is_rare = self._doubted < tuned.LONGEST_GLITCH and self._glitches < tuned.MOST_GLITCHES
        return is_rare and bool(is_wild or not grows)

    @property
    def _is_usual(self) -> bool:
        """Not on the way to a new pose, nor under a gain that is young or swings."""
        loop = self._loop
        is_steady = loop.has_learned and loop.ladder.top.tried and not loop.referee.is_alarmed
        return is_steady and not loop.reference.approaching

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
        bound = np.maximum(expected.bound, SURPRISE * self.spell.lately) * (1 + self._doubted / 2)
        bound += np.abs(x - error - last) / 2  # a model errs in proportion to the motion
        if not (self.spell.kind or self._is_usual):
            error = np.where(np.abs(x - last) < np.abs(error), x - last, error)
            is_known = np.isinf(wild) | self._loop.knows_commands_act
            return error, np.minimum(wild, np.where(is_known, tuned.UNUSUAL, tuned.UNTRIED) * bound)
        return error, np.minimum(bound, wild) if not self.spell.kind else bound

    def _review(self) -> None:
        trail, spell, expected = self._trail, self.spell, self._expected
        self._glitches = max(self._glitches - tuned.FORGIVEN, 0)
        self.frozen = self.frozen or self._freezes.frozen(LONG, surprised=spell.kind is Kind.FORCE)
        if not spell.kind:
            self._freezes.review(self._loop.law.policy.can_rest)
            expected.follow(self._loop.learner.statistics)
        if trail.run < REVIEW + LAGS or self._doubted:
            return
        errors = expected.errors(REVIEW)
        if not spell.is_recent:
            signal = expected.lasting_surprise(errors) if self._is_usual else None
            if signal is None:
                expected.accept(errors)
            else:
                spell.meet_force(signal)
        spell.review(errors)

    def _report_outlier(self) -> None:
        name = self._settings.state_name(self._signal)
        reason = f"{name} jumped and came back; {self._doubted} left out"
        first = self._loop.steps - self._doubted
        self._loop.report("screened", reason, fault="outlier", signal=name, first=first)
