"""Notice a joint that is held, and stop fighting the hand."""

from collections import deque

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.loop import Loop
from arslo_ros.identification.screening.expectation import CREST, Expectation
from arslo_ros.identification.screening.trail import LAGS, Trail
from arslo_ros.learning.practical import constants as tuned
from arslo_ros.lqr.history import over_lags

__all__ = ["Holds"]


class Holds:
    """A state is held if it stands while the reference or the commands say that it must move."""

    def __init__(self, loop: Loop, trail: Trail, expected: Expectation) -> None:
        self._loop, self._trail, self._expected = loop, trail, expected
        self.references: deque[Array] = deque(maxlen=tuned.STALL_STEPS)  # newest first
        self.held: dict[int, tuple[float, float]] = {}  # where each stands, and within what
        self.runaway: Array | None = None  # a command that the hold makes ask for more of itself
        self._stalling = 0

    def still_holds(self, x: Array) -> bool:
        """Say whether a held state has yet to move. One that balances comes back by itself."""
        held = {i: (at, play) for i, (at, play) in self.held.items() if abs(x[i] - at) < play}
        # A reversed K0 throws a machine that is free, so it ends at the first sign of that.
        self.held = held if self.runaway is None or held == self.held else {}
        return bool(self.held)

    def find_halt(self) -> bool:
        """Look for a position that has stopped dead, as neither a push nor friction stops one."""
        loop, steps = self._loop, tuned.HALT_STEPS
        if self._trail.count < 2 * steps + 1 or not loop.law.is_strained:
            return False
        states = self._trail.states(2 * steps + 1)
        way = np.abs(states[steps] - states[-1])
        halts = np.ptp(states[: steps + 1], axis=0) < tuned.HALT_SHARE * way
        is_real = way > tuned.DEAF * np.sqrt(self._expected.variance)
        return self._hold(halts & is_real & loop.law.policy.can_rest, self._expected.bound)

    def find_stall(self) -> bool:
        """Look for a state that stands while the reference draws away, and pulls hard."""
        loop, steps = self._loop, tuned.STALL_STEPS
        if self._trail.count < steps or len(self.references) < steps:
            return False
        if loop.reference.approaching and not loop.start.is_direct:  # it must lean before it moves
            return False
        states, now = self._trail.states(steps), self.references[0]
        gap = now - states[0]
        drawn = (now - self.references[-1]) * np.sign(gap)
        stands = np.ptp(states, axis=0) < tuned.STALL_SHARE * drawn
        self._stalling = self._stalling + 1 if stands.any() and loop.law.is_strained else 0
        # A late motor needs some steps, and a machine that is falling needs its best gain.
        if self._stalling < steps or (np.abs(gap) > tuned.TRIAL_FENCE * loop.limits.limit).any():
            return False
        return self._hold(stands & loop.law.strains(loop.law.policy, gap), self._expected.bound)

    def find_deaf(self) -> bool:
        """Look for a state that stands, though the commands must move it.

        That is the only sign of a hold where the reference is at rest, as on a balancing machine.
        """
        loop, expected, steps = self._loop, self._expected, tuned.STALL_STEPS
        if loop.start.is_direct or not expected.has_model or self._trail.run <= steps + LAGS:
            return False
        states, usual = self._trail.states(steps + 1), np.sqrt(expected.variance)
        errors = expected.news(expected.errors(steps))
        moved, missed = states[0] - states[-1], np.abs(errors.sum(axis=0))
        play = np.maximum(tuned.STALL_SHARE * missed, CREST * usual)
        stands = np.ptp(states, axis=0) < play
        rests = loop.law.policy.can_rest | (np.abs(states[0]) < play)  # unlike a speed at its peak
        is_steady = 2 * np.abs(errors).max(axis=0) < missed  # unlike a glitch or a knock
        if not (stands & rests & is_steady & (missed > tuned.DEAF * usual)).any():
            return False
        command = loop.law.errors.last_step()[: self._trail.m].copy()
        # A young model may take friction for a hand, and a wrong reversal throws the machine.
        reverses = loop.has_learned and self._feeds_itself(command, moved * ~stands)
        runaway = command if reverses else None
        if runaway is None and not (loop.law.is_strained or loop.referee.is_surging):
            return False
        return self._hold(stands & (missed > tuned.UNANSWERED * usual), CREST * usual, runaway)

    def _feeds_itself(self, command: Array, moved: Array) -> bool:
        """Say whether K0 answers both the way and the speed that were gained with more of the same.

        A gain that brakes opposes the speed that its command adds.
        """
        K0, is_position = self._loop.ladder.rungs[0].policy.K, self._loop.law.policy.can_rest
        asked = (moved * [is_position, ~is_position]) @ over_lags(K0, len(moved))[0].T
        sizes = np.linalg.norm(asked, axis=1) * np.linalg.norm(command)
        return bool((2 * asked @ command > sizes).all())

    def _hold(self, states: Array, play: Array, runaway: Array | None = None) -> bool:
        x, self.runaway = self._trail.states(1)[0], runaway
        self.held = {i: (float(x[i]), float(play[i])) for i in np.flatnonzero(states).tolist()}
        return bool(self.held)
