"""OSLO, the optimistic SDP on which ARSLO is built.

The paper is "Learning Linear-Quadratic Regulators Efficiently with only √T Regret". On 15 SDPs,
where optimism moves the gains by 3%, they agree to 10⁻⁴ with those of a third party's code,
lenarttreven/lqr_research. The paper's constants need bounds on the true plant, so its guarantee
does not cover this: the warm-up's data replace the regulariser, and μ is simpler.
"""

import math
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.regret.rivals.epochs import EpochLearner
from arslo_ros.lqr.relaxed import solve_relaxed


class Oslo(EpochLearner):
    """Cohen, Koren and Mansour (2019): the relaxed SDP's gain whenever det V has doubled.

    Optimism alone explores. For the `horizon` T, μ is σ̂²√T (not the paper's constant), clipped so
    that μ tr(P) V⁻¹ ⪯ α₀/2, where α₀ is the least eigenvalue of the costs. That keeps the
    optimistic cost positive, and so the gain stabilising for the estimate.
    """

    def __init__(self, *problem: Any, horizon: int, **options: Any) -> None:
        super().__init__(*problem, **options)
        self._horizon = horizon

    def _design(self) -> Array:
        model, F, G = self._fit()
        n, m = self._n, self._m
        K, P = self._lqr(model)
        C = np.block([[self._Q, np.zeros((n, m))], [np.zeros((m, n)), self._R]])
        largest = np.linalg.eigvalsh(C)[0] / (2 * np.trace(P) * np.linalg.norm(F, 2) ** 2)
        mu = min(np.sum(G**2) / n * math.sqrt(self._horizon), largest)
        return solve_relaxed(model[:, :n], model[:, n:], C, mu * F.T @ F, start=K).K
