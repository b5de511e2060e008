"""What a long run shows of the paper's claims, over time.

A run is stable if H = P*^(−½) shows all its gains after warm-up (κ*, γ*)-strongly sequentially
stable. The jump is the worst ‖H_{t+1}⁻¹H_t‖ − 1 over γ*/2, with H from each gain's dual P, or in
the default tuning from its true cost.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.paper.scaling import problem_of, told_options
from arslo_ros.benchmark.paper.stretches import Stride, StridedRun
from arslo_ros.benchmark.problems import PosedPlant
from arslo_ros.benchmark.regret.methods import parse_method
from arslo_ros.benchmark.runs import Run, log_times
from arslo_ros.errors import SolveError, StateError
from arslo_ros.lqr.riccati import lyapunov, optimal_gain
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.theory.bounds import state_bound
from arslo_ros.theory.constants import cost_floor, kappa_of
from arslo_ros.theory.stability import gamma_of, sequential_stability, strong_stability

SINGLE_STEPS = 2000  # at least, before the default tuning goes on in strides


@dataclass(frozen=True)
class LongRun:
    """One run. Each list has a value at each of `log_times(steps)`, infinite once it diverges."""

    regret: list[float]
    """Σ (u − K*x)ᵀ Ψ* (u − K*x), with warm-up."""
    updates: list[float]
    state_over_bound: list[float]
    """The worst ‖x_t‖ so far, over its bound (eq:neatBun, eq:almoststateBound)."""
    warmup_regret: float
    gain_regret: float
    """What the gain's error alone costs after warm-up. The rest is nearly all noise."""
    peak_state: float
    """After warm-up, as are the two below."""
    stable: bool
    """Whether H = P*^(−½) shows the gains (κ*, γ*)-strongly sequentially stable."""
    jump: float
    """The largest ‖H_{t+1}⁻¹ H_t‖ − 1 over γ*/2, with an H for each gain as in the proofs."""


def simulate(run: Run, *, every_step: bool = False) -> LongRun:
    """Run a method of Arslo from x = 0, in strides unless `Arslo.step` is to take `every_step`."""
    problem = problem_of(run.plant)
    settings = settings_of(run)
    single_steps = SINGLE_STEPS if settings.tuning == "practical" else 0
    stretches = StridedRun(problem, settings).strides(
        run.steps, run.steps if every_step else single_steps
    )
    rho_bar = None if settings.algorithm == "arslo" else settings.rho_bar
    with np.errstate(all="ignore"):
        return follow(problem, rho_bar, stretches, run.steps)


def settings_of(run: Run) -> LearnerSettings:
    """Return a run's settings. The theory tuning is told what the paper takes as known."""
    problem = problem_of(run.plant)
    options = parse_method(run.method)[1]
    given = {"initial_gain": problem.K0, "state_cost": problem.Q, "input_cost": problem.R}
    options |= given | {"excitation": problem.excitation, "seed": run.seed}
    if options.get("tuning") == "theory":
        options |= told_options(problem, options)
    return LearnerSettings.parse(options)


def follow(
    problem: PosedPlant, rho_bar: float | None, stretches: Iterable[Stride], steps: int
) -> LongRun:
    """Compare a run from x = 0 with the true plant."""
    A = problem.A
    B = problem.B
    n = len(problem.A)
    K_star, P_star = optimal_gain(A, B, problem.Q, problem.R)
    weigh = np.linalg.cholesky(problem.R + B.T @ P_star @ B).T
    kappa = kappa_of(P_star, cost_floor(problem.Q, problem.R))
    amplification = state_bound(kappa, rho_bar, np.zeros(1), np.ones((1, 1)))[-1]
    times = log_times(steps)
    done = 0
    curves = np.full((3, len(times)), np.inf)
    regret = warmup_regret = gain_regret = peak = push = ratio = 0.0
    gains: list[tuple[Array, Array | None]] = []
    with suppress(StateError):  # the state overflowed
        for states, inputs, K, updates, warming, dual in stretches:
            x, K_now = states[:, :-1], K[:, :n]  # what past steps add counts as noise
            paid = _squares(weigh.dot(inputs - K_star.dot(x))).cumsum()
            if not np.isfinite(paid[-1]):
                break
            sizes = _squares(states[:, 1:])
            pushes = _squares(states[:, 1:] - (A + B @ K_now).dot(x))
            pushes[0] = max(pushes[0], push)
            ratios = sizes / np.maximum.accumulate(pushes)
            for index in np.flatnonzero((done < times) & (times <= done + len(paid))):
                count = times[index] - done
                worst = math.sqrt(max(ratio, ratios[:count].max())) / amplification
                curves[:, index] = regret + paid[count - 1], updates, worst
            done, regret = done + len(paid), regret + paid[-1]
            push, ratio = pushes.max(), max(ratio, ratios.max())
            if warming:
                warmup_regret = regret
                continue
            gain_regret += _squares((weigh @ (K_now - K_star)).dot(x)).sum()
            peak = max(peak, math.sqrt(sizes.max()))
            if not gains or not np.array_equal(K, gains[-1][0]):
                gains.append((K, dual))
    if done < steps:
        gain_regret = peak = math.inf
    stable, jump = _stability(problem, P_star, kappa, gains if done == steps else [])
    regrets, counts, ratios = curves.tolist()
    return LongRun(regrets, counts, ratios, warmup_regret, gain_regret, peak, stable, jump)


def _squares(columns: Array) -> Array:
    return np.einsum("it,it->t", columns, columns)


def _stability(
    problem: PosedPlant, P_star: Array, kappa: float, gains: list[tuple[Array, Array | None]]
) -> tuple[bool, float]:
    """Judge by def:sequentially. One H for all gains makes no jump, so each is judged alone."""
    A = problem.A
    B = problem.B
    gamma = gamma_of(kappa)
    if not gains or any(K.shape[1] > len(A) for K, _ in gains):  # the paper has no history
        return False, math.inf
    stable = all(strong_stability(A, B, K, P_star).meets(kappa, gamma) for K, _ in gains)
    try:
        duals = [
            lyapunov(A + B @ K, problem.Q + K.T @ problem.R @ K) if dual is None else dual
            for K, dual in gains
        ]
    except SolveError:
        return False, math.inf
    jump = sequential_stability(A, B, [K for K, _ in gains], duals).jump
    return stable, max(jump - 1, 0.0) / (gamma / 2)
