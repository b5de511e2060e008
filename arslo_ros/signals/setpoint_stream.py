"""Turns setpoint messages, at any rate, into one setpoint a step.

The learner differences the setpoint, so a slow stream must not reach it as a staircase. Each
message of such a stream is reached in a straight line, by the time that the next is due. That lags
by one message, but unlike a prediction it never goes where nobody asked. Time is counted in steps.

Messages are a stream if they are at most 0.25 s or ten periods apart, whichever is more, and the
lines begin with the third. A change after a standstill, or of four times any of the last four, is a
jump in that state.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["SetpointStream", "longest_gap"]

_JITTER = 0.25  # of a step: a stream that is this much slower still counts as at the control rate
_JUMP = 4.0  # a change this many times any recent one is a jump, though it comes in a stream


def longest_gap(period: float) -> int:
    """Return the most steps that may pass between two messages of one stream."""
    return max(round(0.25 / period), 10)


class SetpointStream:
    """Takes in messages, and gives the setpoint of each step while they have a new one.

    Attributes:
        goal: The last message, until it has been reached.
    """

    def __init__(self, period: float, angles: Sequence[int]) -> None:
        self._longest_gap = longest_gap(period)
        self._angles = list(angles)
        self._gaps: deque[int] = deque(maxlen=8)
        self._changes: deque[Array] = deque(maxlen=4)
        self._last: tuple[int, Array] | None = None
        self._gradual = np.zeros(0, dtype=bool)  # by state
        self._remaining = 0  # steps
        self.goal: Array | None = None

    def retime(self, period: float) -> None:
        """Count in steps of another length."""
        self._longest_gap = longest_gap(period)

    def begin(self, setpoint: Array, step: int) -> None:
        """Take in a message that has been applied already, and may be the first of a stream."""
        self.clear()
        self._last = step, setpoint

    def offer(self, setpoint: Array, step: int) -> None:
        """Take in a message that came before `step`."""
        if self._last and step - self._last[0] > self._longest_gap:
            self.clear()
        last = self._last
        self._last = (step, setpoint)
        self.goal = setpoint
        self._remaining = 1
        if last is None:
            return
        change = np.abs(self._difference(setpoint, last[1]))
        self._gaps.append(step - last[0])
        if self._changes:
            # The learner approaches a jump with care, which a steep ramp would get round.
            moving = self._changes[-1] > 0
            self._gradual = moving & (change <= _JUMP * np.max(self._changes, axis=0))
            self._remaining = max(math.ceil(sum(self._gaps) / len(self._gaps) - _JITTER), 1)
        self._changes.append(change)

    def take(self, present: Array) -> Array | None:
        """Return this step's setpoint, given the last step's; None if there is nothing new."""
        goal, steps = self.goal, self._remaining
        if goal is None or steps == 1:
            self.goal = None
            return goal
        self._remaining -= 1
        return np.where(self._gradual, present + self._difference(goal, present) / steps, goal)

    def clear(self) -> None:
        """Forget the stream, as something else has set the setpoint."""
        self.goal = self._last = None
        self._gaps.clear()
        self._changes.clear()

    def is_flowing(self, step: int) -> bool:
        """Whether several messages have come in a row, the last of them shortly before `step`."""
        return bool(self._gaps and self._last and step - self._last[0] <= self._longest_gap)

    def _difference(self, to: Array, start: Array) -> Array:
        difference = to - start
        for index in self._angles:
            difference[index] = math.remainder(difference[index], math.tau)
        return difference
