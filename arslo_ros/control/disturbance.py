"""What the loop does while something else acts on the machine."""

from collections import deque
from typing import TYPE_CHECKING, NamedTuple

from arslo_ros.arrays import Array
from arslo_ros.control.modes import Cause
from arslo_ros.control.proving.ladder import Rung
from arslo_ros.identification.experience import Experience
from arslo_ros.learning.tuning import LONGEST_STRIDE, News

if TYPE_CHECKING:
    from arslo_ros.control.loop import Loop

__all__ = ["Disturbance"]


class _Mark(NamedTuple):
    """What had been learned, summed and proven at one look."""

    step: int
    experience: Experience
    offset: Array | float
    rungs: tuple[Rung, ...]


class Disturbance:
    """While it is `present`, nothing is learned, no gain is tried and no error is summed."""

    def __init__(self, loop: "Loop") -> None:
        self._loop = loop
        self.present = self.contested = self._forced = False
        self.yielding = self.paused = False  # K0 is played; and the reference stays near
        self.runaway: Array | None = None  # the blend of the commands along which K0 is reversed
        self.sums = False  # errors are summed all the same
        self.still = self.suspect = False  # the machine stands; and friction is no known cause
        self.left_out = self._began = 0  # samples; and the step at which the force showed
        self._marks: deque[_Mark] = deque(maxlen=2)

    def forget(self) -> None:
        """Go on with a new learner."""
        loop = self._loop
        self._forced = self.yielding = self.paused = self.sums = False
        self.still, self.suspect, self.runaway = False, False, None
        self.present = self.contested
        self._marks.extend(2 * [_Mark(0, loop.learner.experience, 0.0, (*loop.ladder.rungs,))])

    def mark(self) -> None:
        """Note a point to `rewind` to, unless a fault may already have begun."""
        loop = self._loop
        is_usual = not (self.still or self.present or loop.referee.is_surging)
        if is_usual and loop.steps >= self._marks[-1].step + LONGEST_STRIDE // 2:
            rungs = (*loop.ladder.rungs,)
            self._marks.append(_Mark(loop.steps, loop.learner.experience, loop.law.offset, rungs))

    def rewind(self) -> None:
        """Take back what came of the last samples, as a fault shows only after some of them."""
        loop, learner = self._loop, self._loop.learner
        self._acquit()
        first, experience, offset, _ = self._marks[0]
        loop.report("left_out", f"the samples from step {first} on are taken back", first=first)
        self.left_out += max(learner.statistics.count - experience.statistics.count, 0)
        learner.experience, learner.pending = experience, None
        loop.law.unwind(offset)
        self._marks.append(self._marks[0])

    def begin(self, *, sudden: bool) -> None:
        """Take in that a force or a brake acts. Unless it is `sudden`, it has for some steps."""
        if sudden:
            self._acquit()
        else:
            self.rewind()
        self._began = self._began if self._forced else self._loop.steps
        self._forced = True
        self._rule("something else acts on the machine")

    def end(self) -> None:
        """Undo `begin` and `give_way`."""
        if self._forced:
            reason = f"the disturbance that showed at step {self._began} is over"
            self._loop.report("left_out", reason, first=self._began, over=True)
        self._forced = self.yielding = self.paused = self.sums = False
        self.runaway = None
        self._rule("the machine is left alone")

    def contest(self, contested: bool) -> None:
        """Take in whether someone else commands the machine too."""
        self.contested = contested
        self._rule("someone else commands the machine")

    def give_way(self, x: Array, runaway: Array | None = None) -> None:
        """Play K0 on a machine that is held, from where it is.

        A learned gain would pull with all it has, and one with history may swing by itself.
        A balancer that is held upright is a plain cart, on which K0 has the wrong sign: so K0 is
        reversed along the command that has begun to be a `runaway`.
        """
        self.yielding, self.runaway = True, runaway
        self._loop.start.set_off(x, moving=False)
        self._loop.change([Cause.INTERRUPT], "the machine is held")

    def _acquit(self) -> None:
        """Blame neither the model nor a gain for what the fault had begun to do."""
        loop, rungs = self._loop, self._marks[0].rungs
        loop.skip()
        loop.learner.tuning.hear(News.DISTURBED)
        if len(rungs) > len(loop.ladder.rungs):
            loop.ladder.rungs, top = [*rungs], rungs[-1]
            reason = "the gain before was not to blame, so it is back"
            loop.report("warning", reason, gain=top.policy.K.tolist(), margins=top.margins)

    def _rule(self, reason: str) -> None:
        loop = self._loop
        loop.skip()
        self.present = self._forced or self.contested
        if self.present:
            loop.learner.pending = None
        loop.change([Cause.PEACE], reason)
