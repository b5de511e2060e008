"""Tell a signal that has frozen from one that rests."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.screening.trail import DEPTH, REVIEW, Trail

__all__ = ["FADED", "LONG", "MEDIUM", "SHORT", "FreezeWatch"]

# Samples of one value: as a rule; if the signal should have moved; and if it halts abruptly.
LONG, MEDIUM, SHORT = 2 * REVIEW, REVIEW, 6
COUNTS = 4  # of its least changes: a signal that halts after a larger one halts abruptly
# Shares of a signal's samples that, with no excuse, repeat the last two, and the last one.
LIVELY, RESTFUL = 0.02, 0.5
STRAY = 20.0  # repeats that make up for one change, while another signal is at 0
MEMORY = 4096  # steps
# A filter's output fades to the least number that a float holds, and repeats that for ever.
FADED = 1e-30
LEAST_CHANGES = 32  # that a signal has shown, before it can freeze


class FreezeWatch:
    """A signal is frozen if it repeats a value that is not 0, and is not known to do that.

    A joint at rest repeats its position too, but its velocity is then 0. So a signal that stays at
    0, or that a filter lets fade to it, excuses those that have as a rule repeated while it did.
    """

    def __init__(self, trail: Trail, zero: Array) -> None:
        n = trail.n
        self._trail, self._zero = trail, zero
        self._repeats, self._rests, self._changes = np.zeros((3, n))
        self._counts = np.full(n, np.inf)  # the least change of each
        self._company = np.zeros((n, n))  # of the column's signal, while the row's is at 0
        self._excuses = self._company >= 0

    def review(self, positions: Array) -> None:
        """Learn the signals' habits from samples that are too old to belong to a freeze.

        Those that are known to be `positions` excuse no other, as 0 is to them a place like any.
        """
        if self._trail.count < DEPTH:
            return
        states = self._trail.states(DEPTH)[LONG:]
        changes = np.abs(states[:-1] - states[1:])
        same = changes == 0
        # What is left of a difference of equal counts is rounding, and no count.
        changes[changes <= 1e-9 * np.abs(states[1:])] = np.inf
        self._counts = np.minimum(self._counts, changes.min(axis=0))
        if not same.any():
            self._changes += REVIEW
        else:
            zero = np.abs(states[:-1] - self._zero) < FADED
            resting = _resting(states - self._zero)
            self._company += resting.T @ np.where(same[:-1], 1.0, -STRAY)
            self._excuses = (self._company >= 0) & ~positions[:, None]
            np.fill_diagonal(self._excuses, True)
            self._repeats += (same & ~(zero @ self._excuses)).sum(axis=0)
            self._rests += (same[:-1] & same[1:] & ~(resting @ self._excuses)).sum(axis=0)
            self._changes += REVIEW - same.sum(axis=0)
        if not self._trail.count // REVIEW % (MEMORY // REVIEW):
            self._repeats /= 2
            self._rests /= 2
            self._changes /= np.where(self._changes > 2 * LEAST_CHANGES, 2, 1)

    def frozen(self, length: int, *, surprised: Array | bool) -> list[int]:
        """Return the signals that `length` samples show frozen. A surprise counts as evidence.

        It may be given for each signal.
        """
        count = min(self._trail.count, DEPTH)
        states = self._trail.states(DEPTH)[:count]
        same = (states[:length] == states[0]).all(axis=0)
        if count <= length or not same.any():
            return []
        same &= self._changes >= LEAST_CHANGES
        if length == LONG and (belied := same & self._belied(states[:LONG])).any():
            return np.flatnonzero(belied).tolist()
        excused = _resting(states[:3] - self._zero)[0] @ self._excuses
        samples = self._repeats + self._changes + 1
        suspects = same & ~excused & (self._repeats < RESTFUL * samples)
        if not suspects.any():
            return []
        abrupt = self._halted_abruptly(states) & (self._rests < LIVELY * samples)
        agreed = length > SHORT and ((suspects & surprised).any() or (same.all() and len(same) > 1))
        return np.flatnonzero(suspects).tolist() if agreed or abrupt[suspects].any() else []

    def pardon(self, signals: list[int]) -> None:
        """Take a person's word that these signals rest."""
        self._repeats[signals] = self._rests[signals] = 2 * self._changes[signals]

    def _halted_abruptly(self, states: Array) -> Array:
        """An encoder comes to rest, or to a steady speed, by single counts. A filter fades on."""
        before = (states != states[0]).argmax(axis=0)
        rows = np.clip(before + np.arange(-1, 2)[:, None], 0, len(states) - 1)
        last = np.take_along_axis(states, rows, axis=0) - self._zero
        change = np.abs(last[0] - last[1])
        is_finer = change < 0.9 * self._counts  # a filter in whole numbers may stick at one count
        return (change > COUNTS * self._counts) | (_resting(last)[0] & is_finer)

    def _belied(self, states: Array) -> Array:
        """Say which signals have only ever rested beside a velocity that now shows motion."""
        velocities = self._excuses & (self._company >= REVIEW)
        varies = (states != states[0]).any(axis=0)
        excused = (_resting(states - self._zero) @ self._excuses).mean(axis=0)
        return (varies @ velocities) & (excused < 0.5) & (self._rests < 1)


def _resting(rows: Array) -> Array:
    """Say of all but the two oldest rows which signals stay at 0, or fade to it as in a filter."""
    new, old, older = rows[:-2], rows[1:-1], rows[2:]
    fading = (np.abs(new) < np.abs(old)) & (np.abs(new * older - old * old) <= 1e-6 * old * old)
    return fading | ((np.abs(new) < FADED) & (np.abs(old) < FADED))
