"""Tell a machine on which commands have no effect from one that sticks in its own friction."""

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["StillnessWatch"]

MISSING = 0.4  # of the predictions' squared error: a state that varies less does not answer
FULL_SWING = 6.0  # times `excitation`: the span of commands that moves any machine
BEYOND = 2.0  # times the widest span through which this one has stuck


class StillnessWatch:
    """A machine is still while standing explains every state better than the model does."""

    def __init__(self, excitation: Array) -> None:
        self._excitation = np.where(excitation > 0, excitation, np.inf)
        self.stuck_span = 0.0  # the widest so far, in excitations
        self._reviews = self.input = 0  # that input has had the widest span
        self._lowest = self._highest = self._level = excitation

    @property
    def is_still(self) -> bool:
        """Whether it was at the last review."""
        return self._reviews > 0

    def is_dead(self, states: Array, commands: Array, missed: Array, *, known: bool) -> bool:
        """Judge some steps, a row each, whose predictions `missed` by these sums of squares.

        Until commands are `known` to act, any rest is laid to friction.
        """
        level = states.sum(axis=0) / len(states)
        spread = np.square(states - (self._level if self._reviews else level)).sum(axis=0)
        # To go on, a stillness needs less proof than to begin.
        slack, missing = (3.0, 1.0) if self._reviews else (1.0, MISSING)
        if (spread > slack * missed).any() or not (spread <= missing * missed).any():
            self._reviews = 0
            return False
        lowest, highest = commands.min(axis=0), commands.max(axis=0)
        if self._reviews:
            lowest, highest = np.minimum(lowest, self._lowest), np.maximum(highest, self._highest)
        else:
            self._level = level
        self._lowest, self._highest, self._reviews = lowest, highest, self._reviews + 1
        spans = (highest - lowest) / self._excitation
        self.input = int(spans.argmax())
        if self._reviews < 2:
            return False
        if not known:
            self.stuck_span = max(self.stuck_span, spans[self.input], 1e-9)
        widest = max(FULL_SWING, BEYOND * self.stuck_span)
        return not self.stuck_span or bool(spans[self.input] > widest)

    def forget(self) -> None:
        """Judge anew from the next review."""
        self._reviews = 0
