"""The augmented reward-biased estimate of Mete, Singh and Kumar (2022).

The paper is "Augmented RBMLE-UCB Approach for Adaptive Control of Linear Quadratic Systems". In
five updates the confidence radius agrees to 0.1% with that of a third party's code,
lweitering/LQC_reinforcement_learning. This estimate is lower on that code's own objective, whose
search never left the fit. It descends from the fit, with no random restarts, and estimates the
noise level.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import minimize

from arslo_ros.arrays import Array
from arslo_ros.benchmark.regret.rivals.epochs import EpochLearner
from arslo_ros.errors import SolveError
from arslo_ros.lqr.riccati import lyapunov, optimal_gain

# Of the confidence set of Abbasi-Yadkori and Szepesvári: its δ, its λ, and its bound on ‖Θ‖.
CHANCE = 1e-3
REGULARISER = 1e-4
LARGEST_PLANT = 100.0


class Arbmle(EpochLearner):
    """The LQR gain of the plant, in the confidence set, of least squared error + α J*(Θ).

    For the `horizon` T, α is `bias` √T. The bias alone explores.
    """

    def __init__(self, *problem: Any, horizon: int, bias: float = 0.01, **options: Any) -> None:
        super().__init__(*problem, **options)
        self._alpha = bias * math.sqrt(horizon)

    def _design(self) -> Array:
        model, F, G = self._fit()
        n = self._n
        deviation = math.sqrt(np.sum(G**2) / self._n)
        volume = max(self._log_det() - len(F) * math.log(REGULARISER), 0.0) / 2
        radius = n * math.sqrt(2 * (volume - math.log(CHANCE)))
        radius += math.sqrt(REGULARISER) * LARGEST_PLANT
        biased = biased_estimate(model, deviation * F, self._Q, self._R, self._alpha, radius)
        return self._lqr(biased)[0]


def biased_estimate(
    model: Array, F: Array, Q: Array, R: Array, alpha: float, radius: float
) -> Array:
    """Return Θ = model + ΔF at the nearest least of ‖Δ‖² + α tr P(Θ), with ‖Δ‖ ≤ radius.

    For FᵀF = σ²V⁻¹ that is the squared error + α J*(Θ), over σ² and less a constant. The gradient
    of tr P is 2 P L Σ [I Kᵀ], where L = A + BK and Σ = LΣLᵀ + I.
    """
    n = len(Q)

    def half_objective(flat: Array) -> tuple[float, Array]:  # its Hessian is near I
        A, B = np.hsplit(model + flat.reshape(model.shape) @ F, [n])
        try:
            K, P = optimal_gain(A, B, Q, R)
            L = A + B @ K
            slope = P @ L @ lyapunov(L.T, np.eye(n)) @ np.c_[np.eye(n), K.T] @ F.T
        except SolveError:
            return math.inf, flat
        return (flat @ flat + alpha * P.trace()) / 2, flat + alpha * slope.ravel()

    inside = {"type": "ineq", "fun": lambda flat: radius**2 - flat @ flat, "jac": lambda f: -2 * f}
    start = np.zeros(model.size)
    found = minimize(half_objective, start, jac=True, method="SLSQP", constraints=inside)
    better = found.fun <= half_objective(start)[0]
    return model + found.x.reshape(model.shape) @ F if better else model
