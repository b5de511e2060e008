"""Keep a command within its limits of rate, acceleration and jerk.

A wanted command that keeps to the limits passes unchanged. Any other is caught up with, on a
braking curve, so that the command does not swing about it.
"""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["Smoother", "Smoothness"]

NONE = 1e100  # stands in for a missing limit, so that no product is undefined
_BRAKING = 0.5  # of a limit, so that the rest is left for the wanted command's own motion
_GENTLE = 6.0  # under a jerk limit, a stop from further away overshoots
_ROUNDING = 1e-12
_MOST_STEPS = 100_000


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
        first, second, third = (
            np.minimum(limit * period**order, NONE) for order, limit in enumerate(derivatives, 1)
        )
        return cls(first, second, third, np.maximum(lowest, -NONE), np.minimum(highest, NONE))

    def pace(self, distance: Array) -> Array:
        """Return the largest change in a step from which a command stops within `distance`."""
        gentle = np.cbrt(distance * self.third**2) / _GENTLE
        return np.minimum(distance, _stoppable(distance, np.minimum(self._braking, gentle)))

    def stopping_distance(self, speed: Array) -> Array:
        """Return about the distance whose `pace` is this change in a step."""
        gentle = np.sqrt(speed * self.third) / (2 * _GENTLE**3) ** 0.25
        return speed * speed / (2 * np.minimum(self._braking, gentle) + 1e-300)

    @cached_property
    def _braking(self) -> Array:
        return _BRAKING * self.second


class Smoother:
    """The last command with its differences, and the same of the last wanted one."""

    def __init__(self, command: Array) -> None:
        self.command = self._wanted = command
        self.change = self._bend = self._wanted_change = np.zeros(len(command))

    @classmethod
    def after(cls, limits: Smoothness, commands: Array) -> "Smoother":
        """Return the one that sent these four commands, oldest first. A jump is no motion."""
        smoother = cls(commands[-1])
        differences = [np.diff(commands, order, axis=0) for order in (1, 2, 3)]
        bounds = limits.first, limits.second, limits.third
        if all(
            (np.abs(d) <= b + _ROUNDING).all() for d, b in zip(differences, bounds, strict=True)
        ):
            smoother.change, smoother._bend = differences[0][-1], differences[1][-1]
        return smoother

    @property
    def is_moving(self) -> bool:
        """Whether the last command differs from the one before."""
        return bool(np.abs(self.change).max() > _ROUNDING)

    def follow(self, limits: Smoothness, wanted: Array) -> Array:
        """Return the next command."""
        wanted = np.minimum(np.maximum(wanted, limits.lowest), limits.highest)
        wanted_change, lag = wanted - self._wanted, self._wanted - self.command
        wanted_bend = _within(wanted_change - self._wanted_change, limits.second)
        self._wanted, self._wanted_change = wanted, wanted_change
        change = _within(wanted_change + np.copysign(limits.pace(np.abs(lag)), lag), limits.first)
        change = np.minimum(change, limits.pace(np.maximum(limits.highest - self.command, 0)))
        change = np.maximum(change, -limits.pace(np.maximum(self.command - limits.lowest, 0)))
        return self._move(limits, change, wanted_bend)

    def note(self, command: Array) -> None:
        """Take in a command that someone else has sent."""
        self.change = self._wanted_change = np.nan_to_num(command - self.command)
        self.command = self._wanted = command

    def way_to(self, limits: Smoothness, goal: Array) -> list[Array]:
        """Return the commands, one a step, that end at rest at `goal`. This one stays as it is."""
        moving = copy.copy(self)
        moving.aim_at_rest(goal)
        way = [moving.follow(limits, goal)]
        while (
            np.abs(np.r_[way[-1] - goal, moving.change]).max() > _ROUNDING
            and len(way) < _MOST_STEPS
        ):
            way.append(moving.follow(limits, goal))
        return [*way[:-1], goal.copy()]

    def aim_at_rest(self, goal: Array) -> None:
        """Take `goal` as wanted for long, so that the step to it is not taken for motion."""
        self._wanted, self._wanted_change = goal, np.zeros(len(goal))

    def resting_place(self, limits: Smoothness) -> Array:
        """Return a command at which this one can come to rest without turning back."""
        distance = limits.stopping_distance(np.abs(self.change))
        place = self.command + np.copysign(distance, self.change)
        return np.clip(place, limits.lowest, limits.highest)

    def _move(self, limits: Smoothness, change: Array, wanted_bend: Array) -> Array:
        lack = change - self.change - wanted_bend
        size = np.abs(lack)
        size = np.minimum(size, _stoppable(size, _BRAKING * limits.third))
        bend = _within(wanted_bend + np.copysign(size, lack), limits.second)
        # So that the rate limit can be met with the jerk that is allowed.
        room = limits.first - np.sign(bend) * self.change
        room = np.maximum(np.minimum(room, _stoppable(np.abs(room), limits.third)), 0)
        self._bend = self._bend + _within(_within(bend, room) - self._bend, limits.third)
        self.change = self.change + self._bend
        self.command = self.command + self.change
        return self.command


def _within(value: Array, limit: Array) -> Array:
    return np.minimum(np.maximum(value, -limit), limit)


def _stoppable(distance: Array, braking: Array) -> Array:
    """Return the speed s for which s + (s − braking) + ... is `distance`, or less."""
    return 2 * distance / (0.5 + np.sqrt(0.25 + 2 * distance / (braking + 1e-300)))
