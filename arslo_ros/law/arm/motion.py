"""The motion that an arm has made, and the commands that made it, both through one filter."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["Motion", "MotionFilter", "lag_of", "spacing_of"]


@dataclass(frozen=True)
class MotionFilterRules:
    """The constants of the filter."""

    window: float = 0.16  # seconds; it passes up to about 6 Hz
    spacing: float = 0.02  # seconds between two samples of the motion
    longest_lead: float = 0.14  # seconds
    creep: float = 0.01  # rad/s or m/s, under which a joint may be stuck in its friction


RULES = MotionFilterRules()
_FEWEST_TAPS = 7


class Motion(NamedTuple):
    """The middle of one window. Stacked, each field has a row for each window."""

    q: Array
    v: Array
    a: Array
    jerk: Array
    direction: Array  # ±1 for a joint that moves throughout the window, and else 0
    setpoint: Array  # the drive's, w


def spacing_of(period: float) -> float:
    """Return the seconds between two samples."""
    return max(round(RULES.spacing / period), 1) * period


def lag_of(period: float) -> int:
    """Return the steps from the middle of a window to its end."""
    return max(round(RULES.window / period / 2), _FEWEST_TAPS // 2)


class MotionFilter:
    """Keeps the last positions and setpoints of the drives."""

    def __init__(self, period: float, joints: int) -> None:
        self._period = period
        self._stride = round(spacing_of(period) / period)
        taps = 2 * lag_of(period) + 1
        self._kernels = _kernels(taps, period)
        self._half = (taps - 1) * period / 2
        self._longest = math.ceil(RULES.longest_lead / period) + 1
        self._depth = taps + self._longest
        self._rows = np.zeros((2, 2 * self._depth, joints))  # newest first, from the head on
        self._head = self._depth
        self._run = 0

    def cut(self) -> None:
        """Make no window across the last step."""
        self._run = 0

    def push(self, q: Array, setpoint: Array) -> bool:
        """Take in a step, and say whether a sample is due."""
        if not self._head:
            self._rows[:, self._depth :] = self._rows[:, : self._depth]
            self._head = self._depth
        self._head -= 1
        self._rows[0, self._head] = q
        self._rows[1, self._head] = setpoint
        self._run += 1
        return self._run >= self._depth and not self._run % self._stride

    @property
    def is_first(self) -> bool:
        """Whether the sample that is due is the first since a cut."""
        return self._run < self._depth + self._stride

    def sample(self) -> Motion:
        """Return the newest window."""
        q, v, a, jerk = self._kernels.dot(self._window(0, 0))
        moves = np.abs(v) > RULES.creep + np.abs(a) * self._half / 2
        return Motion(q, v, a, jerk, np.sign(v) * moves, self._kernels[0].dot(self._window(1, 0)))

    def setpoint_before(self, seconds: float) -> Array:
        """Return the setpoint of the newest window, as it was that much earlier."""
        steps, share = divmod(min(seconds / self._period, self._longest - 1), 1)
        later, earlier = (self._kernels[0].dot(self._window(1, int(steps) + i)) for i in (0, 1))
        return later + share * (earlier - later)

    def _window(self, signal: int, age: int) -> Array:
        first = self._head + age
        return self._rows[signal, first : first + self._kernels.shape[1]]


def _kernels(taps: int, period: float) -> Array:
    """Return a smoothing kernel and its first three derivatives, for samples newest first."""
    bell = np.hanning(taps - 2)[1:-1] ** 1.5
    bell = bell / bell.sum()
    # Central differences of five points, so that all four see the same band.
    differences = np.array(
        [[0, 0, 12, 0, 0], [-1, 8, 0, -8, 1], [-1, 16, -30, 16, -1], [6, -12, 0, 12, -6]]
    )
    return np.array(
        [np.convolve(bell, row) / (12 * period**k) for k, row in enumerate(differences)]
    )
