"""Brings a position or velocity command to rest, from what has been on the wire alone.

So it serves the guard, and a controller whose learner has failed. A listener keeps its last
command. After a silence that command has therefore rested: a position stays there, and a velocity
ramps down from there.
"""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from arslo_ros.law.building import smoothness_of
from arslo_ros.law.smoothing import Smoother
from arslo_ros.settings.model import Settings

__all__ = ["Brake", "send_ramp"]

_DEPTH = 4  # commands, for three differences


class Brake:
    """Keeps the last commands of a position or velocity interface."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._is_position = settings.interface == "position"
        self.retime(settings.period)
        self._commands: deque[list[float]] = deque(maxlen=_DEPTH)
        self._zero = np.clip(np.zeros(settings.m), *settings.command_range()).tolist()

    @property
    def last(self) -> list[float] | None:
        """The last command, if there has been one."""
        return self._commands[-1] if self._commands else None

    @property
    def is_at_rest(self) -> bool:
        """Whether the last command is a safe one."""
        if (last := self.last) is None:
            return True
        is_still = last == self._commands[-2] == self._commands[-3]
        return is_still and (self._is_position or last == self._zero)

    @property
    def needs_ramp(self) -> bool:
        """Whether the way to rest takes more than one command."""
        return self._limits is not None and not self.is_at_rest

    def retime(self, period: float) -> None:
        """Take commands to be this many seconds apart."""
        self._limits = smoothness_of(self._settings.model_copy(update={"period": period}))

    def note(self, command: list[float]) -> None:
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

    def way(self) -> Iterator[list[float]]:
        """Yield the commands, one a period, that end at rest. An unknown position has none."""
        if self._limits and self.needs_ramp:
            smoother = Smoother.after(self._limits, np.array(self._commands))
            goal = np.full(self._settings.m, np.nan) if self._is_position else np.array(self._zero)
            yield from (command.tolist() for command in smoother.way_to(self._limits, goal))
        elif not self._is_position:
            yield self._zero
        elif self._commands:
            yield self._commands[-1]


def send_ramp(
    way: Iterable[list[float]], period: float, send: Callable[[list[float]], None]
) -> None:
    """Send the commands one period apart, and return after the last."""
    due = time.monotonic()
    for command in way:
        time.sleep(max(due - time.monotonic(), 0))
        send(command)
        # To catch up after a delay would squeeze the ramp.
        due = max(due + period, time.monotonic() + period / 2)
