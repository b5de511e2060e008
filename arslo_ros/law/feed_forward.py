"""The command that a reference needs, before any error has appeared."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from typing_extensions import Self

from arslo_ros.arrays import Array
from arslo_ros.law.reference import Reference

__all__ = ["LinearFeedForward", "features", "width"]

_ONE = np.ones(1)


def width(n: int) -> int:
    """Return the number of features for `n` states."""
    return 1 + 4 * n


def features(state: Array, change: Array) -> Array:
    """Return φ = [1, r, r, Δr, sign Δr] of a reference and its change in a step, or of rows.

    They stand for a load, a linear spring, gravity, inertia and dry friction. The spring is the
    model's, and the rest is regressed.
    """
    one = _ONE if state.ndim == 1 else np.ones((len(state), 1))
    return np.concatenate((one, state, state, change, np.sign(change)), axis=-1)


@dataclass(frozen=True, eq=False)
class LinearFeedForward:
    """(holding + bias) φ, where φ are the reference's `features`, clipped to `low` and `high`.

    `holding` φ is the command that the motion needs. `bias` φ offsets the feedback on the part of
    the reference that no command can follow.
    """

    holding: Array
    bias: Array
    low: Array
    high: Array

    @classmethod
    def static(cls, holding: Array, bias: Array) -> Self:
        """Return the term, given for [1; r], that knows nothing of motion."""
        m = len(bias)
        n = bias.shape[1] - 1
        high = np.r_[np.full(1 + n, np.finfo(float).max), np.zeros(3 * n)]
        unused = np.zeros((m, 3 * n))
        return cls(np.c_[holding, unused], np.c_[bias, unused], -high, high)

    @classmethod
    def zero(cls, n: int, m: int) -> Self:
        """Return the term that adds nothing."""
        return cls.static(np.zeros((m, 1 + n)), np.zeros((m, 1 + n)))

    def commands(self, reference: Reference, period: float) -> tuple[Array, Array]:
        """Return the command to add, (holding + bias) φ, and the part that the motion needs.

        Both are measured from the trim. The gain sees past commands minus the second, holding φ.
        """
        phi = features(reference.state, reference.rate * period)
        both = self._both.dot(np.minimum(np.maximum(phi, self.low), self.high))
        m = len(self.bias)
        return both[:m], both[m:]

    @property
    def friction(self) -> Array:
        """The most that each command owes to the direction of motion."""
        return np.abs(self.holding[:, -self.n :]).max(axis=1)

    def plus(self, constant: Array) -> Self:
        """Return this term with a constant added to its bias."""
        bias = self.bias.copy()
        bias[:, 0] += constant
        return replace(self, bias=bias)

    def without_bias(self) -> Self:
        """Return the part that suits any gain."""
        return replace(self, bias=np.zeros_like(self.bias))

    def without_spring(self) -> Self:
        """Return this term without the model's spring, which on a machine may be only friction."""
        kept = np.ones(len(self.low))
        kept[1 : 1 + self.n] = 0.0
        return replace(self, low=self.low * kept, high=self.high * kept)

    @property
    def n(self) -> int:
        """The number of states."""
        return (len(self.low) - 1) // (width(1) - 1)

    @cached_property
    def _both(self) -> Array:
        return np.vstack((self.holding + self.bias, self.holding))
