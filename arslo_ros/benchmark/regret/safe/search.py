"""Finds the certainty equivalence of least regret that destabilises at most 1% of runs.

The search is local, over the warm-up's length, its loudness and the later noise. K0 alone is a
candidate too.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from arslo_ros.benchmark.problems import PosedPlant, named_problem
from arslo_ros.benchmark.regret.laws import mean_cost
from arslo_ros.benchmark.regret.safe.forecast import CeOptions, forecast
from arslo_ros.benchmark.store import Run
from arslo_ros.lqr.riccati import optimal_gain

# Runs, and how many of them may be destabilised. The first is lenient, as the second decides.
SCREEN, PROOF = (100, 2), (500, 5)
# The grid's ratios: of the warm-up's length, the excitation, and the later noise's variance.
LONGER = 2**0.25
LOUDER = 2**0.5
NOISIER = 2.0
LOWEST, HIGHEST = (0, -14, -24), (80, 14, 14)  # powers of those
STARTS = (0, 4, -4, 8, -8)  # excitations
STRIDES = (4, 2, 1)
MOVES = (
    *((-1, 0, 0), (1, 0, 0), (0, 0, -1), (0, 0, 1), (0, -1, 0), (0, 1, 0)),
    *((-3, 1, 0), (2, -1, 0)),  # these trade the warm-up's length against its loudness
)
LEAST_GAIN = 0.005  # of the regret: a move must save this much


@dataclass(frozen=True)
class Choice:
    """The winner of a search, as `--methods` takes it, and the regret that was forecast for it."""

    method: str
    regret: float


class _Point(NamedTuple):
    length: int
    loudness: int
    noise: int


def best_safe(run: Run) -> Choice:
    """Tune for the plant and the steps of `run`. No learning at all, `k0`, is a candidate too."""
    with np.errstate(all="ignore"):
        return _Search(named_problem(run.plant), run.steps).choose()


class _Search:
    """A pattern search on a grid. A point that is unsafe has its warm-up lengthened."""

    def __init__(self, problem: PosedPlant, steps: int) -> None:
        self._problem = problem
        self._steps = steps
        best = optimal_gain(problem.A, problem.B, problem.Q, problem.R)[0]
        self._idle = steps * (mean_cost(problem, problem.K0) - mean_cost(problem, best))
        self._regrets: dict[_Point, float] = {}  # infinite for one given up as too costly
        self._unsafe: set[_Point] = set()

    def choose(self) -> Choice:
        for loudness in STARTS:
            self._try(_Point(0, loudness, min(loudness, 0) - 3), STRIDES[0], self._least())
        for stride in STRIDES:
            self._descend(stride)
        while self._least() < self._idle:
            leader = self._leader()
            if (regret := self._judge(leader, *PROOF, math.inf)) is not None:
                return Choice(self._tuning(leader).method, regret)
            del self._regrets[leader]
            self._unsafe.add(leader)
            self._try(leader, 1, self._idle)
        return Choice("k0", self._idle)

    def _descend(self, stride: int) -> None:
        before = math.inf
        while self._least() < (1 - LEAST_GAIN) * before:
            before = self._least()
            for move in MOVES:
                point = np.clip(self._leader() + stride * np.array(move), LOWEST, HIGHEST)
                self._try(_Point(*point.tolist()), stride, self._least())

    def _try(self, point: _Point, stride: int, ceiling: float) -> None:
        while point not in self._regrets:
            regret = None if point in self._unsafe else self._judge(point, *SCREEN, ceiling)
            if regret is None:
                self._unsafe.add(point)
                point = point._replace(length=point.length + stride)
            else:
                self._regrets[point] = regret

    def _judge(self, point: _Point, runs: int, allowed: int, ceiling: float) -> float | None:
        """Return the typical regret, infinity if it passes `ceiling`, or None if it is unsafe."""
        for regrets in forecast(self._problem, self._tuning(point), self._steps, runs):
            if np.isinf(regrets).sum() > allowed:
                return None
            # The mean of the middle half stands for the median, and is smoother.
            typical = float(np.sort(regrets)[runs // 4 : -runs // 4].mean())
            if not typical < ceiling:
                return math.inf
        return typical

    def _leader(self) -> _Point:
        return min(self._regrets, key=self._regrets.__getitem__)

    def _least(self) -> float:
        return min(self._regrets.values(), default=math.inf)

    def _tuning(self, point: _Point) -> CeOptions:
        shortest = sum(self._problem.B.shape) + 1  # that fixes a model
        excitation = LOUDER**point.loudness
        factors = (float(f"{f:.3g}") for f in (excitation, NOISIER**point.noise / excitation**2))
        return CeOptions(round(shortest * LONGER**point.length), *factors)
