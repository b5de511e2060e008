"""Bound a step from the gain in use, by replaying the new one on the recent samples."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.motion import Moments
from arslo_ros.lqr.history import pad_columns

__all__ = ["StepBound"]


@dataclass(frozen=True)
class StepBoundRules:
    """The constants of the bound."""

    least_spread: float = 0.2  # of `excitation`, so that a quiet machine can still move on


RULES = StepBoundRules()


class StepBound:
    """No blend of the commands may move by more than `reach` times its own recent spread.

    That needs no model: it holds however wrong the model is.
    """

    def __init__(self, recent: Moments, present: Array, excitation: Array, reach: float) -> None:
        self._recent = recent
        self._present = present
        commands = np.eye(len(present), len(recent.gram), len(recent.low))
        spread = recent.mean_square(commands)
        spread += np.diag(
            (RULES.least_spread * excitation) ** 2 + 1e-9 * spread.diagonal() + 1e-200
        )
        self._per_room = np.linalg.inv(np.linalg.cholesky(spread)) / reach

    def usage(self, K: Array) -> float:
        """Return the share of the room that `K` takes."""
        return self._share(self._change(K))

    def _share(self, change: Array) -> float:
        return float(
            np.sqrt(
                np.abs(np.linalg.eigvalsh(self._recent.mean_square(self._per_room @ change))).max()
            )
        )

    def _change(self, K: Array) -> Array:
        start = len(self._recent.low) + len(K)
        size = len(self._recent.gram)
        change = pad_columns(K, size - start) - pad_columns(self._present, size - start)
        return np.c_[np.zeros((len(K), start)), change]
