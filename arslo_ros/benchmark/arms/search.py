"""Tunes a rival on one arm, by a compass search on a job that no scored run has."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

from arslo_ros.benchmark.arms.rivals import RIVALS
from arslo_ros.benchmark.arms.spec import BenchArm
from arslo_ros.benchmark.arms.trial import CHATTER, trial_of

__all__ = ["SECONDS", "SEED", "Tuned", "compass_search", "tune"]

SEED = 2**62  # above every seed that can be asked for
SECONDS = 30.0
FACTORS = (2.0, 1.41, 1.19, 1.09)  # of the search's steps, in turn
MOST_TRIALS = 30
WORTHWHILE = 0.99  # of the best cost so far, under which a step is taken
_MOST_HALVINGS = 6


@dataclass(frozen=True)
class Tuned:
    """A rival's parameters, and the runs that it took to find them."""

    parameters: list[float]
    trials: int


def tune(arm: BenchArm, method: str, seconds: float) -> Tuned:
    """Return the parameters with the least error, of those that do not chatter."""
    with trial_of(arm, SEED, seconds) as trial:
        rival = RIVALS[method](trial)

        def cost(parameters: list[float]) -> float:
            outcome = trial.run(rival.law(parameters), strict=False)
            # The last quarter alone has too few moves, and the whole has the adaptation in it.
            error = math.sqrt(outcome.late * outcome.whole)
            return error * (1 if outcome.chatter <= CHATTER else 1e3 * outcome.chatter)

        return compass_search(cost, rival.start)


def compass_search(cost: Callable[[list[float]], float], start: list[float]) -> Tuned:
    """Multiply or divide one parameter at a time, for as long as that lowers the cost."""
    costs: dict[tuple[float, ...], float] = {}

    def cost_of(point: list[float]) -> float:
        key = tuple(float(f"{value:.3g}") for value in point)
        if key not in costs and len(costs) < MOST_TRIALS:
            costs[key] = cost(list(key))
        return costs.get(key, math.inf)

    best = start
    for _ in range(_MOST_HALVINGS):
        if math.isfinite(cost_of(best)):
            break
        best = [value / 2 for value in best]
    for factor in FACTORS:
        for index, step in product(range(len(best)), (factor, 1 / factor)):
            while True:
                point = [*best[:index], best[index] * step, *best[index + 1 :]]
                if not cost_of(point) < WORTHWHILE * cost_of(best):
                    break
                best = point
    return Tuned(list(min(costs, key=costs.__getitem__)), len(costs))
