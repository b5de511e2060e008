"""Lays another controller's positions, references and commands on our period.

Its messages may come faster or slower than that, with jitter, and some are lost. All three are
smooth, so they are interpolated alike, and short gaps are bridged.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["Grid", "Regridder"]


@dataclass(frozen=True)
class GridRules:
    """The constants of the grid, in seconds."""

    longest_gap: float = 0.075  # that is bridged: half a window of the arm's filter
    longest_interval: float = 0.052  # between messages; slower ones do not show that filter's band


RULES = GridRules()


class Grid(NamedTuple):
    """Rows one period apart. They are `linked` if they follow on from the last."""

    linked: bool
    time: Array
    rows: Array


class Regridder:
    """Takes rows that end with `commands` commands, and come about `interval` seconds apart."""

    def __init__(self, period: float, interval: float, commands: int) -> None:
        self._period = period
        self._commands = commands
        # We would hold a command for a whole period, so it must be the mean of those in that time.
        self._shift = max(period - interval, 0.0) / 2
        self._tail: Array | None = None
        self._start = 0.0
        self._count = 0

    def take(self, time: Array, rows: Array) -> Iterator[Grid]:
        """Take in the next rows, and yield the periods that they complete."""
        table = np.column_stack((time, rows))
        table = table[np.isfinite(table).all(axis=1)]
        if self._tail is not None:
            table = np.vstack((self._tail, table))
        if not len(table):
            return
        steps = np.diff(table[:, 0])
        breaks = 1 + np.flatnonzero((steps < 0) | (steps > RULES.longest_gap))
        for index, run in enumerate(np.split(table, breaks)):
            if index or self._tail is None:
                self._start = run[0, 0]
                self._count = 0
            end = math.floor((run[-1, 0] - self._shift - self._start) / self._period + 1e-6) + 1
            if end > self._count:
                ticks = self._start + self._period * np.arange(self._count, end)
                yield Grid(self._count > 0, ticks, self._at(ticks, run))
                self._count = end
            following = self._start + self._period * self._count
            self._tail = run[max(np.searchsorted(run[:, 0], following) - 1, 0) :]

    def _at(self, ticks: Array, run: Array) -> Array:
        time, *columns = run.T
        shifts = [0.0] * (len(columns) - self._commands) + [self._shift] * self._commands
        pairs = zip(columns, shifts, strict=True)
        return np.column_stack([np.interp(ticks + shift, time, each) for each, shift in pairs])
