"""The moments of errors and commands, beside the features φ of the reference's motion."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from typing_extensions import Self

from arslo_ros.arrays import Array
from arslo_ros.law.feed_forward import width

__all__ = ["Moments"]


@dataclass(frozen=True)
class RidgeRules:
    """The ridge on the feed-forward."""

    ridge: float = 1e-3  # of the weight of the data
    doubt: int = 20  # samples' weight besides, so that the first moments of a motion set nothing


RULES = RidgeRules()


@dataclass(frozen=True, eq=False)
class Moments:
    """A fading sum of v vᵀ over vectors v that begin with φ, and the range of each feature."""

    gram: Array
    turn: Array  # the sum of φ⁺ φᵀ, less its transpose
    low: Array
    high: Array

    @classmethod
    def empty(cls, n: int, others: int) -> Self:
        """Return the moments of no vectors, which have `others` entries after φ."""
        size = width(n)
        return cls(
            np.zeros((size + others, size + others)),
            np.zeros((size, size)),
            np.zeros(size),
            np.zeros(size),
        )

    @property
    def weight(self) -> float:
        """How many vectors the sum is worth."""
        return float(self.gram[0, 0])

    def add(self, rows: Array, memory: float) -> Self:
        """Return these moments with `rows` too, newest first. The past fades by e in `memory`."""
        seen = rows[:, : len(self.low)]
        kept = math.exp(-len(rows) / memory)
        onward = seen[:-1].T @ seen[1:] * (len(rows) / max(len(rows) - 1, 1))
        return replace(
            self,
            gram=self.gram * kept + rows.T @ rows,
            turn=self.turn * kept + onward - onward.T,
            low=np.minimum(self.low, seen.min(axis=0)),
            high=np.maximum(self.high, seen.max(axis=0)),
        )

    @cached_property
    def basis(self) -> Array:
        """W, for which the entries of W φ are orthonormal over the data, but for a ridge.

        It takes the constant and the clipped features. Each of those pays a ridge on the square
        of its range, so a direction that the reference has hardly taken stays small.
        """
        size = len(self.low)
        span = self.high - self.low
        span[: 1 + size // 4] = 0.0
        used = np.r_[0, np.flatnonzero(span)]
        scale = np.r_[1.0, span[used[1:]]]
        normal = self.gram[np.ix_(used, used)] / np.outer(scale, scale)
        normal += np.diag((RULES.ridge * self.weight + RULES.doubt) * (used > 0) + 1e-300)
        return np.linalg.solve(np.linalg.cholesky(normal), np.eye(size)[used] / scale[:, None])

    def project(self, outputs: Array) -> Array:
        """Return G for which G `basis` φ best explains `outputs` v."""
        return outputs @ self.gram[:, : len(self.low)] @ self.basis.T

    def tones(self) -> tuple[Array, Array]:
        """Return frequencies ω and a unitary U: entry k of Uᴴ `basis` φ turns by ω_k a step.

        The first entry is the constant.
        """
        moving = self.basis[1:]
        sines, U = np.linalg.eigh(-0.5j * moving @ self.turn @ moving.T)
        return np.arcsin(np.clip(np.r_[0.0, sines], -1, 1)), block_diag(1.0, U)

    def mean_square(self, outputs: Array) -> Array:
        """Return the mean of y yᵀ for y = `outputs` v."""
        return outputs @ self.gram @ outputs.T / max(self.weight, 1.0)
