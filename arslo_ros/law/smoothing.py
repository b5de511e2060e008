"""Keep a command within its range and its limits of rate, acceleration and jerk.

A wanted command that keeps to the limits passes unchanged, unless it nears the end of its range
too fast to stop gently. Any other is caught up with, on a braking curve, so that the command does
not swing about it.

Time is counted in steps: a command's *change* is its first difference, and its *bend* its second.
"""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["Smoother", "Smoothness"]

NONE = 1e100  # stands in for a missing limit, so that no product is undefined
_MARGIN = 1e-6  # of a limit, so that rounding does not exceed it
_BRAKING = 0.5  # of a limit, so that the rest is left for the wanted command's own motion
_GENTLE = 6.0  # under a jerk limit, a stop from further away overshoots
_ROUNDING = 1e-14  # of a command of about 1
_MOST_STEPS = 100_000
_SIDES = np.array([[1.0], [-1.0]])  # toward the highest command, and toward the lowest
_TRUSTED = 4  # calm steps, after which a wanted command's differences are its motion again
_CALM = 0.25  # of the limits
_FILTER = 0.15  # the share of a surprise that the trend of a rough command takes in


@dataclass(frozen=True, eq=False)
class Smoothness:
    """The largest first, second and third difference of each command, from step to step."""

    first: Array
    second: Array
    third: Array
    lowest: Array
    highest: Array

    @classmethod
    def of(
        cls, period: float, derivatives: list[Array], lowest: Array, highest: Array
    ) -> "Smoothness":
        """Return those for limits on the first three derivatives, which are infinite if not set."""
        differences = [
            np.minimum((1 - _MARGIN) * limit * period**order, NONE)
            for order, limit in enumerate(derivatives, 1)
        ]
        return cls.within(np.array(differences), lowest, highest)

    @classmethod
    def within(cls, differences: Array, lowest: Array, highest: Array) -> "Smoothness":
        """Return those with these three rows of differences, in a range that may be infinite."""
        first, second, third = differences
        return cls(first, second, third, np.maximum(lowest, -NONE), np.minimum(highest, NONE))

    def pace(self, distance: Array) -> Array:
        """Return the largest change from which a command stops gently within `distance`."""
        gentle = np.cbrt(distance * self.third**2) / _GENTLE
        return _stoppable(distance, np.minimum(_BRAKING * self.second, gentle))

    def allows(self, commands: Array) -> bool:
        """Say whether the differences of these commands, a row each, keep to the limits."""
        return all(
            (np.abs(np.diff(commands, order, axis=0)) <= (1 + 2 * _MARGIN) * limit).all()
            for order, limit in enumerate((self.first, self.second, self.third), 1)
        )

    @cached_property
    def excess(self) -> Array:
        """The matrix from [the next command, the last three, 1] to the excess over each limit.

        Where none is positive, the command keeps to the limits, and those after it can too.
        """
        m = len(self.first)
        differences = [[1, 0, 0, 0], [1, -1, 0, 0], [1, -2, 1, 0], [1, -3, 3, -1]]
        command, change, bend, jerk = (np.kron(row, np.eye(m)) for row in differences)
        width = self.highest - self.lowest
        top = np.minimum(self.first, self.pace(width))
        steepest = np.minimum(self.second, 2 * np.sqrt(top * self.third))
        unbending = (steepest / self.third)[:, None]  # the most steps until the bend is 0
        braking = np.minimum(_BRAKING * self.second, np.sqrt(top * self.third) / _GENTLE)
        stopping = (top / (braking + 1e-300))[:, None] + 2 * unbending  # and the change
        coasting = change + unbending / 2 * bend
        rows = [
            (jerk, -self.third, self.third),
            (bend, -steepest, steepest),
            (change, -top, top),
            (coasting, -top, top),
            (command, self.lowest, self.highest),
            (command + stopping * change, self.lowest, self.highest),
            (command + stopping * coasting, self.lowest, self.highest),
        ]
        above = [np.c_[row, -high] for row, _, high in rows]
        below = [np.c_[-row, low] for row, low, _ in rows]
        return np.vstack(above + below)


class _Trend(NamedTuple):
    """The motion of the wanted command, which is its differences only while those are smooth.

    To follow the differences of noise would use up the limits, and the command would drift off.
    """

    change: Array
    bend: Array
    raw_change: Array
    raw_bend: Array
    run: Array  # steps for which it has kept to the limits

    def after(self, limits: Smoothness, raw_change: Array) -> "_Trend":
        raw_bend = raw_change - self.raw_change
        was_trusted = self.run >= _TRUSTED
        share = np.where(was_trusted, 1.0, _CALM)
        is_smooth = np.abs(raw_bend - self.raw_bend) <= share * limits.third
        is_smooth &= np.abs(raw_bend) <= share * limits.second
        run = np.where(is_smooth, self.run + 1, 0)
        # The step before may have been the start of a jump, so its bend is taken back.
        is_jump = was_trusted & ~is_smooth
        bend = np.where(is_jump, 0.0, self.bend)
        expected = self.change + np.where(is_jump, -self.bend, self.bend)
        correction = _FILTER * (_within(raw_change, limits.first) - expected)
        is_trusted = run >= _TRUSTED
        change = np.where(is_trusted, raw_change, expected + correction)
        bend = np.where(is_trusted, raw_bend, bend + _FILTER / 2 * correction)
        return _Trend(change, _within(bend, limits.second), raw_change, raw_bend, run)


