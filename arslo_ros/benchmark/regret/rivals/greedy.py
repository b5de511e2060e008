"""Plain certainty equivalence, with no exploration."""

from arslo_ros.arrays import Array
from arslo_ros.benchmark.regret.rivals.epochs import EpochLearner


class Greedy(EpochLearner):
    """The LQR gain of the estimate whenever det V has doubled, and no noise after warm-up."""

    def _design(self) -> Array:
        return self._lqr(self._fit()[0])[0]
