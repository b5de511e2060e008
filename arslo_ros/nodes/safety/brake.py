"""Brings a position or velocity command to rest, from what has been on the wire alone.

So it serves the guard, and a controller whose learner has failed. A listener keeps its last
command. After a silence that command has therefore rested: a position stays there, and a velocity
ramps down from there.
"""

import time
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from arslo_ros.law.building import smoothness_of
from arslo_ros.law.smoothing import Smoother
from arslo_ros.settings.model import Settings

__all__ = ["Brake", "play"]

_DEPTH = 4  # commands, for three differences


class Brake:
    """Keeps the last commands of a position or velocity interface."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._commands: deque[Sequence[float]] = deque(maxlen=_DEPTH)
        self._zero = np.clip(np.zeros(settings.m), *settings.command_range())

    @property
    def last(self) -> Sequence[float] | None:
        """The last command, if there has been one."""
        return self._commands[-1] if self._commands else None

    def note(self, command: Sequence[float]) -> None:
        """Take in a finite command that has gone out."""
        if not self._commands:
            self._commands.extend([command] * _DEPTH)
        self._commands.append(command)

    def rest(self) -> None:
        """Note that the last command has lasted."""
        if self._commands:
            self._commands.extend([self._commands[-1]] * _DEPTH)

    def forget(self) -> None:
        """Note that others may move the arm from now on."""
        self._commands.clear()

    def way(self, period: float) -> list[list[float]]:
        """Return the commands, one a period, that end at rest. No position is safe if unknown."""
        is_position = self._settings.interface == "position"
        if not self._commands:
            return [] if is_position else [self._zero.tolist()]
        limits = smoothness_of(self._settings.model_copy(update={"period": period}))
        if limits is None:
            return [list(self._commands[-1]) if is_position else self._zero.tolist()]
        smoother = Smoother.after(limits, np.array(self._commands))
        goal = smoother.resting_place(limits) if is_position else self._zero
        return [command.tolist() for command in smoother.way_to(limits, goal)]


def play(way: list[list[float]], period: float, send: Callable[[list[float]], None]) -> None:
    """Send the commands one period apart, and return after the last."""
    due = time.monotonic()
    for command in way:
        time.sleep(max(due - time.monotonic(), 0))
        send(command)
        # To catch up after a delay would squeeze the ramp.
        due = max(due + period, time.monotonic() + period / 2)
