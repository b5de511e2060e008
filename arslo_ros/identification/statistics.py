"""All that is kept of the transitions seen: running QR factors, of constant size.

A transition is a row [x⁺, u, x, u₋₁, x₋₁, ..., u₋ₗ, x₋ₗ], newest first. A factor F has
FᵀF = Σ row rowᵀ, so any least-squares fit on its columns equals the fit on all the rows, without
the normal equations, which lose a plant that has no noise.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.linalg import lapack
from typing_extensions import Self

from arslo_ros.arrays import Array

__all__ = ["Statistics", "factor_order"]


@cache
def factor_order(n: int, m: int, lags: int) -> Array:
    """Return which entries of [row, 1] are a factor's columns [x, u, 1, x⁺, u₋₁, x₋₁, ...]."""
    width = n + (lags + 1) * (n + m)
    return np.r_[n + m : 2 * n + m, n : n + m, width, :n, 2 * n + m : width]


@dataclass(frozen=True, eq=False)
class Statistics:
    """The transitions so far.

    `plain` is the factor of all `count` of them, with columns [x, u, 1, x⁺]. `lagged` goes on with
    `lags` past steps, and holds the `lagged_count` transitions whose past is known that far.
    """

    n: int
    m: int
    lags: int
    plain: Array
    count: int
    lagged: Array
    lagged_count: int

    @classmethod
    def empty(cls, n: int, m: int, lags: int = 0) -> Self:
        """Return the statistics of no transitions."""
        plain, lagged = (len(factor_order(n, m, depth)) for depth in (0, lags))
        return cls(n, m, lags, np.zeros((plain, plain)), 0, np.zeros((lagged, lagged)), 0)

    def columns(self, rows: Array) -> Array:
        """Return transitions in the column order of `lagged`, less any longer past."""
        extended = np.ones((len(rows), len(self.lagged)))
        extended[:, :-1] = rows[:, : len(self.lagged) - 1]
        return extended[:, factor_order(self.n, self.m, self.lags)]

    def add(self, rows: Array, complete: int) -> Self:
        """Return these statistics with `rows` too, of which the first `complete` have a past."""
        if not len(rows):
            return self
        columns = self.columns(rows)
        plain = _fold(self.plain, columns[:, : len(self.plain)])
        if not self.lags:
            count = self.count + len(rows)
            return replace(self, plain=plain, count=count, lagged=plain, lagged_count=count)
        return replace(
            self,
            plain=plain,
            count=self.count + len(rows),
            lagged=_fold(self.lagged, columns[:complete]) if complete else self.lagged,
            lagged_count=self.lagged_count + complete,
        )

    def gram(self) -> Array:
        """Return Σ z zᵀ for z = [x; u]: the paper's V without its λI."""
        root = self.plain[: self.n + self.m, : self.n + self.m]
        return root.T @ root

    def cross(self) -> Array:
        """Return Σ z x⁺ᵀ: the paper's ZᵀX."""
        size = self.n + self.m
        return self.plain[:size, :size].T @ self.plain[:size, size + 1 :]

    def log_det(self) -> float:
        """Return log det Σ z zᵀ over the components that have moved."""
        pivots = np.abs(self.plain.diagonal()[: self.n + self.m])
        return 2 * float(np.log(pivots[pivots > 0]).sum())


def _fold(factor: Array, rows: Array) -> Array:
    """Return the triangular factor of `factor` stacked on `rows`."""
    return lapack.dtpqrt(0, min(8, len(factor)), factor, rows)[0]
