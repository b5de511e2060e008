"""Notice commands that surge and swing, and signals that ring."""

import math

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.proving.meter import QUICK
from arslo_ros.learning.practical import constants as tuned
from arslo_ros.settings.model import LearnerSettings

__all__ = ["SwingWatch", "building_span", "ringing"]

LEAST_STEPS = 16  # to judge a habit or a ringing by


class SwingWatch:
    """Follows [u − holding, e], and knows how large each usually is."""

    def __init__(self, settings: LearnerSettings, lines: Array) -> None:
        self._m, self.lines = settings.m, lines
        self.is_large = False  # an entry of the last step may be past its line
        self._alarm = settings.m - 1 + tuned.SURGE**2
        self._floor = (0.1 * np.array(settings.excitation)) ** 2 + 1e-200
        self._extremes = np.zeros(settings.m + settings.n)
        # Nothing surges until a habit is known. One product serves both tests.
        self._both = np.array([0 * self._extremes, np.maximum(lines, 1e-100) ** -2])
        self._squares, self._seen = np.zeros(settings.m), 0
        self._effort = 0.0
        self._peaks: list[float] = []  # of the half cycles since a surge began
        self.input = self._length = self._first_turn = self._turns = 0

    @property
    def surging(self) -> bool:
        """Whether the commands are far larger than usual."""
        return self._effort > self._alarm

    @property
    def has_turned(self) -> bool:
        """Whether a surge has swung the other way."""
        return len(self._peaks) > 1

    @property
    def swings(self) -> int:
        """The half cycles for which `input` has surged with no decay, if the reference has not."""
        peaks = self._peaks
        if len(peaks) < 3 or self._turns - self._first_turn >= len(peaks) - 1:
            return 0
        return len(peaks) if abs(peaks[-1]) >= tuned.DECAY * abs(peaks[-3]) else 0

    @property
    def exploding(self) -> bool:
        """Whether those swings have doubled in a cycle."""
        return abs(self._peaks[-1]) > 2 * abs(self._peaks[-3])

    @property
    def usual_errors(self) -> Array:
        """The recent peak of each error."""
        return self._extremes[self._m :]

    def follows_a_swing(self, commands: Array) -> bool:
        """Say whether the newest of these has just been far out the other way. A push's has not."""
        index = int((commands[0] ** 2 * self._weights[: self._m]).argmax())
        newest, earlier = commands[0, index], commands[1:, index]
        return bool((-earlier * newest > tuned.BACKSWING * newest**2).any())

    def expect(self, effort: Array) -> None:
        """Expect this deviation of each command, until the machine shows another."""
        self._squares, self._seen, self._effort = effort**2, LEAST_STEPS, 0.0
        self._weigh()
        self.forget_swings()

    def forget_swings(self) -> None:
        """Count the swings anew."""
        self._peaks = []

    def take(self, deviation: Array, turns: int) -> None:
        """Take in one step. `turns` counts the reference's changes of direction."""
        effort, size = self._both.dot(deviation * deviation).tolist()
        self._effort += QUICK * (effort - self._effort)
        self.is_large = size > 1
        if self._effort > self._alarm or self._peaks:
            self._follow(deviation, turns)

    def get_used_to(self, deviations: Array) -> None:
        """Take in some steps, a row each. A habit grows slowly, so that a limit cycle is none."""
        steps, m = len(deviations), self._m
        sizes = np.abs(deviations)
        if self._seen >= LEAST_STEPS:
            kept = math.exp(-steps / tuned.HABIT_MEMORY)
            most = tuned.HABIT * tuned.CREST / np.sqrt(self._weights[:m])
            sizes[:, :m] = np.minimum(sizes[:, :m], most)
        else:
            kept = self._seen / (self._seen + steps)
        self._seen += steps
        self._extremes = np.maximum(kept * self._extremes, sizes.max(axis=0))
        self._squares += (1 - kept) * ((sizes[:, :m] ** 2).sum(axis=0) / steps - self._squares)
        if self._seen >= LEAST_STEPS:
            self._weigh()

    @property
    def _weights(self) -> Array:
        return self._both[0]  # a view that was kept would part from it in a copy

    def _weigh(self) -> None:
        squares = np.maximum(self._squares, (self._extremes[: self._m] / tuned.CREST) ** 2)
        self._weights[: self._m] = 1 / (squares + self._floor)

    def _follow(self, deviation: Array, turns: int) -> None:
        """Keep the peak of each half cycle, for as long as they are quick and do not decay."""
        peaks, self._turns = self._peaks, turns
        if not peaks:
            self.input, self._first_turn = int((deviation**2 * self._weights).argmax()), turns
        value = float(deviation[self.input])
        if peaks and value * peaks[-1] >= 0:
            peaks[-1] = max(peaks[-1], value, key=abs)
            self._length += 1
            if self._length > tuned.SLOWEST_SWING:
                peaks.clear()
        elif (len(peaks) > 2 and not self.swings) or len(peaks) > tuned.SWINGS:
            peaks.clear()
        else:
            peaks.append(value)
            self._length = 0


def ringing(steps: Array, allowed: Array) -> int | None:
    """Return a column whose swings to and fro pass an `allowed` root mean square."""
    if len(steps) < LEAST_STEPS:
        return None
    swings = (steps - steps.sum(axis=0) / len(steps)) / allowed
    power = (swings * swings).sum(axis=0)
    index = int(power.argmax())
    if power[index] < len(steps):
        return None
    return index if np.count_nonzero(np.diff(swings[:, index] > 0)) >= 3 else None


def building_span(signal: Array, references: Array, growth: float) -> int:
    """Return the steps of the even swings that end a signal, if each cycle has this `growth`, or 0.

    The rows are newest first. A push has no such swings before it, and those that the references
    make do not count.
    """
    sizes = np.abs(signal)
    clear = np.flatnonzero(sizes > tuned.STEEPEST**2 * sizes[0])  # of the noise about zero
    crossings = clear[1:][np.diff(signal[clear] > 0)][: tuned.BUILDING_SWINGS]
    if len(crossings) < tuned.BUILDING_SWINGS:
        return 0
    span, lengths = crossings[-1], np.diff(crossings)
    peaks = np.maximum.reduceat(sizes[:span], np.r_[0, crossings[:-1]])
    turns = np.diff(np.diff(references[:span], axis=0) > 0, axis=0).sum(axis=0)
    return int(span) * bool(
        (peaks[:-2] > growth * peaks[2:]).all()
        and (peaks[1:] > tuned.STEEPEST * peaks[:-1]).all()
        and lengths.max() <= 2 * lengths.min()
        and turns.max() < 2
    )
