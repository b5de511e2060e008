"""The transitions of a recording, and the running QR factors that every fit is made from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from arslo_ros.analysis.excerpt import liveliest
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Structure, triangular
from arslo_ros.identification.statistics import Statistics, factor_order
from arslo_ros.recordings.samples import Samples

__all__ = ["Transitions", "factor_for", "merged", "next_state", "piecewise_errors", "regress"]

PARTS = 4
_BLOCK = 4096
_PIECES = 16  # so many that a sweep is nearly one tone in each
_AT_REST = 0.05  # of a state's spread


class Stretch(NamedTuple):
    """Some transitions, as rows [x⁺, u, x, u₋₁, x₋₁, ...] about the recording's mean."""

    starts: Array  # the index of the sample that each starts from
    rows: Array
    complete: Array  # whether its past is known as far as the row goes


class Transitions:
    """Each pair of linked samples, measured from the mean, which keeps the fits well conditioned.

    Attributes:
        x_mean, u_mean: The mean state and command.
        spread: The standard deviations of [x, u]; zero for a signal that never moves.
        changes: How often each command changes.
        parts: The statistics of each quarter of the recording. `whole` is that of all four.
        edges: The samples at which the quarters begin, and the end.
    """

    def __init__(self, samples: Samples, lags: int) -> None:
        self.samples, self.lags = samples, lags
        self.n, self.m = samples.n, samples.m
        self._summarise()
        self._rested = self._begins_at_rest()
        self.edges = np.linspace(0, len(samples), PARTS + 1).astype(int)
        self.parts = [self._gather(start, stop) for start, stop in pairwise(self.edges)]
        self.whole = merged(self.parts)

    @cached_property
    def excerpt(self) -> tuple[Array, Array]:
        """Sample indices and factor columns of as many complete transitions as memory may hold."""
        width = len(self.whole.lagged)
        indices, columns = [np.zeros(0, dtype=int)], [np.zeros((0, width))]
        for start, stop in liveliest(self.samples, width):
            for index, rows, complete in self.stretches(start, stop):
                indices.append(index[complete])
                columns.append(self.whole.columns(rows[complete]))
        return np.concatenate(indices), np.vstack(columns)

    def stretches(self, start: int = 0, stop: int | None = None) -> Iterator[Stretch]:
        """Yield the transitions that end in the samples from `start` up to `stop`."""
        stop = len(self.samples) if stop is None else stop
        moves = np.roll(self.spread > 0, self.m)
        for first in range(start, stop, _BLOCK):
            origin = max(first - self.lags - 1, 0)
            block = self.samples.block(origin, min(first + _BLOCK, stop))
            steps = np.hstack([block.u - self.u_mean, block.x - self.x_mean]) * moves
            places = np.arange(len(steps))
            past = places - np.maximum.accumulate(np.where(block.linked, 0, places))
            ends = np.flatnonzero((past > 0) & (places >= first - origin))
            if len(ends):
                window = steps[np.maximum(ends[:, None] - np.arange(self.lags + 2), 0)]
                rows = window.reshape(len(ends), -1)[:, self.m :]
                rested = self._rested & (past[ends] == origin + ends)
                yield Stretch(origin + ends - 1, rows, (past[ends] > self.lags) | rested)

    def regressions(self, structure: Structure) -> Iterator[tuple[Array, Array]]:
        """Yield sample indices and factor columns of the transitions that fit `structure`."""
        order = factor_order(self.n, self.m, structure.history)
        for index, rows, complete in self.stretches():
            keep = complete if structure.history else slice(None)
            rows = rows[keep, : len(order) - 1]
            if len(rows):
                yield index[keep], np.column_stack([rows, np.ones(len(rows))])[:, order]

    def _summarise(self) -> None:
        start = self.samples.block(0, 1)
        last = origin = np.hstack([start.x, start.u])
        total = squares = changes = np.zeros(self.n + self.m)
        for block in self.samples.blocks():
            values = np.hstack([block.x, block.u])
            total = total + (values - origin).sum(axis=0)
            squares = squares + ((values - origin) ** 2).sum(axis=0)
            moved = np.abs(np.diff(values, axis=0, prepend=last)) > 1e-9 * np.abs(values).max(
                axis=0
            )
            changes, last = changes + moved.sum(axis=0), values[-1:]
        shift = total / len(self.samples)
        variance = np.maximum(squares / len(self.samples) - shift**2, 0)
        self.spread = np.sqrt(variance) * (changes > 0)
        self.x_mean, self.u_mean = np.split(origin[0] + shift, [self.n])
        self.changes = changes[self.n :].astype(int)

    def _begins_at_rest(self) -> bool:
        """The first sample then stands for its own past, so that an early step is not lost."""
        _, _, x, u = self.samples.block(0, self.lags + 2)
        still = int(np.argmax((u != u[0]).any(axis=1)))
        quiet = np.ptp(x[: still + 1], axis=0) <= _AT_REST * self.spread[: self.n]
        return bool(still and quiet.all() and self.changes.max() < len(self.samples) / 10)

    def _gather(self, start: int, stop: int) -> Statistics:
        statistics = Statistics.empty(self.n, self.m, self.lags)
        for _, rows, complete in self.stretches(start, stop):
            statistics = statistics.add(rows[complete], int(complete.sum())).add(rows[~complete], 0)
        return statistics


def merged(parts: Sequence[Statistics]) -> Statistics:
    """Return the statistics of all the parts together."""
    return replace(
        parts[0],
        plain=triangular(np.vstack([part.plain for part in parts])),
        count=sum(part.count for part in parts),
        lagged=triangular(np.vstack([part.lagged for part in parts])),
        lagged_count=sum(part.lagged_count for part in parts),
    )


def factor_for(statistics: Statistics, structure: Structure) -> tuple[Array, int]:
    """Return the factor that `structure` is fitted on, and its number of transitions."""
    if structure.history:
        return statistics.lagged, statistics.lagged_count
    return statistics.plain, statistics.count


def next_state(n: int, m: int) -> slice:
    """Return where x⁺ is among the columns [x, u, 1, x⁺, u₋₁, x₋₁, ...] of a factor."""
    return slice(n + m + 1, 2 * n + m + 1)


def regress(Z: Array, Y: Array) -> tuple[Array, Array]:
    """Return coefficients and residuals of Y on Z, whatever the units and the rank of Z."""
    norms = np.linalg.norm(Z, axis=0)
    norms[norms == 0] = 1
    coefficients = np.linalg.lstsq(Z / norms, Y, rcond=1e-9)[0] / norms[:, None]
    return coefficients, Y - Z @ coefficients


def piecewise_errors(Z: Array, Y: Array) -> list[Array]:
    """Regress Y on Z in each piece of the rows, and return the squared errors, without bias."""
    size = Z.shape[1]
    pieces = np.array_split(np.c_[Z, Y], np.clip(len(Z) // (3 * size), 1, _PIECES))
    return [regress(*np.hsplit(p, [size]))[1] ** 2 * len(p) / max(len(p) - size, 1) for p in pieces]
