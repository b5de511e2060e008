"""A short model of the plant, whose errors the monitors judge. It needs no solve."""

from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.model import Structure, fit
from arslo_ros.identification.selection import RULES, blurred, negligible
from arslo_ros.identification.statistics import Statistics, factor_order
from arslo_ros.identification.trail import RecentSamples, Trail

__all__ = ["Prediction", "Predictor"]

LAGS = 2  # past samples, beside the present one


class Prediction(NamedTuple):
    """The newest samples, and how far each was from its prediction."""

    samples: RecentSamples
    errors: Array
    deviation: Array  # of each state's error, as a rule
    effect: Array  # how far a steady change of each command moves each state in one sample


class Predictor:
    """Predicts each sample from those before it."""

    def __init__(self, n: int, m: int) -> None:
        self._deviation = np.zeros(n)
        self._effect = np.zeros((n, m))
        self._theta = np.zeros((0, n))  # from a transition and a 1 to the error
        self._fitted = 0

    def predict(self, trail: Trail, fewest: int, most: int) -> Prediction | None:
        """Return as many of the newest samples as can be predicted, within these bounds."""
        count = min(trail.run // trail.decimation - LAGS - 1, most)
        if count < fewest or not self._fitted:
            return None
        samples = trail.means(count + LAGS + 1)
        errors = trail.transitions(samples, LAGS).dot(self._theta[:-1]) + self._theta[-1]
        newest = RecentSamples(*(part[:count] for part in samples))
        return Prediction(newest, errors, self._deviation, self._effect)

    def follow(self, statistics: Statistics) -> None:
        """Refit, if the data have doubled. A new plant's first data end the old model."""
        n = statistics.n
        m = statistics.m
        count = statistics.lagged_count
        if count < self._fitted:
            self._fitted = max(count, 1)
        if count < max(2 * self._fitted, RULES.per_column * (n + m)):
            return
        past = min(LAGS, statistics.lags)
        model = blurred(statistics, fit(statistics, Structure(past, past, offset=True)))
        places = factor_order(n, m, LAGS)
        self._theta = np.eye(len(places), n)
        self._theta[places[model.columns]] -= model.theta
        self._deviation = np.sqrt((model.W + negligible(statistics)).diagonal())
        self._effect = np.array([model.theta[model.rows_of_input(j)].sum(0) for j in range(m)]).T
        self._fitted = count
