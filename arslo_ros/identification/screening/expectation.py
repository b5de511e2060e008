"""What the next sample should be, and how far off that has ever been."""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.identification.model import Structure, fit
from arslo_ros.identification.screening.trail import LAGS, REVIEW, Trail
from arslo_ros.identification.selection import blurred, negligible
from arslo_ros.identification.statistics import Statistics

__all__ = ["SURPRISE", "Expectation"]

SURPRISE = 3.0  # times the worst error so far; friction leaves tails that no deviation describes
CREST = 5.0  # deviations that the worst error counts as, at least
LEAST_SHARE = 1e-3  # of a state's limit: an error under this is never a surprise
PER_COLUMN = 8  # transitions for each regressor of the first model
REFIT = 1.5  # the growth of the data between two models
LENIENCE = 0.25
FADING = 0.9995  # a review, so that old knocks do not blunt the test for ever
ACQUAINTED = 2 * REVIEW  # errors to see before any is a surprise


class Expectation:
    """A short model of its own, so that it needs no solve. Until then, the last sample."""

    def __init__(self, trail: Trail, limit: Array, wild: float) -> None:
        n, m = trail.n, trail.m
        self._trail, self._width = trail, trail.width
        self._wild = wild * limit  # an error past this is always a surprise
        self._floor = LEAST_SHARE * np.where(np.isfinite(limit), limit, 0.0) + 1e-150
        self._errors = np.eye(n, (LAGS + 1) * self._width, m)  # from the trail to x − x̂
        self._errors -= np.eye(n, (LAGS + 1) * self._width, m + self._width)
        self._spans = self._width * np.arange(REVIEW)[:, None] + np.arange(self._errors.shape[1])
        self.worst = self._least = self._bias = np.zeros(n)
        self.is_rare = False  # the newest error is about the worst so far, or more
        self._seen = self._fitted = 0
        self._scale()

    @property
    def has_model(self) -> bool:
        """Whether it knows what the commands do."""
        return self._fitted > 0

    @property
    def variance(self) -> Array:
        """That of each state's error, as a rule."""
        return np.square(self._least / CREST)

    def is_plain(self, flat: Array) -> bool:
        """Say, quickly, whether the newest sample of `Trail.push` is finite and no surprise."""
        shares = self._shares.dot(flat)
        size = shares.dot(shares)
        self.is_rare = size > SURPRISE**-2
        return size < 1

    def errors(self, count: int = 1) -> Array:
        """Return the errors of the newest predictions, a row each."""
        return self._trail.rows(count + LAGS).reshape(-1)[self._spans[:count]] @ self._errors.T

    def news(self, errors: Array) -> Array:
        """Return these less what they have crept up to, as a model's own do in a new pose."""
        mean = errors.mean(axis=0)
        return errors - self._bias * (np.abs(mean - self._bias) < np.abs(mean))

    def accept(self, errors: Array) -> None:
        """Take the errors of a review as usual, and as those that the next should be like."""
        moves = np.ptp(self._trail.states(2 * REVIEW), axis=0) > self._least
        self._bias = errors.mean(axis=0) * moves  # under a hand, errors creep up with the command
        self.widen(errors)

    def widen(self, errors: Array) -> None:
        """Count these errors as the plant's own."""
        self._seen += len(errors)
        faded = np.maximum(FADING * self.worst, self._least)
        self.worst = np.maximum(faded, np.abs(errors).max(axis=0))
        self._scale()

    def allow(self, index: int, outlier: float) -> None:
        """Let an outlier near the bound raise it, in case the plant has only grown rougher."""
        if abs(outlier) < SURPRISE * self.bound[index]:
            self.widen(self.worst * (1 + LENIENCE * np.eye(1, len(self.worst), index)))

    def lasting_surprise(self, errors: Array) -> int | None:
        """Return a state whose errors, too small one by one, are as a rule past its worst."""
        shares = np.square(self.news(errors)).sum(axis=0) * np.square(SURPRISE / self.bound)
        index = int(shares.argmax())
        return index if self.has_model and shares[index] > len(errors) else None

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
        last, earlier = steps[0] + np.arange(m + n), (steps[1:] + np.arange(m + n)).ravel()
        places = np.r_[last[m:], last[:m], m + n, np.zeros(n, int), earlier]
        self._errors = np.eye(*self._errors.shape, m)
        self._errors[:, places[model.columns]] -= model.theta.T
        least = CREST * np.sqrt((model.W + negligible(statistics)).diagonal())
        self.worst, self._least = np.maximum(self.worst * self.has_model, least), least
        self._fitted, self._seen = count, max(self._seen, ACQUAINTED)
        self._scale()

    def _scale(self) -> None:
        known = self._seen >= ACQUAINTED
        self.bound = np.maximum(SURPRISE * self.worst, self._floor) + (0.0 if known else np.inf)
        self._shares = self._errors / np.minimum(self.bound, self._wild)[:, None]
