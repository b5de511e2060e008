"""The last few states and commands, laid out so that a step needs no copy."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.learning.tuning import LONGEST_STRIDE

__all__ = ["CAPACITY", "DEPTH", "Window"]

CAPACITY = LONGEST_STRIDE  # steps between two calls of `take`, at most
DEPTH = 96  # steps that are always kept


class Window:
    """Steps as [u, x], newest first, in one flat buffer that fills from its end.

    So [x, u₋₁, x₋₁, ...], which a gain multiplies, is a slice, and so is a transition.
    """

    def __init__(self, n: int, m: int, lags: int) -> None:
        self._n, self._m, self._lags = n, m, lags
        self._kept = n + max(lags + 1, DEPTH) * (n + m)
        self._buffer = np.zeros(self._kept + (CAPACITY + 1) * (n + m))
        self._home = self._head = len(self._buffer) - self._kept
        self._rows = (n + m) * np.arange(CAPACITY + 1)[:, None] + np.arange(
            n + (lags + 1) * (n + m)
        )
        self._run = 0  # states since the last gap
        self._taken = 0  # the same, when `take` was last called

    def fill(self, state: Array, command: Array) -> None:
        """Assume that the plant has rested at `state` under `command`."""
        self._buffer[self._head - self._m :] = np.resize(
            np.concatenate((command, state)), len(self._buffer) - self._head + self._m
        )

    def push_state(self, state: Array) -> None:
        """Begin a step."""
        head = self._head = self._head - self._n - self._m
        self._buffer[head : head + self._n] = state
        self._run += 1

    def set_command(self, command: Array) -> None:
        """End the step with the command that was sent."""
        self._buffer[self._head - self._m : self._head] = command

    def recent(self, size: int) -> Array:
        """Return the first `size` entries of [x, u₋₁, x₋₁, ...], as a view."""
        return self._buffer[self._head : self._head + size]

    def shift_commands(self, change: Array) -> None:
        """Add `change` to every command that is kept."""
        self._buffer[self._head - self._m :].reshape(-1, self._m + self._n)[:, : self._m] += change

    def steps(self) -> Array:
        """Return a row [u, x] for each step that is kept, newest first, once a step has ended."""
        kept = self._buffer[self._head - self._m : self._head + self._kept]
        return kept.reshape(-1, self._m + self._n)

    def last_step(self) -> Array:
        """Return [u, x] of the step that has just ended, as a view."""
        return self._buffer[self._head - self._m : self._head + self._n]

    def take(self) -> tuple[Array, int]:
        """Return the new transitions, newest first, and how many of them have their whole past."""
        count = max(self._run - max(self._taken, 1), 0)
        complete = min(count, max(self._run - 1 - self._lags, 0))
        rows = self._buffer[self._head :][self._rows[:count]]
        self._buffer[self._home - self._m :] = self._buffer[
            self._head - self._m : self._head + self._kept
        ]
        self._head, self._taken = self._home, self._run
        return rows, complete

    def cut(self) -> None:
        """Make no transition from the last state to the next. Call `take` first."""
        self._run = self._taken = 0
