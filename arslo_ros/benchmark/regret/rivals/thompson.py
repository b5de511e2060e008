"""Thompson sampling.

That of modestyachts/robust-adaptive-lqr, which was read and not run, draws from an ellipsoid sized
by the true error. This draws from the posterior, whose spread is about the same.
"""

from arslo_ros.arrays import Array
from arslo_ros.benchmark.regret.rivals.epochs import EpochLearner

LONGEST_THOMPSON_EPOCH = 500


class ThompsonSampling(EpochLearner):
    """The LQR gain of one plant drawn from N(Θ̂, Ŵ ⊗ V⁻¹), with no other noise.

    An epoch ends when det V has doubled, or after 500 steps.
    """

    def _design(self) -> Array:
        model, F, G = self._fit()
        return self._lqr(model + G @ self._rng.standard_normal(model.shape) @ F)[0]

    def _epoch_is_over(self) -> bool:
        return self.steps - self._epoch_start >= LONGEST_THOMPSON_EPOCH or super()._epoch_is_over()
