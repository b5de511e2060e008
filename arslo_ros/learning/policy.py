"""A control law: a gain, its feed-forward, and how it removes a steady error."""

from dataclasses import dataclass, replace

import numpy as np
from typing_extensions import Self

from arslo_ros.arrays import Array
from arslo_ros.identification.motion import width
from arslo_ros.lqr.history import over_lags

__all__ = ["Integral", "Policy"]


@dataclass(frozen=True, eq=False)
class Integral:
    """Taking `inverse` e from the command removes the part `curable` e of a steady error e.

    An error counts as steady once it has lasted about `steps`.
    """

    curable: Array
    inverse: Array
    steps: float


@dataclass(frozen=True, eq=False)
class Policy:
    """u = holding φ + K ξ + bias φ, where ξ = [x, u₋₁, x₋₁, ...] is measured from the motion.

    So each x is less its reference, and each u less its `holding` φ, which is the command that the
    motion needs. `bias` leans into what no command can follow. φ are the reference's
    `motion.features`, clipped to `low` and `high`. References are measured from the configured
    setpoint, and commands from the configured trim.
    """

    K: Array
    bias: Array
    holding: Array
    low: Array
    high: Array
    integral: Integral | None = None

    @classmethod
    def static(cls, K: Array, bias: Array, holding: Array) -> Self:
        """Return the law whose feed-forward, given for [1; r], knows nothing of motion."""
        n = bias.shape[1] - 1
        high = np.r_[np.ones(1 + n) * np.finfo(float).max, np.zeros(3 * n)]
        bias, holding = (np.c_[M, np.zeros((len(K), 3 * n))] for M in (bias, holding))
        return cls(K, bias, holding, -high, high)

    @classmethod
    def absolute(cls, K: Array, bias: Array, holding: Array) -> Self:
        """Return u = K ξ + bias [1; r] for a ξ that is measured from zero, not from rest."""
        on_states, on_commands = over_lags(K, bias.shape[1] - 1)
        lean = bias + np.c_[np.zeros(len(K)), on_states] + on_commands @ holding - holding
        return cls.static(K, lean, holding)

    @classmethod
    def feedback(cls, K: Array, n: int) -> Self:
        """Return u = K ξ."""
        return cls.static(K, np.zeros((len(K), 1 + n)), np.zeros((len(K), 1 + n)))

    @property
    def n(self) -> int:
        """The number of states."""
        return (len(self.low) - 1) // (width(1) - 1)

    @property
    def friction(self) -> Array:
        """The most that each holding command owes to the direction of motion."""
        return np.abs(self.holding[:, -self.n :]).max(axis=1)

    @property
    def can_rest(self) -> Array:
        """Which states are known to rest anywhere: no velocity does, nor the lean of a pole."""
        return self.integral.curable.diagonal() > 0.5 if self.integral else np.zeros(self.n, bool)

    def with_gain(self, K: Array) -> Self:
        """Return the law that feeds the error back through `K`, with this law's holding command."""
        return type(self)(K, np.zeros_like(self.bias), self.holding, self.low, self.high)

    def without_spring(self) -> Self:
        """Return this law without the model's spring, which on a machine may be only friction."""
        kept = np.ones(len(self.low))
        kept[1 : 1 + self.n] = 0.0
        return replace(self, low=self.low * kept, high=self.high * kept)

    def reversed_along(self, commands: Array) -> Self:
        """Return this law with the sign of its feedback turned along one blend of the commands."""
        along = np.outer(commands, commands @ self.K) / (commands @ commands)
        return replace(self, K=self.K - 2 * along)

    def clip(self, features: Array) -> Array:
        """Return the features within the range on which the feed-forward was learned."""
        return np.minimum(np.maximum(features, self.low), self.high)
