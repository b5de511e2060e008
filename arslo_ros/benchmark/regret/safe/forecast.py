"""Many runs of certainty equivalence at once, at a small part of their cost, to tune it by.

The warm-up and short epochs are simulated. A long epoch adds to V = Σ z zᵀ, where z = [x, u], what
it adds in the mean, and to Σ z wᵀ a normal draw of the covariance that goes with that.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.problems import PosedPlant
from arslo_ros.benchmark.regret.stacks import (
    closed_loops,
    lyapunovs,
    optimal_gains,
    solve_each,
    transposed,
)
from arslo_ros.lqr.riccati import optimal_gain

LONGEST_SIMULATED = 100  # steps of an epoch, and of warm-up at a time
# No scored run draws from these.
WARMUP_STREAM, EPOCH_STREAM = (1 << 22,), (1 << 23,)


class CeOptions(NamedTuple):
    """The options of the method `ce`."""

    warmup: int
    excitation: float
    exploration: float

    @property
    def method(self) -> str:
        """As `--methods` takes it."""
        return "ce:" + ",".join(f"{option}={value}" for option, value in self._asdict().items())


def forecast(problem: PosedPlant, tuning: CeOptions, steps: int, runs: int) -> Iterator[Array]:
    """Yield each run's regret after the warm-up, and then after each epoch.

    It is infinite once the run is destabilised. All tunings meet the same random numbers.
    """
    ensemble = _Ensemble(problem, runs)
    noise = tuning.excitation * problem.excitation
    t = min(tuning.warmup, steps)
    rng = _stream(WARMUP_STREAM)
    for start in range(0, t, LONGEST_SIMULATED):
        ensemble.simulate(np.tile(noise, (min(LONGEST_SIMULATED, t - start), 1)), rng)
    yield ensemble.regrets()
    rng = _stream(EPOCH_STREAM)
    while t < steps:
        times = np.arange(t, min(2 * t, steps))[:, None]
        ensemble.learn_and_apply(noise * np.sqrt(tuning.exploration / np.sqrt(times)), rng)
        t += len(times)
        yield ensemble.regrets()


class _Ensemble:
    """The first axis is the run. `deviations` has a row of the noise's for each step to run."""

    def __init__(self, problem: PosedPlant, runs: int) -> None:
        (n, m) = problem.B.shape
        self._problem = problem
        self._plant = np.c_[problem.A, problem.B]
        self._spread = problem.noise_root().T
        best, P = optimal_gain(problem.A, problem.B, problem.Q, problem.R)
        error = np.c_[-best, np.eye(m)]
        self._price = error.T @ (problem.R + problem.B.T @ P @ problem.B) @ error
        self._K = np.tile(problem.K0, (runs, 1, 1))
        self._x = np.zeros((runs, n, 1))
        self._V = np.zeros((runs, n + m, n + m))
        self._cross = np.zeros((runs, n + m, n))
        self._lost = np.zeros(runs, dtype=bool)

    def regrets(self) -> Array:
        return np.where(self._lost, np.inf, np.einsum("sij,ij->s", self._V, self._price))

    def simulate(self, deviations: Array, rng: np.random.Generator) -> None:
        runs, m, n = self._K.shape
        draws = rng.standard_normal((len(deviations), runs, n + m))
        w = draws[..., :n] @ self._spread
        noise = draws[..., n:] * deviations[:, None]
        loops = closed_loops(self._plant, self._K)
        states = np.empty_like(w)
        for state, push in zip(states, w + noise @ self._problem.B.T, strict=True):
            state[...] = self._x[..., 0]
            self._x = loops @ self._x + push[..., None]
        states, noise, w = (each.swapaxes(0, 1) for each in (states, noise, w))
        self._add(np.concatenate([states, states @ transposed(self._K) + noise], axis=2), w)

    def learn_and_apply(self, deviations: Array, rng: np.random.Generator) -> None:
        problem = self._problem
        n = len(self._plant)
        models = self._plant + transposed(solve_each(self._V, self._cross))
        found = optimal_gains(models, problem.Q, problem.R)
        self._K = np.where(np.isfinite(found).all(axis=(1, 2), keepdims=True), found, self._K)
        variances = np.square(deviations).sum(axis=0)
        driven = len(deviations) * problem.W + problem.B * variances @ problem.B.T
        loops = closed_loops(self._plant, self._K)
        states = lyapunovs(transposed(loops), driven + self._x @ transposed(self._x))  # Σ x xᵀ
        self._lost |= ~np.isfinite(states).all(axis=(1, 2))
        states[self._lost], self._K[self._lost] = problem.W, problem.K0  # the others go on
        if len(deviations) <= LONGEST_SIMULATED:
            self.simulate(deviations, rng)
            return
        # These few rows have the epoch's mean Σ z zᵀ, with all that its states have yet to cost.
        rows = np.zeros_like(self._V)
        rows[:, :n, :n] = transposed(np.linalg.cholesky(states))
        rows[:, :n, n:] = rows[:, :n, :n] @ transposed(self._K)
        rows[:, n:, n:] = np.diag(np.sqrt(variances))
        self._add(rows, rng.standard_normal(self._cross.shape) @ self._spread)
        self._x[...] = 0

    def _add(self, z: Array, w: Array) -> None:
        self._V += transposed(z) @ z
        self._cross += transposed(z) @ w


def _stream(key: tuple[int]) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(0, spawn_key=key))
