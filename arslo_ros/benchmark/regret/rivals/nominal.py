"""The nominal method of Dean, Mania, Matni, Recht and Tu (2018).

The paper is "Regret Bounds for Robust Adaptive Control of the Linear Quadratic Regulator". Over 200
steps the commands agree with those of modestyachts/robust-adaptive-lqr to 2·10⁻⁶.
"""

from arslo_ros.arrays import Array
from arslo_ros.benchmark.regret.rivals.certainty import CertaintyEquivalence
from arslo_ros.benchmark.regret.rivals.epochs import SHORTEST_EPOCH


class Nominal(CertaintyEquivalence):
    """Certainty equivalence on the schedule of Dean, Mania, Matni, Recht and Tu (2018).

    Epoch i lasts 10 i steps, with noise of deviation 0.1 / ∛i, times the warm-up's.
    """

    def _next_stretch(self) -> tuple[int, Array | float]:
        return SHORTEST_EPOCH * self._epochs, 0.1 / self._epochs ** (1 / 3)
