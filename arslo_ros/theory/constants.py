"""The constants of ARSLO (Stability_thm17) and ARSLO⁺(ρ̄) (Stability_thm200, prop2).

They pass 1e200 on ordinary plants, so they are computed and kept as natural logarithms.
Throughout, `rho_bar=None` means ARSLO.

ARSLO keeps μ‖P‖V⁻¹ ⪯ α₀/(32κ⁸) with β = 1, and its gains are strongly and sequentially stable.
ARSLO⁺(ρ̄), for 0 ≤ ρ̄ < 8, keeps it ⪯ α₀/(4κ^ρ̄) with β = 2κ̄₁^((6−ρ̄)/2), which is 2 from ρ̄ = 6
on. Its gains are only strongly stable, so each must dwell.
"""

import math
import sys
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError

__all__ = ["Constants", "Problem", "cost_floor", "kappa_of", "tune", "xi"]

LOG_LARGEST = math.log(sys.float_info.max)


@dataclass(frozen=True, kw_only=True)
class Problem:
    """What the paper takes as known (Assumptions 1 and 2). Raises SettingsError on a bad value."""

    n: int
    m: int
    noise_std: float  # σ
    theta_bound: float  # ϑ ≥ ‖[A B]‖
    b_bound: float  # ϑ_B ≥ ‖B‖
    delta: float = 0.05

    def __post_init__(self) -> None:
        _require_size("noise_std (σ, the process noise's standard deviation)", self.noise_std)
        _require_size("theta_bound (ϑ, a bound on the norm of [A B])", self.theta_bound)
        _require_size("b_bound (a bound on the norm of B)", self.b_bound)
        if not 0 < self.delta < 1 / 3:
            raise SettingsError(f"delta (δ): must lie in (0, 1/3), not {self.delta}")


@dataclass(frozen=True)
class Constants:
    """The tuning that `tune` gives. The properties are inf or 0 past the range of a float."""

    problem: Problem
    rho_bar: float | None
    kappa: float  # κ₁
    log_kappa_bar: float
    log_a: float
    log_c_bar: float
    log_ridge: float
    log_epsilon: float
    log_beta: float

    @property
    def kappa_bar(self) -> float:
        """κ̄₁, the bound on κ* that κ₁ implies."""
        return unlog(self.log_kappa_bar)

    @property
    def a(self) -> float:
        """The a from which c̄ follows."""
        return unlog(self.log_a)

    @property
    def c_bar(self) -> float:
        """c̄: exploration decays as 1/√(t + c̄)."""
        return unlog(self.log_c_bar)

    @property
    def ridge(self) -> float:
        """λ, the weight of Θ₀ in the estimate."""
        return unlog(self.log_ridge)

    @property
    def epsilon(self) -> float:
        """ε, the accuracy that Θ₀ must have."""
        return unlog(self.log_epsilon)

    @property
    def beta(self) -> float:
        """β: the gain changes when det V has grown by 1 + β."""
        return unlog(self.log_beta)

    def log_p_bar(self, t: int, kappa: float, radius: float, norm_V: float) -> float:
        """The logarithm of p̄_t (eq:pylop, and under eq:Gama1), from κ_t, r_t and ‖V_t‖."""
        factor, power = (5120, 10.0) if self.rho_bar is None else (640, self.rho_bar + 2)
        return (
            math.log(factor * self.problem.theta_bound)
            + power * math.log(kappa)
            + (math.log(radius) + math.log(norm_V) - self.log_clock(t)) / 2
            - 2 * math.log(self.problem.noise_std)
        )

    def exploration(self, t: int, kappa: float, radius: float, norm_V: float) -> float:
        """p̄_t σ²/√(t + c̄), which times KKᵀ + ‖P‖/α₀ I is Γ_t (eq:Gama1, eq:Gamarslop)."""
        log_variance = 2 * math.log(self.problem.noise_std) - self.log_clock(t) / 2
        return unlog(self.log_p_bar(t, kappa, radius, norm_V) + log_variance)

    def log_clock(self, t: int) -> float:
        """The logarithm of t + c̄."""
        return _log_sum(math.log(t), self.log_c_bar)


