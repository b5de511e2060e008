"""A short model of the plant, whose errors the monitors judge. It needs no solve."""

from dataclasses import dataclass

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.control.trail import Samples, windows
from arslo_ros.identification.model import Structure, fit
from arslo_ros.identification.selection import blurred, negligible
from arslo_ros.identification.statistics import Statistics, factor_order

__all__ = ["LAGS", "Predictor"]

LAGS = 2  # past samples, beside the present one


@dataclass(frozen=True)
class Rules:
    """The predictor's constants."""

    per_column: int = 8  # transitions for each regressor of the first model
    refit: float = 1.5  # the growth of the data between two models


RULES = Rules()


class Predictor:
    """Predicts each sample from those before it.

    Attributes:
        deviation: That of each state's error, as a rule.
        effect: How far a steady change of each command moves each state in one sample.
    """

    def __init__(self, n: int, m: int) -> None:
        self.deviation = np.zeros(n)
        self.effect = np.zeros((n, m))
        self._theta = np.zeros((0, n))  # from a transition and a 1 to the error
        self._fitted = 0

    @property
    def is_ready(self) -> bool:
        """Whether it has a model."""
        return self._fitted > 0

    def errors(self, samples: Samples) -> Array:
        """Return the error of each sample that has `LAGS` + 1 before it."""
        return windows(samples.x, samples.u, LAGS).dot(self._theta[:-1]) + self._theta[-1]

    def follow(self, statistics: Statistics) -> None:
        """Refit, if the data have grown enough. A new plant's first data end the old model."""
        n, m, count = statistics.n, statistics.m, statistics.lagged_count
        if count < self._fitted:
            self._fitted = max(count, 1)
        if count < max(RULES.refit * self._fitted, RULES.per_column * (LAGS + 1) * (n + m)):
            return
        past = min(LAGS, statistics.lags)
        model = blurred(statistics, fit(statistics, Structure(past, past, offset=True)))
        places = factor_order(n, m, LAGS)
        self._theta = np.eye(len(places), n)
        self._theta[places[model.columns]] -= model.theta
        self.deviation = np.sqrt((model.W + negligible(statistics)).diagonal())
        self.effect = np.array([model.theta[model.rows_of_input(j)].sum(0) for j in range(m)]).T
        self._fitted = count
