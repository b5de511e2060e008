"""What the next sample should be, and how far off that has ever been."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.model import Structure, fit
from arslo_ros.identification.screening.trail import REVIEW, Trail
from arslo_ros.identification.selection import blurred, negligible
from arslo_ros.identification.statistics import Statistics

__all__ = ["LAGS", "Expectation"]

LAGS = 3  # samples that a prediction looks back
SURPRISE = 3.0  # times the worst error so far; friction leaves tails that no deviation describes
CREST = 4.0  # deviations that the worst error counts as, at least
LEAST_SHARE = 1e-3  # of a state's limit: an error under this is never a surprise
PER_COLUMN = 8  # transitions for each regressor of the first model
REFIT = 1.5  # the growth of the data between two models
ACQUAINTED = 2 * REVIEW  # errors to see before any is a surprise


class Expectation:
    """A short model of its own, so that it needs no solve. Until then, the last sample."""

    def __init__(self, trail: Trail, limit: Array) -> None:
        n, m = trail.n, trail.m
        self._trail, self._width = trail, m + n + 1
        self._floor = LEAST_SHARE * np.where(np.isfinite(limit), limit, 0.0) + 1e-150
        self._errors = np.eye(n, (LAGS + 1) * self._width, m)  # from the trail to x − x̂
        self._errors -= np.eye(n, (LAGS + 1) * self._width, m + self._width)
        self._spans = self._width * np.arange(REVIEW)[:, None] + np.arange(self._errors.shape[1])
        self.worst = np.zeros(n)
        self._seen = self._fitted = 0
        self._scale()

    @property
    def has_model(self) -> bool:
        """Whether it knows what the commands do."""
        return self._fitted > 0

    def is_plain(self, flat: Array) -> bool:
        """Say, quickly, whether the newest sample of `Trail.push` is finite and no surprise."""
        shares = self._shares.dot(flat[: self._shares.shape[1]])
        return shares.dot(shares) < 1

    def errors(self, count: int = 1) -> Array:
        """Return the errors of the newest predictions, a row each."""
        return self._trail.rows(count + LAGS).reshape(-1)[self._spans[:count]] @ self._errors.T

    def widen(self, errors: Array) -> None:
        """Count these errors as the plant's own."""
        self._seen += len(errors)
        peaks = np.abs(errors).max(axis=0)
        if self._seen <= ACQUAINTED + REVIEW or (peaks > self.worst).any():
            self.worst = np.maximum(self.worst, peaks)
            self._scale()

    def follow(self, statistics: Statistics) -> None:
        """Refit, if the data have grown enough. A new plant's first data end the old model."""
        n, m, count = statistics.n, statistics.m, statistics.lagged_count
        if count < self._fitted:
            self._fitted = max(count, 1)
        if count < max(REFIT * self._fitted, PER_COLUMN * LAGS * (n + m)):
            return
        past = min(LAGS - 1, statistics.lags)
        model = blurred(statistics, fit(statistics, Structure(past, past, offset=True)))
        steps = self._width * np.arange(1, LAGS + 1)[:, None]
        now, past_steps = steps[0], (steps[1:] + np.arange(m + n)).ravel()
        places = np.r_[
            now + m + np.arange(n), now + np.arange(m), m + n, np.zeros(n, int), past_steps
        ]
        self._errors = np.eye(*self._errors.shape, m)
        self._errors[:, places[model.columns]] -= model.theta.T
        least = CREST * np.sqrt((model.W + negligible(statistics)).diagonal())
        self.worst = np.maximum(self.worst, least) if self._fitted else 2 * least
        self._fitted, self._seen = count, max(self._seen, ACQUAINTED)
        self._scale()

    def _scale(self) -> None:
        known = self._seen >= ACQUAINTED
        self.bound = np.maximum(SURPRISE * self.worst, self._floor) + (0.0 if known else np.inf)
        self._shares = self._errors / self.bound[:, None]
