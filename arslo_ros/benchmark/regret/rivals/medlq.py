"""MED-LQ of Radji and Maillard (2025): minimum empirical divergence, by confusing instances.

The paper is "The Confusing Instance Principle for Online Linear Quadratic Control". In eight
updates on the same candidates as riiswa/linquax, the fit's move differs by 0.4% to 20%, and this
keeps 2 to 8 more of the 128. It finds the confusing plant by bisection, not Newton's method, and
its V includes the warm-up.
"""

import numpy as np
from scipy.special import softmax

from arslo_ros.arrays import Array
from arslo_ros.benchmark.regret.rivals.epochs import EpochLearner
from arslo_ros.benchmark.regret.stacks import closed_loops, lyapunovs, optimal_gains, transposed
from arslo_ros.lqr.riccati import lyapunov, optimal_gain

CANDIDATES = 128
LEAST_GAP = 0.1  # a step, under unit noise: what a candidate's gain must lose on the estimate
HALVINGS = 10


class MedLq(EpochLearner):
    """The LQR gain of the estimate, moved toward the plants that are most easily confused with it.

    Each candidate raises one entry of A by up to 1, as in the authors' code. Nothing else explores.
    """

    def _design(self) -> Array:
        model, F, _ = self._fit()
        rows, columns = self._rng.integers(self._n, size=(2, CANDIDATES))
        nudges = np.zeros((CANDIDATES, *model.shape))
        nudges[np.arange(CANDIDATES), rows, columns] = self._rng.uniform(size=CANDIDATES)
        weights = weights_of(model, nudges, F, self._Q, self._R)
        return self._lqr(model + np.tensordot(weights, nudges, 1))[0]


def weights_of(model: Array, nudges: Array, F: Array, Q: Array, R: Array) -> Array:
    """Return each candidate's weight, exp(−divergence / ‖Θ‖²_V⁻¹) over their sum, for V⁻¹ = FᵀF.

    The divergence, a step, is between the optimal loops of the estimate and of the confusing
    instance. A candidate has no weight if its gain is about as good as the estimate's, or if the
    loops of either gain on the two plants have a product with an eigenvalue left of zero.
    """
    n = len(Q)
    candidates = model + nudges
    K, P = optimal_gain(model[:, :n], model[:, n:], Q, R)
    gains = optimal_gains(candidates, Q, R)
    gaps = _costs(model, gains, Q, R) - P.trace()
    kept = np.flatnonzero((gaps > LEAST_GAP) & (gaps < np.inf))
    for gain in (gains, np.broadcast_to(K, gains.shape)):
        product = closed_loops(candidates[kept], gain[kept]) @ closed_loops(model, gain[kept])
        kept = kept[(np.linalg.eigvals(product).real >= 0).all(axis=1)]
    weights = np.zeros(len(nudges))
    if len(kept):
        instances = confusing_instances(model, nudges[kept], K, gains[kept], Q, R)
        loop = closed_loops(model, K)
        apart = closed_loops(instances, optimal_gains(instances, Q, R)) - loop
        divergence = np.einsum("sij,sij->s", apart @ lyapunov(loop.T, np.eye(n)), apart) / 2
        weights[kept] = softmax(-divergence / np.square(candidates[kept] @ F.T).sum(axis=(1, 2)))
    return weights


def confusing_instances(
    model: Array, nudges: Array, K: Array, gains: Array, Q: Array, R: Array
) -> Array:
    """Return the plant on the way to each candidate at which its gain costs as much as K."""
    shares = np.full((len(nudges), 1, 1), 0.5)
    for halving in range(HALVINGS):
        plants = model + shares * nudges
        is_short = _costs(plants, K, Q, R) < _costs(plants, gains, Q, R)
        shares += np.where(is_short, 1, -1)[:, None, None] * 0.5 ** (halving + 2)
    return model + shares * nudges


def _costs(plants: Array, gains: Array, Q: Array, R: Array) -> Array:
    values = lyapunovs(closed_loops(plants, gains), Q + transposed(gains) @ R @ gains)
    return np.nan_to_num(np.trace(values, axis1=1, axis2=2), nan=np.inf)
