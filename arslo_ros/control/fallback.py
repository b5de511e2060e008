"""Act on a state that nears its limits, and say when it has settled.

Past 80% of a limit, the noise and any trial end until 50 steps are calm; if K0 brought the state
there after a gain was learned, that gain takes over. Past 90%, K0 plays for 50 calm steps, and then
the gain before. While something else acts on the machine, no gain is blamed for this.
"""

import math
from typing import TYPE_CHECKING

from arslo_ros.arrays import Array
from arslo_ros.control.limits import Zone
from arslo_ros.control.modes import PLAYS_K0, SETTLES, Cause, Mode
from arslo_ros.control.proving.referee import Ruling
from arslo_ros.learning.practical.constants import GRACE, LONG_GRACE
from arslo_ros.learning.tuning import News

if TYPE_CHECKING:
    from arslo_ros.control.loop import Loop

__all__ = ["Fallback"]

SIGN_HINT = (
    "if K0 never held the plant, its sign is the likely cause: the law here is u = K x, "
    "so negate a gain from python-control or MATLAB"
)


class Fallback:
    """Ends the noise, calls on K0, and at last stops."""

    def __init__(self, loop: "Loop") -> None:
        self._loop = loop
        self.handed_over = -math.inf  # the step at which K0 was last called on
        self._worst = self._inherited = (0, False)  # a state and its side: now, and at that step

    def supervise(self, error: Array, judged: Array) -> None:
        """The long way: a first step, a state past a fence or near a limit, or a fallback."""
        loop = self._loop
        limits, arriving, loop.start.arriving = loop.limits, loop.start.arriving, False
        if arriving:
            loop.law.begin_at(error, loop.reference.now)
        before = limits.zone
        was_calm = limits.was_calm if loop.refereed else not before
        zone, worst = limits.watch(judged), int(abs(judged / limits.limit).argmax())
        self._worst = worst, bool(judged[worst] > 0)
        if loop.steps == self.handed_over + 1:
            self._inherited = self._worst
        if zone is Zone.PAST:
            self._stop_at_limit(limits.describe(judged), arriving)
        elif zone and (was_calm or arriving):
            self._back_off(limits.describe(judged), arriving)
        elif zone is Zone.BRINK > before and self._is_to_blame:
            loop.ladder.step_down()
            reason = f"the gain does not bring the state back: {limits.describe(judged)}"
            loop.obey(Ruling(reason, Cause.LAST_RESORT))
        elif loop.mode in SETTLES and not (limits.settling or loop.disturbance.yielding):
            if loop.mode not in PLAYS_K0 or loop.start.is_gentle(judged):
                self._end_settling()
        elif not (zone or limits.is_clear(judged)):
            if arriving:
                limits.lift_fence()
            else:
                loop.obey(loop.referee.at_fence(limits.describe(judged)))

    def _end_settling(self) -> None:
        loop = self._loop
        loop.skip()
        if loop.refereed:  # a state that rings has not settled
            loop.obey(loop.referee.after_calm(loop.law, on_K0=loop.mode in PLAYS_K0))
        if not loop.limits.settling:
            loop.start.returning = loop.mode in PLAYS_K0
            loop.change([Cause.CALM], "the state has settled")

    @property
    def _is_to_blame(self) -> bool:
        loop = self._loop
        return (
            bool(loop.ladder.height) and loop.mode not in PLAYS_K0 and not loop.disturbance.present
        )

    def _back_off(self, reason: str, arriving: bool) -> None:
        """Near a limit: end the noise and any trial, and leave K0 if it brought the state there."""
        loop = self._loop
        loop.skip()
        ladder, cause = loop.ladder, Cause.UNSETTLED
        grace = LONG_GRACE if self._worst == self._inherited else GRACE
        if arriving or loop.mode is Mode.HELD:
            cause = Cause.INTERRUPT
        elif loop.referee.trial:
            loop.roll_back(loop.referee.fail_trial(reason).reason)
        elif loop.refereed and (loop.steps < self.handed_over + grace or loop.disturbance.yielding):
            cause = Cause.LAST_RESORT
        elif ladder.spare or (ladder.height and loop.mode in PLAYS_K0):
            if ladder.spare:
                ladder.climb(ladder.spare)
            reason += "; K0 does worse than the gain learned before, which takes over"
            loop.report("warning", reason, gain=ladder.top.policy.K.tolist())
        elif not loop.refereed:
            loop.learner.hear(News.NEAR_LIMIT)
            ladder.step_down(ladder.height)
            cause = Cause.LAST_RESORT
        loop.change([cause], reason)

    def _stop_at_limit(self, reason: str, arriving: bool) -> None:
        loop = self._loop
        if arriving:
            reason += "; it was there before control began"
        elif loop.warmup_steps is None and not loop.learner.updates:
            reason += f"; {SIGN_HINT}"
        loop.stop(reason, tripped=not arriving)
