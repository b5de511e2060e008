"""What a law keeps from one step to the next."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.law.arm.term import ArmTerm
from arslo_ros.law.integrator import Integrator
from arslo_ros.law.reference import Reference, at_rest
from arslo_ros.law.smoothing import Smoother

__all__ = ["BLOCK", "Memory"]

BLOCK = 64  # steps that the buffer has room for, and that the integrator takes at a time


class Memory:
    """The past errors and commands, the integrator, and the feed-forward of the last reference.

    Steps are kept as [u, e], newest first, in a flat buffer that fills from its end. So the z that
    a gain multiplies is a slice of it.

    Attributes:
        last: The last command, from which the rate limit counts.
        stay: Where a halt ends, or NaN for anywhere, from its start until the law steps again.
        holding: The command that the reference needs now, less the trim.
        fading: The steps that are left of the fade from the law before.
    """

    def __init__(
        self, n: int, m: int, history: int, last: Array, arm: ArmTerm | None = None
    ) -> None:
        self.n = n
        self.m = m
        self.arm = arm
        self.rest_on(last)
        self.integrator = Integrator(n, np.zeros(m))
        self.fading = 0
        self.reference: Reference = at_rest(np.zeros(n))
        self.holding = np.zeros(m)
        self.resting = np.zeros(m)  # the same with the trim
        self.constant = np.zeros(m)  # all of the command but feedback and noise
        self.gain = np.zeros((m, n))
        self._buffer = np.zeros((BLOCK + history + 1) * (n + m))
        self._head = BLOCK * (n + m)

    @property
    def is_full(self) -> bool:
        """Whether `take_block` is due."""
        return not self._head

    def rest_on(self, command: Array) -> None:
        """Assume that this command has lasted."""
        self.last, self.smoother = command, Smoother(command)
        self.stay: Array | None = command

    def push(self, error: Array) -> Array:
        """Begin a step, and return the z that `gain` multiplies."""
        self._head -= self.n + self.m
        start = self._head + self.m
        self._buffer[start : start + self.n] = error
        return self._buffer[start : start + self.gain.shape[1]]

    def end_step(self, command: Array) -> None:
        """Note the command that was sent."""
        self._buffer[self._head : self._head + self.m] = command - self.resting

    def newest(self) -> Array:
        """Return [u, e] of the step that has just ended, as a view."""
        return self._buffer[self._head : self._head + self.m + self.n]

    def take_block(self) -> Array:
        """Make room, and return the last `BLOCK` steps as rows."""
        self._head = BLOCK * (self.n + self.m)
        block = self._buffer[: self._head].reshape(BLOCK, -1).copy()
        self._buffer[self._head :] = self._buffer[: -self._head]
        return block

    def rest_at(self, error: Array) -> None:
        """Assume that this error has lasted, under the command that the reference needs."""
        self._buffer.reshape(-1, self.m + self.n)[:] = np.r_[np.zeros(self.m), error]

    def shift_commands(self, change: Array) -> None:
        """Add `change` to every past command."""
        self._buffer.reshape(-1, self.m + self.n)[:, : self.m] += change
