"""Least squares on any part of the transitions, without the past states that repeat others."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from arslo_ros.analysis.transitions import Transitions, next_state
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model, Structure, fit, triangular
from arslo_ros.identification.reach import signals_of
from arslo_ros.identification.selection import RULES, negligible
from arslo_ros.identification.statistics import Statistics

__all__ = ["Fitter"]

JITTER = 0.002  # of a period
HISS = 0.05  # of a command's usual change in a period
SURE = 5.0  # standard errors
BORROWED = 0.05  # of the whole recording, so that a part has a model where it did not move


@dataclass(frozen=True, eq=False)
class _WithPastStates(Model):
    """Zeroing single entries would cut a position off from its velocity, so only springs go."""

    positions: tuple[int, ...] = ()

    @cached_property
    def simplest(self) -> Array:
        """The change that frees each of the `positions` whose steady effect is in doubt."""
        change, signals = np.zeros_like(self.theta), signals_of(self)
        for position in self.positions:
            rows = signals == position
            effect = self.theta[rows].sum(axis=0) - np.eye(self.n)[position]
            covariance = self.spread @ self.spread[rows].sum(axis=0)  # of each row with that sum
            variance = covariance[rows].sum()
            if (effect**2 < SURE**2 * variance * self.W.diagonal()).all():
                change -= np.outer(covariance, effect) / variance
        return change.T


class Fitter:
    """Fits models to the transitions, all in their coordinates and with an offset.

    A velocity that is differenced from a position makes the past positions a blend of the other
    states. Least squares would give them huge coefficients that cancel, so they are no regressors.
    A model with past states is also fitted as if each reading had been taken with a little jitter,
    so that no gain relies on a precision that only this recording had, and as if each command had a
    little white noise. Where the commands have no power, its response is then small, not arbitrary.
    """

    def __init__(self, transitions: Transitions, positions: tuple[int, ...] = ()) -> None:
        self._positions = positions
        self.transitions = transitions
        self._kept = _informative(transitions.whole)
        self._blur = JITTER / RULES.negligible * np.sqrt(negligible(transitions.whole).diagonal())
        self._hiss = _hiss(transitions.whole)

    def fit(self, structure: Structure, statistics: Statistics | None = None) -> Model:
        """Fit all transitions, or those of `statistics`."""
        statistics = statistics or self.transitions.whole
        statistics = replace(statistics, lagged=statistics.lagged * self._kept)
        structure = replace(structure, offset=True)
        if not structure.past_states:
            return fit(statistics, structure)
        hiss = self._hiss * np.sqrt(statistics.lagged_count)
        statistics = replace(statistics, lagged=np.vstack([statistics.lagged, hiss]))
        return _WithPastStates(
            **vars(fit(statistics, structure, self._blur)), positions=self._positions
        )

    def fit_part(self, structure: Structure, factor: Array, count: int) -> Model:
        """Fit `count` complete transitions, given as a factor, with a little of all the others."""
        whole = self.transitions.whole
        weight = np.sqrt(BORROWED * max(count, 1) / max(whole.lagged_count, 1))
        joint = triangular(np.vstack([factor, weight * whole.lagged]))
        size = len(whole.plain)
        part = replace(whole, plain=joint[:size, :size], lagged=joint)
        return self.fit(structure, replace(part, count=count, lagged_count=count))


def _hiss(whole: Statistics) -> Array:
    """Return the rows that white noise on the commands adds to a factor of one transition."""
    n, m, rows = whole.n, whole.m, whole.lagged
    before = next_state(n, m).stop
    changes = np.linalg.norm(rows[:, n : n + m] - rows[:, before : before + m], axis=0)
    step = np.r_[HISS * changes / np.sqrt(max(whole.lagged_count, 1)), np.zeros(n)]
    return np.diag(np.r_[np.zeros(n), step, 0.0, np.tile(step, whole.lags)])


def _informative(whole: Statistics) -> Array:
    """Return a mask of the factor's columns. Of states that repeat each other, the newest stay."""
    n, m = whole.n, whole.m
    kept = np.ones(len(whole.lagged), dtype=bool)
    if whole.lagged_count < 3 * (n + m + 1) * 3 or whole.lags < 2:
        return kept
    errors = np.sqrt(fit(whole, Structure(2, 2, offset=True)).scatter.diagonal())
    basis = np.linalg.qr(whole.lagged[:, np.r_[n + m, :n]])[0]
    for lag in range(whole.lags):
        columns = 2 * n + m + 1 + lag * (n + m) + m + np.arange(n)
        waiting = list(range(n))
        rest = whole.lagged[:, columns]
        for _ in range(2):  # once leaves rounding errors
            rest = rest - basis @ (basis.T @ rest)
        while waiting:
            news = np.linalg.norm(rest[:, waiting], axis=0) / errors[waiting]
            if news.max() < RULES.blur:
                break
            direction = rest[:, [waiting.pop(int(news.argmax()))]]
            direction = direction / np.linalg.norm(direction)
            basis, rest = np.c_[basis, direction], rest - direction @ (direction.T @ rest)
        kept[columns[waiting]] = False
    return kept
