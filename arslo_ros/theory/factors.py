"""Factors on the paper's constants, and the rule by which the scaled tuning finds them.

The proofs size each constant for the worst plant that the bounds allow. The rule sizes it for the
same job on the estimated plant, and takes √2 for κ, which is the least that κ* can be.

Let s = 1/(4κ^ρ̄) be the share of eq: verygoodRep2, where ARSLO is ρ̄ = 8. Let K, P, L = A + BK and
Ψ = R + BᵀPB be the estimate's optimum, and Σ the covariance of z = [x; u] in that loop.

    λ    S(ω)•V₁⁻¹ ≤ 2s, where S is the spectrum of z: by small gain, Θ₀'s gain then stabilises
    c̄    λ/‖Σ‖: the steps after which new data outweigh Θ₀
    β    eq:redefbetarho at κ̄₁ = √2
    μ    μ tr(P) V⁻¹ ⪯ s diag(Q, R), which is eq: verygoodRep2 with the costs in place of α₀I
    p̄    at ρ̄ = 2, the noise costs √(c/2t) a step for each input; ρ̄ enters as κ^ρ̄

That noise has the least regret to first order, with c = tr(W P L Σxx Lᵀ P). It is set for r = 4r₁,
where the two terms of √r_t are equal. The paper's Γ_t then grows past it with √r_t.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag, eigvalsh

from arslo_ros.arrays import Array
from arslo_ros.lqr.riccati import lyapunov, optimal_gain
from arslo_ros.theory.constants import Constants

__all__ = ["Factors", "Needs", "log_ratio"]

KAPPA = math.sqrt(2)  # as P* ⪰ Q ⪰ α₀I
BEST_RHO_BAR = 2.0  # for the paper's bound on regret
SEQUENTIAL_RHO_BAR = 8.0  # which stands for ARSLO


@dataclass(frozen=True)
class Factors:
    """The natural logarithm of the factor on each constant. All zeros leave the paper's."""

    radius: float = 0.0  # r^w, in warm-up's stopping rule
    ridge: float = 0.0  # λ, from which ε follows
    c_bar: float = 0.0
    beta: float = 0.0
    mu: float = 0.0
    p_bar: float = 0.0

    def on(self, constants: Constants) -> Constants:
        """Return those constants that warm-up fixes, each times its factor."""
        return replace(
            constants,
            log_ridge=constants.log_ridge + self.ridge,
            log_epsilon=constants.log_epsilon - self.ridge / 2,
            log_c_bar=constants.log_c_bar + self.c_bar,
            log_beta=constants.log_beta + self.beta,
        )

    def decades(self) -> dict[str, float]:
        """Return each factor's logarithm to the base 10."""
        return {name: value / math.log(10) for name, value in vars(self).items()}


class Needs:
    """What the estimate `model` = [A B] needs of each constant, under noise of covariance W.

    `rho_bar=None` means ARSLO. Raises SolveError if no gain stabilises the estimate.
    """

    def __init__(self, model: Array, W: Array, Q: Array, R: Array, rho_bar: float | None) -> None:
        A, B = np.hsplit(model, [len(Q)])
        self._rho_bar = rho_bar
        self._C = block_diag(Q, R)
        self._power = SEQUENTIAL_RHO_BAR if rho_bar is None else rho_bar
        self._share = 1 / (4 * KAPPA**self._power)
        self.K, self._P = optimal_gain(A, B, Q, R)
        self._Psi = R + B.T @ self._P @ B
        self._cost = float(np.vdot(self._P, W))  # J
        L = A + B @ self.K
        E = np.vstack((np.eye(len(A)), self.K))
        self._L = L
        self._E = E
        self._W = W
        states = lyapunov(L.T, W)
        self._Sigma = E @ states @ E.T
        self._c = max(float(np.trace(W @ self._P @ L @ states @ L.T @ self._P)), 0.0)

    def input_weight(self, V_inverse: Array) -> Array:
        """Return what a unit of noise on the inputs costs, over J, with B as uncertain as it is.

        Noise is sized against this, so an estimate of B that is small by chance makes none loud.
        """
        n = len(self._P)
        return self._Psi / self._cost + V_inverse[n:, n:] / n

    def ridge(self) -> float:
        """Return the least λ."""
        poles = np.linalg.eigvals(self._L)
        points = np.exp(1j * np.r_[0.0, math.pi, np.angle(poles)])  # where S has its peaks
        responses = self._E @ np.linalg.inv(points[:, None, None] * np.eye(len(poles)) - self._L)
        traces = np.einsum("kij,kij->k", responses @ self._W, responses.conj()).real
        return float(traces.max()) / (2 * self._share)

    def c_bar(self, ridge: float) -> float:
        """Return c̄ for this λ."""
        return ridge / float(np.linalg.norm(self._Sigma, 2))

    def beta(self) -> float:
        """Return β."""
        return 1.0 if self._rho_bar is None else 2 * KAPPA ** (max(6 - self._rho_bar, 0) / 2)

    def mu(self, V: Array) -> float:
        """Return the largest μ that the condition allows."""
        root = np.linalg.cholesky(self._C)
        return self._share * float(eigvalsh(root.T @ V @ root)[0] / self._P.trace())

    def exploration_factor(self, constants: Constants, kappa: float, shape: Array) -> float:
        """Return the logarithm of the factor on p̄, where Γ_t is a multiple of `shape` `shape`ᵀ."""
        radius = 4 * math.exp(constants.log_ridge + 2 * constants.log_epsilon)
        # With ‖V_t‖ = ‖Σ‖ (t + c̄), p̄_t does not depend on t.
        rate = float(np.linalg.norm(self._Sigma, 2))
        log_p_bar = constants.log_p_bar(1, kappa, radius, rate) + constants.log_clock(1) / 2
        each = np.vdot(self._Psi, shape @ shape.T) / len(shape)
        wanted = math.sqrt(self._c / 2) * KAPPA ** (self._power - BEST_RHO_BAR)
        return log_ratio(wanted / each / constants.problem.noise_std**2, log_p_bar)


def log_ratio(wanted: float, log_papers: float) -> float:
    """Return the logarithm of a factor. One of 0 stays finite, so that JSON can hold it."""
    return math.log(max(wanted, 1e-300)) - log_papers