class Smoother:
    """The last three commands, and the last that was wanted."""

    def __init__(self, command: Array) -> None:
        self.command = self._before = self._earlier = command
        self._wanted = command
        self._trend: _Trend | None = None  # None while the commands are the wanted ones
        self._one = np.ones(1)

    @classmethod
    def after(cls, limits: Smoothness, commands: Array) -> "Smoother":
        """Return the one that has sent these commands, oldest first. A jump is no motion."""
        smoother = cls(commands[-1])
        if limits.allows(commands):
            smoother._earlier, smoother._before = commands[-3:-1]
        return smoother

    @property
    def is_moving(self) -> bool:
        """Whether the last three commands differ."""
        return bool((self.command != self._before).any() or (self._before != self._earlier).any())

    def follow(self, limits: Smoothness, wanted: Array) -> Array:
        """Return the next command. It may be `wanted` itself, which must then stay as it is."""
        if self._trend is None:
            recent = (wanted, self.command, self._before, self._earlier, self._one)
            excess = limits.excess.dot(np.concatenate(recent))
            if excess.item(excess.argmax()) <= 0:  # quicker than `max`
                return self._take(wanted)
        wanted = np.minimum(np.maximum(wanted, limits.lowest), limits.highest)
        trend = (self._trend or self._own_trend()).after(limits, wanted - self._wanted)
        lag = wanted - trend.change - self.command
        change = _within(trend.change + np.copysign(limits.pace(np.abs(lag)), lag), limits.first)
        lack = change - (self.command - self._before) - trend.bend
        bend = trend.bend + _closing(lack, _BRAKING * limits.third)
        command = self._take(self._next(limits, bend, wanted))
        if (command != wanted).any() or trend.run.min() < _TRUSTED:
            self._wanted = wanted
            self._trend = trend
        return command

    def halt(self, limits: Smoothness, goal: Array) -> Array:
        """Return the next command on the way to rest: at `goal`, or where that is NaN, at once."""
        way = np.nan_to_num(goal - self.command)
        change = _within(np.copysign(limits.pace(np.abs(way)), way), limits.first)
        bend = _closing(change - (self.command - self._before), limits.third)
        return self._take(self._next(limits, bend, np.where(np.isnan(goal), self.command, goal)))

    def way_to(self, limits: Smoothness, goal: Array) -> Iterator[Array]:
        """Yield the commands of `halt` until they are at rest. This smoother stays as it is."""
        moving = copy.copy(self)
        for _ in range(_MOST_STEPS):
            yield moving.halt(limits, goal)
            if not moving.is_moving:
                return

    def note(self, command: Array) -> None:
        """Take in a command that someone else has sent."""
        self.command = np.where(np.isnan(self.command), command, self.command)
        self._take(command)
        # Its bend need not be within our limits, so only its change is carried on.
        self._earlier = 2 * self._before - command

    def _take(self, command: Array) -> Array:
        self._earlier = self._before
        self._before = self.command
        self.command = command
        self._wanted = command
        self._trend = None
        return command

    def _own_trend(self) -> _Trend:
        change = self.command - self._before
        bend = change - (self._before - self._earlier)
        return _Trend(change, bend, change, bend, np.full(len(change), _TRUSTED))

    def _next(self, limits: Smoothness, bend: Array, goal: Array) -> Array:
        """Return the command whose bend is nearest this one. One that rounds to `goal` is that."""
        change = self.command - self._before
        last_bend = change - (self._before - self._earlier)
        speed = _SIDES * change
        push = np.maximum(_SIDES * last_bend, 0)
        # The command runs on while its bend is taken back.
        steps = push / limits.third
        run = steps * (np.maximum(speed, 0) + steps * push / 2)
        room = np.array([limits.highest - self.command, self.command - limits.lowest])
        top = np.minimum(limits.pace(np.maximum(room - run, 0)), limits.first)
        most = _closing(top - speed, limits.third)
        bend = np.minimum(np.maximum(bend, -most[1]), most[0])
        bend = last_bend + _within(_within(bend, limits.second) - last_bend, limits.third)
        command = self.command + (change + bend)
        return np.where(np.abs(command - goal) <= _ROUNDING * (1 + np.abs(goal)), goal, command)


def _within(value: Array, limit: Array) -> Array:
    return np.minimum(np.maximum(value, -limit), limit)


def _closing(gap: Array, braking: Array) -> Array:
    """Return `_stoppable` for a gap of either sign."""
    return np.copysign(_stoppable(np.abs(gap), braking), gap)


def _stoppable(distance: Array, braking: Array) -> Array:
    """Return the speed s for which the positive terms of s + (s − braking) + ... sum to this."""
    steps = np.floor(np.sqrt(0.25 + 2 * distance / (braking + 1e-300)) - 0.5)
    return distance / (steps + 1) + steps * braking / 2
