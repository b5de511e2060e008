"""The last seconds of states, commands and references, for the monitors and the learner."""

from functools import cache
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["RecentSamples", "Trail", "windows"]


class RecentSamples(NamedTuple):
    """A row a sample, newest first. `u`, `holding` and `rate` are those of the step before `x`.

    Commands are measured from the trim, and states from the configured setpoint.
    """

    x: Array
    u: Array
    r: Array
    holding: Array
    rate: Array


class Trail:
    """Keeps `depth` steps, and gives them singly or as the means of `decimation`.

    Attributes:
        count: The steps since control began.
        run: Those of them that have followed each other by one period.
    """

    def __init__(
        self, trim: Array, n: int, depth: int, decimation: int, is_relative: bool = False
    ) -> None:
        m = len(trim)
        self._is_relative = is_relative
        self._trim = trim
        self.decimation = decimation
        self.depth = depth
        self._ends = n, n + m, 2 * n + m, 2 * (n + m)
        self._rows = np.zeros((depth + depth // 2, 3 * n + 2 * m))
        self._head = depth // 2
        self.count = self.run = 0

    def push(self, x: Array, u: Array, r: Array, holding: Array, rate: Array) -> None:
        """Take in a step, as a row of `RecentSamples`. Here `u` includes the trim."""
        if not self._head:
            self._head = len(self._rows) - self.depth
            self._rows[self._head :] = self._rows[: self.depth]
        self._head -= 1
        np.concatenate((x, u, r, holding, rate), out=self._rows[self._head])
        if not self.count:  # as if the machine had rested here
            self._rows[self._head :] = self._rows[self._head]
        self.count += 1
        self.run += 1

    def restart(self) -> None:
        """Forget the steps so far."""
        self.count = self.run = 0

    def steps(self, count: int) -> RecentSamples:
        """Return the newest steps."""
        return self._split(self._rows[self._head : self._head + count])

    def states(self, count: int) -> Array:
        """Return the states of the newest steps, as far as there are any."""
        return self._rows[self._head : self._head + min(count, self.count), : self._ends[0]]

    def means(self, count: int, skip: int = 0) -> RecentSamples:
        """Return the newest `count` samples, leaving out `skip` steps first."""
        d = self.decimation
        first = self._head + skip
        rows = self._rows[first : first + count * d]
        return self._split(rows if d == 1 else rows.reshape(count, d, -1).sum(axis=1) / d)

    def transitions(self, samples: RecentSamples, lags: int) -> Array:
        """Return the `windows` of the plant that is modelled.

        That of a trail that `is_relative` is what the feed-forward leaves: errors and corrections.
        """
        if self._is_relative:
            return windows(samples.x - samples.r, samples.u - samples.holding, lags)
        return windows(samples.x, samples.u, lags)

    def _split(self, rows: Array) -> RecentSamples:
        x, u, r, holding = self._ends
        return RecentSamples(
            rows[:, :x],
            rows[:, x:u] - self._trim,
            rows[:, u:r],
            rows[:, r:holding],
            rows[:, holding:],
        )


def windows(states: Array, commands: Array, lags: int) -> Array:
    """Return a row [x⁺, u, x, u₋₁, x₋₁, ...] for each sample that has `lags` + 1 before it."""
    (count, n) = states.shape
    m = commands.shape[1]
    flat = np.concatenate((states, commands), axis=1).ravel()
    return flat.take(_places(n, m, lags, count - lags - 1))


@cache
def _places(n: int, m: int, lags: int, count: int) -> Array:
    return (n + m) * np.arange(count)[:, None] + np.arange(n + (lags + 1) * (n + m))
