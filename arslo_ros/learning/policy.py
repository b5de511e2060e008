"""A control law: a gain, and the feed-forward that holds the setpoint."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["Policy"]


@dataclass(frozen=True, eq=False)
class Policy:
    """u = K ξ + bias [1; r], where ξ = [x, u₋₁, x₋₁, ...] and r is the setpoint.

    States are measured from the configured setpoint and commands from the configured trim.
    `holding` [1; r] is the command at rest.
    """

    K: Array
    bias: Array
    holding: Array

    @classmethod
    def feedback(cls, K: Array, holding: Array | None = None) -> Self:
        """Return u = K (x − r) + holding [1; r], for a gain without history."""
        if holding is None:
            holding = np.zeros((len(K), 1 + K.shape[1]))
        return cls(K, holding - np.c_[np.zeros(len(K)), K], holding)

    def with_gain(self, K: Array) -> Self:
        """Return the law that feeds the error back through `K`, with this law's command at rest."""
        return self.feedback(K, self.holding)
