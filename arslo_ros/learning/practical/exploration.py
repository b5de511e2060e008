"""What knowledge of the inputs' effect is worth, and how much noise to add for it.

The noise is spread evenly in the metric Ψ, so that it spares the expensive inputs.
"""

import math
from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.model import triangular
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.history import history_of
from arslo_ros.lqr.riccati import lyapunov

__all__ = ["Knowledge", "exploration_factor"]


@dataclass(frozen=True)
class ExplorationRules:
    """These were chosen for regret on linear plants."""

    foresight: float = 2.0  # times the steps so far, over which knowledge is priced; 4 cost 2 ± 2%
    most_optimism: float = 0.5  # of Ψ at ρ̄ = 0; it doubles a gain's distance from those before
    thrift: float = 0.7  # of the noise's first-order optimum, which is flat; 1.1 cost 7 ± 7% more
    least: float = 0.01  # of that optimum, so that exploration lasts


RULES = ExplorationRules()


class Knowledge:
    """What the data know of the inputs' effect, in units of Ψ = R + BᵀPB under the gain `K`.

    To first order, ignorance costs c/known a step in each direction, where c = tr(W P L Σ Lᵀ P)
    and Σ = LΣLᵀ + W. Raises SolveError unless `K` stabilises the estimate.
    """

    def __init__(self, design: Design, K: Array) -> None:
        self._model = design.model
        self._K = K
        L = design.A + design.B @ K
        P = design.value(K)
        self._covariance = lyapunov(L.T, design.W)
        self.c = max(float(np.trace(design.W @ P @ L @ self._covariance @ L.T @ P)), 0.0)
        self.root = np.linalg.cholesky(design.R + design.B.T @ P @ design.B)  # of Ψ

    def after(self, steps: float) -> tuple[Array, Array]:
        """Return the amounts, least first, and their directions after `steps` more with no noise.

        A gain that differs from those in the data explores by itself.
        """
        model = self._model
        K = self._K
        size = len(self._covariance)
        selector = model.selector(history_of(K, model.n))
        data = model.root
        if steps:
            variances, axes = np.linalg.eigh(self._covariance)
            visits = np.vstack((np.eye(size), K)) @ axes * np.sqrt(steps * np.abs(variances))
            data = np.vstack((data, (selector[:, :-1] @ visits).T))
        inputs = selector[:, size:-1]
        joint = np.c_[data[:, ~inputs.any(axis=1)], data @ inputs]  # net of the other regressors
        known = triangular(np.vstack((joint, np.zeros_like(joint[:1]).repeat(model.m, 0))))
        known = known[-model.m :, -model.m :] @ self.root
        amounts, directions = np.linalg.eigh(known.T @ known)
        return amounts, directions

    def price(self, rho_bar: float) -> float:
        """Return μ tr P for the relaxed SDP, which pays that much of zᵀV⁻¹z for each visit to z.

        It is what more knowledge of the least known direction would save, and grows as √t like the
        lemmas' μ. The condition eq: verygoodRep2 caps it, with Ψ for α₀ and √2 for κ.
        """
        t = self._model.count
        now, later = (float(self.after(steps)[0][0]) for steps in (0, t))
        worth = RULES.foresight * t * self.c / max(later**2, 1e-300)
        return now * min(worth, RULES.most_optimism / 2 ** (rho_bar / 2))


def exploration_factor(design: Design, K: Array, stake: float, loudest: Array) -> Array:
    """Return F such that the noise at time t has covariance Γ = F Fᵀ/√t.

    Regret is least to first order for Γ = g Ψ⁻¹/√t, where g = √(c/2). This buys only what that
    schedule would know by time 2t and the data will not: warm-up has often paid for it already,
    and an optimistic gain pays for some more.

    The first order does not hold while much cost is still to be saved, so the noise costs at least
    `stake` a step. In no direction is it stronger than independent noise of deviations `loudest`.
    """
    model = design.model
    knowledge = Knowledge(design, K)
    t = model.count
    root = knowledge.root
    g = RULES.thrift * math.sqrt(knowledge.c / 2)
    have, directions = knowledge.after(0 if model.structure.history else t)
    missing = 2 * g * math.sqrt(2 * t) - have
    rates = missing / (2 * (math.sqrt(2 * t) - math.sqrt(t)))
    rates = np.maximum(rates, RULES.least * g)
    rates = np.maximum(rates / math.sqrt(t), stake / model.m)
    factor = np.linalg.solve(root.T, directions * np.sqrt(rates))
    axes, lengths, _ = np.linalg.svd(factor / (loudest[:, None] + 1e-100))
    # The symmetric root does not depend on the signs that LAPACK gives the axes.
    return loudest[:, None] * (axes * np.minimum(lengths, 1.0) @ axes.T) * t**0.25
