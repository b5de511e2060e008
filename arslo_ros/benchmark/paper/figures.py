"""From the runs of one case to its figures."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import stdtrit

from arslo_ros.arrays import Array
from arslo_ros.benchmark.paper.cases import PaperCase
from arslo_ros.benchmark.paper.course import LongRun
from arslo_ros.benchmark.paper.scaling import problem_of
from arslo_ros.benchmark.problems import PosedPlant
from arslo_ros.benchmark.runs import log_times
from arslo_ros.lqr.riccati import average_cost, lyapunov, optimal_gain


def floor(problem: PosedPlant, steps: int) -> float:
    """Return 2m√(cT), with c = tr(W P L Σ Lᵀ P) and Σ = LΣLᵀ + W for the optimal loop L.

    To first order, noise that has cost I in one of the m directions leaves a gain that loses c/I a
    step. The floor is the least of m (I + cT/I): T is known, and all the noise comes first.
    """
    A = problem.A
    B = problem.B
    W = problem.W
    K, P = optimal_gain(A, B, problem.Q, problem.R)
    L = A + B @ K
    return 2 * len(K) * math.sqrt(np.trace(W @ P @ L @ lyapunov(L.T, W) @ L.T @ P) * steps)


@np.errstate(all="ignore")  # the sums of a diverged run are infinite
def figures(case: PaperCase, runs: Sequence[LongRun], steps: int) -> dict[str, Any]:
    """Return the figures at the last step, and under `curves` those at each of `log_times`."""
    problem = problem_of(case.plant)
    times = log_times(steps)
    regret, updates, state = (
        np.array([getattr(run, name) for run in runs])
        for name in ("regret", "updates", "state_over_bound")
    )
    last, exponent, increments = regret[:, -1], *_exponents(runs, steps)
    least = floor(problem, steps)
    return case._asdict() | {
        "algorithm": case.algorithm,
        "runs": len(runs),
        "floor": least,
        "over_floor": geometric_mean(last / least),
        "k0_over_floor": steps * _loss_of_k0(problem) / least,
        "exponent": mean(exponent),
        "increments": mean(increments),
        "warmup_share": sum(run.warmup_regret for run in runs) / last.sum(),
        "gain_share": sum(run.gain_regret for run in runs) / last.sum(),
        "peak_state": geometric_mean(np.array([run.peak_state for run in runs])),
        "state_over_bound": state[:, -1].max(),
        "updates": updates[:, -1].mean(),
        "late_updates": (updates[:, -1] - updates[:, times <= steps / 10][:, -1]).mean(),
        "stable_runs": sum(run.stable for run in runs),
        "jump": max(run.jump for run in runs),
        "curves": {
            "over_floor": np.exp(np.log(regret).mean(axis=0)) / (least * np.sqrt(times / steps)),
            "state_over_bound": state.max(axis=0),
            "updates": updates.mean(axis=0),
        },
    }


@np.errstate(all="ignore")
def mean_exponents(cases: Sequence[Sequence[LongRun]], steps: int) -> dict[str, Any]:
    """Return both exponents' mean over these cases, whose runs have the same seeds."""
    exponent, increments = np.mean([_exponents(runs, steps) for runs in cases], axis=0)
    return {"exponent": mean(exponent), "increments": mean(increments)}


def mean(samples: Array) -> dict[str, float]:
    """Return the mean with Student's 95% interval: for a few seeds, a bootstrap's is too narrow."""
    count = len(samples)
    value = float(samples.mean())
    error = samples.std(ddof=1) / math.sqrt(count) if count > 1 else math.nan
    half = float(stdtrit(count - 1, 0.975) * error)
    return {"value": value, "low": value - half, "high": value + half}


def geometric_mean(samples: Array) -> dict[str, float]:
    """Return the same for the logarithms, turned back."""
    return {name: float(np.exp(value)) for name, value in mean(np.log(samples)).items()}


def _exponents(runs: Sequence[LongRun], steps: int) -> tuple[Array, Array]:
    """Each run's p in a + b tᵖ: from the last decade with a = 0, and the last two with any a."""
    ends = np.log(steps / np.array([100, 10, 1]))
    times = np.log(log_times(steps))
    early, middle, last = np.exp([np.interp(ends, times, np.log(run.regret)) for run in runs]).T
    return np.log10(last / middle), np.log10((last - middle) / (middle - early))


def _loss_of_k0(problem: PosedPlant) -> float:
    plant = problem.A, problem.B, problem.Q, problem.R
    best = float(np.vdot(optimal_gain(*plant)[1], problem.W))
    return average_cost(*plant, problem.K0, problem.W) - best
