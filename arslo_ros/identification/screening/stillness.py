"""Tell a machine on which commands have no effect from one that sticks in its own friction."""

from enum import Enum, auto

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["Stillness", "StillnessWatch"]

MISSING = 0.4  # of the predictions' squared error: a state that varies less does not answer
FULL_SWING = 6.0  # times `excitation`: the span of commands that moves any machine
BEYOND = 2.0  # times the widest span through which this one has stuck


class Stillness(Enum):
    """What a machine that should move is doing."""

    MOVING = auto()
    STUCK = auto()  # as it has before
    UNEXPLAINED = auto()  # it never has, and the commands are too small to tell why
    DEAD = auto()


class StillnessWatch:
    """A machine is still while standing explains every state better than the model does."""

    def __init__(self, excitation: Array) -> None:
        self._excitation = np.where(excitation > 0, excitation, np.inf)
        self.stuck_span = 0.0  # the widest so far, in excitations
        self._reviews, self._span, self.input = 0, 0.0, 0  # that input has the widest span
        self._lowest = self._highest = self._level = excitation

    @property
    def is_still(self) -> bool:
        """Whether it was at the last review."""
        return self._reviews > 0

    def review(self, states: Array, commands: Array, errors: Array, *, known: bool) -> Stillness:
        """Judge some steps, a row each. Unless commands are `known` to act, all rest is friction."""
        level = states.sum(axis=0) / len(states)
        spread = np.square(states - (self._level if self._reviews else level)).sum(axis=0)
        missed = np.square(errors).sum(axis=0)
        # To go on, a stillness needs less proof than to begin.
        slack, missing = (3.0, 1.0) if self._reviews else (1.0, MISSING)
        if (spread > slack * missed).any() or not (spread <= missing * missed).any():
            self._reviews = 0
            return Stillness.MOVING
        lowest, highest = commands.min(axis=0), commands.max(axis=0)
        if self._reviews:
            lowest, highest = np.minimum(lowest, self._lowest), np.maximum(highest, self._highest)
        else:
            self._level = level
        self._lowest, self._highest, self._reviews = lowest, highest, self._reviews + 1
        spans = (highest - lowest) / self._excitation
        self.input = int(spans.argmax())
        self._span = float(spans[self.input])
        if not known:
            self.accept()
        elif self._span > max(FULL_SWING, BEYOND * self.stuck_span):
            return Stillness.DEAD
        return Stillness.STUCK if self.stuck_span or self._reviews < 2 else Stillness.UNEXPLAINED

    def accept(self) -> None:
        """Count the last stillness as friction's, if it was long enough to be no chance."""
        if self._reviews != 1:
            self.stuck_span = max(self.stuck_span, self._span, 1e-9)

    def forget(self) -> None:
        """Judge anew from the next review."""
        self._reviews = 0
