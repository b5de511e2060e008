"""The last few samples as they were measured, whatever the reference and the gain."""

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["DEPTH", "LAGS", "REVIEW", "Trail"]

LAGS = 3  # samples that a prediction looks back
REVIEW = 16  # steps between two reviews
DEPTH = 3 * REVIEW + 1  # samples that are always kept


class Trail:
    """Rows [u, x, 1], newest first, in a buffer that fills from its end."""

    def __init__(self, n: int, m: int) -> None:
        self.n, self.m = n, m
        self.width = m + n + 1
        self._buffer = np.ones((DEPTH + REVIEW) * self.width)
        self._home = self._head = REVIEW * self.width
        self.count = 0  # samples since the last break in control
        self.run = 0  # those of them that have followed each other by one period

    def push(self, state: Array) -> Array:
        """Begin a step, and return it and the `LAGS` before it as one flat view."""
        if not self._head:
            self._buffer[self._home :] = self._buffer[: -self._home]
            self._head = self._home
        head = self._head = self._head - self.width
        self._buffer[head + self.m : head + self.width - 1] = state
        self.count += 1
        self.run += 1
        return self._buffer[head : head + (LAGS + 1) * self.width]

    def end_step(self, command: Array) -> bool:
        """Note the command that was sent, and say whether a review is due."""
        self._buffer[self._head : self._head + self.m] = command
        return not self._head

    def rows(self, count: int) -> Array:
        """Return the newest rows, as a view."""
        return self._buffer[self._head : self._head + count * self.width].reshape(count, -1)

    def states(self, count: int) -> Array:
        """Return the newest states, as a view."""
        return self.rows(count)[:, self.m : -1]