def tune(
    problem: Problem,
    kappa: float,
    rho_bar: float | None,
    *,
    first_state_norm: float = 0.0,
    a_scale: float = 1.0,
) -> Constants:
    """The constants for κ₁ = `kappa` and ‖x₁‖: ARSLO's if `rho_bar` is None, else ARSLO⁺(ρ̄)'s.

    λ is the theorems' and β the algorithm box's (eq:redefbetarho). Any `a_scale` but 1 leaves the
    theorems behind. Raises SettingsError for a κ under 1 or a ρ̄ outside [0, 8).
    """
    if not 1 <= kappa < math.inf:
        raise SettingsError(f"kappa (κ): must be finite and at least 1, not {kappa}")
    if rho_bar is not None and not 0 <= rho_bar < 8:
        raise SettingsError(f"rho_bar (ρ̄): must lie in [0, 8), not {rho_bar}")
    if not 0 < a_scale < math.inf:
        raise SettingsError(f"a_scale: must be positive and finite, not {a_scale}")
    n = problem.n
    size = problem.n + problem.m
    log_sigma = math.log(problem.noise_std)
    log_kappa_bar = _log_kappa_bar(math.log(kappa), rho_bar)
    log_a = math.log(a_scale) + _log_a(problem, log_kappa_bar, rho_bar, first_state_norm)
    # The floor matters only for a scaled-down a, where the bracket would pass through zero.
    bracket = max(2 * (math.log(4 * n) - math.log(problem.delta) + 2 * log_a) + 1, 1.0)
    log_c_bar = 2 * (log_a + math.log(bracket))
    log_ridge = 2 * log_sigma + log_c_bar - math.log(80)
    log_beta = 0.0
    if rho_bar is not None:
        log_ridge += math.log(-size * math.log(problem.delta))
        log_beta = math.log(2) + max(6 - rho_bar, 0) / 2 * log_kappa_bar
    log_epsilon = log_sigma + (math.log(2 * n * size) - log_ridge) / 2
    return Constants(
        problem, rho_bar, kappa, log_kappa_bar, log_a, log_c_bar, log_ridge, log_epsilon, log_beta
    )


def cost_floor(Q: Array, R: Array) -> float:
    """α₀, the least eigenvalue of Q and R."""
    return float(min(np.linalg.eigvalsh(Q)[0], np.linalg.eigvalsh(R)[0]))


def kappa_of(P: Array, alpha0: float) -> float:
    """κ = √(2‖P‖/α₀) (eq:defkappa), and at least 1, as the proofs assume.

    A wide confidence set makes P tiny. A κ under 1 would then shrink every constant, and end
    warm-up at the moment when least is known.
    """
    return math.sqrt(max(2 * float(np.linalg.norm(P, 2)) / alpha0, 1.0))


def xi(kappa: float, rho_bar: float | None) -> float:
    """ξ = 2κ^(3−ρ̄/2), how far an update may move the Lyapunov function; 0 in ARSLO's bounds."""
    return 0.0 if rho_bar is None else unlog(_log_xi(math.log(kappa), rho_bar))


def unlog(logarithm: float) -> float:
    """The exponential, with inf in place of an OverflowError."""
    return math.exp(logarithm) if logarithm < LOG_LARGEST else math.inf


def scientific(logarithm: float) -> str:
    """Write the number with this logarithm to four digits, even past the range of a float."""
    return f"{Decimal(logarithm).exp():.4g}".replace("e+", "e")


def _log_kappa_bar(log_kappa: float, rho_bar: float | None) -> float:
    """eq:barkapseq_Def, eq:kappabar_no_seq_Def."""
    if rho_bar is None:
        return _log_sum(2 * log_kappa, -math.log(2) - 2 * log_kappa) / 2
    return _log_sum(2 * log_kappa, 2 * _log_xi(log_kappa, rho_bar)) / 2


def _log_a(problem: Problem, log_kappa: float, rho_bar: float | None, x1: float) -> float:
    """eq:defaARSLoth and its twin in Stability_thm200, at κ̄₁."""
    n, sigma = problem.n, problem.noise_std
    log_c_z = (math.log(64) + 6 * log_kappa + _log_sum(0, 2 * log_kappa)) / 2
    log_c_z += math.log(-x1 / math.log(problem.delta) + math.sqrt(20 * n) * sigma)
    factor, power = 40960, 10.0
    if rho_bar is not None:
        factor = 10240
        power = rho_bar + 4
        log_c_z += _log_sum(0, _log_xi(log_kappa, rho_bar))
    return (
        math.log(factor * math.sqrt(n * (n + problem.m)))
        + 2 * math.log(max(1, problem.b_bound))
        + math.log(problem.theta_bound)
        - math.log(sigma)
        + power * log_kappa
        + log_c_z
    )


def _log_xi(log_kappa: float, rho_bar: float) -> float:
    return math.log(2) + (3 - rho_bar / 2) * log_kappa


def _log_sum(first: float, second: float) -> float:
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))


def _require_size(name: str, value: float | None) -> None:
    if value is None:
        raise SettingsError(f"{name}: missing; the paper's constants need it")
    if not 1e-30 <= value <= 1e30:  # so that squares and ratios of two stay within a float
        raise SettingsError(f"{name}: must be positive, from 1e-30 to 1e30, not {value}")
