"""What the theorems promise: the state's size, the order of regret, and the warm-up's length.

Throughout, `kappa` is κ* = √(2‖P*‖/α₀), and `rho_bar=None` means ARSLO.
"""

import math

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.theory.confidence import warmup_prior
from arslo_ros.theory.constants import Constants, Problem, xi
from arslo_ros.theory.stability import gamma_of

__all__ = ["log_state_scale", "log_warmup_steps", "regret_power", "state_bound"]


def state_bound(
    kappa: float, rho_bar: float | None, first_state: Array, disturbances: Array
) -> Array:
    """The bound on ‖x_t‖ for t = 1 … T + 1 (eq:neatBun, eq:almoststateBound).

    Row s of the T × n `disturbances` is B η_s + w_{s+1}. Only those before t count towards x_t.
    """
    gamma = gamma_of(kappa)
    decay = math.exp(-gamma / 2) if rho_bar is None else math.sqrt(1 - gamma)
    worst = np.maximum.accumulate(np.r_[0.0, np.linalg.norm(disturbances, axis=1)])
    transient = kappa * np.linalg.norm(first_state) * decay ** np.arange(len(worst))
    return transient + _amplification(kappa, rho_bar) * worst


def log_state_scale(
    problem: Problem, kappa: float, rho_bar: float | None, first_state_norm: float = 0.0
) -> float:
    """log X, where ‖x_t‖ ≤ X √log(t/δ) is known before any run (eq:simpleBoundX, eq:Xsttae+)."""
    start = first_state_norm / math.sqrt(-math.log(problem.delta))
    push = start + math.sqrt(20 * problem.n) * problem.noise_std
    return math.log(_amplification(kappa, rho_bar) * push)


def regret_power(rho_bar: float | None) -> float:
    """The p in regret = O(‖P*‖ᵖ √(n²(n+m)³ t log⁴(t/δ))) (eq:ARSLORegBnd, eq:dom-bnd)."""
    if rho_bar is None:
        return 8.0
    room = max(6 - rho_bar, 0)
    beta_power = max(1, room / 2) * room / 4
    return max(9 - rho_bar / 2 + 2 * beta_power, 11 + rho_bar / 2) / 2


def log_warmup_steps(constants: Constants) -> float:
    """The logarithm of the t at which t = 80 r_t/(σ²ε²) (eq:novelCondn).

    That is when warm-up ends if V̄ grows at the rate that the paper proves, σ²/80 a step.
    """
    problem = constants.problem
    prior = warmup_prior(problem)
    log_rate = 2 * math.log(problem.noise_std) - math.log(80)
    log_steps = 0.0
    for _ in range(20):  # r_t grows as log t, so this contracts at once
        each = float(np.logaddexp(0, log_steps + log_rate - math.log(prior.ridge)))
        radius = prior.radius((problem.n + problem.m) * each)
        log_steps = max(math.log(radius) - log_rate - 2 * constants.log_epsilon, 0.0)
    return log_steps


def _amplification(kappa: float, rho_bar: float | None) -> float:
    return 2 * kappa * (1 + xi(kappa, rho_bar)) / gamma_of(kappa)
