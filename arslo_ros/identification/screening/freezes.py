"""Tell a signal that has frozen from one that rests."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.screening.trail import DEPTH, REVIEW, Trail

__all__ = ["FreezeWatch"]

LONG, SHORT = 2 * REVIEW, 6  # samples of one value: as a rule, and after a surprise
LIVELY, RESTFUL = 0.02, 0.5  # shares of a signal's samples that repeat the last, with no excuse
MEMORY = 4096  # steps
LEAST_CHANGES = 32  # that a signal has shown, before it can freeze


class FreezeWatch:
    """A signal is frozen if it repeats a value that is not 0, and is not known to do that.

    A joint at rest repeats its position too, but its velocity is then 0. So a signal that stays at
    0 excuses those that have always repeated while it did.
    """

    def __init__(self, trail: Trail, zero: Array) -> None:
        n = trail.n
        self._trail, self._zero = trail, zero
        self._repeats, self._changes = np.zeros(n), np.zeros(n)
        self._excuses = np.ones((n, n))  # of the row's signal, for the column's

    def review(self) -> None:
        """Learn the signals' habits from samples that are too old to belong to a freeze."""
        if self._trail.count < DEPTH:
            return
        states = self._trail.states(DEPTH + 1)[LONG:]
        same = states[:-1] == states[1:]
        if not same.any():
            self._changes += REVIEW
        else:
            resting = same & (states[1:] == self._zero)
            self._excuses[resting.T @ ~same] = 0.0
            self._repeats += (same & (resting @ self._excuses == 0)).sum(axis=0)
            self._changes += REVIEW - same.sum(axis=0)
        if not self._trail.count // REVIEW % (MEMORY // REVIEW):
            self._repeats /= 2
            self._changes /= np.where(self._changes > 2 * LEAST_CHANGES, 2, 1)

    def frozen(self, *, surprised: bool) -> list[int]:
        """Return the frozen signals. Less evidence will do if the model expected them to move."""
        for length in (SHORT, LONG) if surprised else (LONG,):
            if self._trail.count < length:
                break
            states = self._trail.states(length)
            same = (states == states[0]).all(axis=0)
            if not same.any():
                break
            known = self._changes >= LEAST_CHANGES
            resting = same & known & (states[0] == self._zero)
            habit = self._repeats / (self._repeats + self._changes + 1)
            suspects = same & known & (resting @ self._excuses == 0) & (habit < RESTFUL)
            # An encoder at a steady speed repeats its velocity, so one such signal proves nothing.
            agreed = length == LONG and (surprised or suspects.sum() > 1)
            if suspects.any() and (agreed or (habit[suspects] < LIVELY).any()):
                return np.flatnonzero(suspects).tolist()
        return []

    def pardon(self, signals: list[int]) -> None:
        """Take a person's word that these signals rest."""
        self._repeats[signals] = 2 * self._changes[signals]
