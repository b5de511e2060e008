"""Notice from the innovations that the plant is no longer the one that was learned.

The windows have at least 64, 256 and 1024 steps. A change must raise log det W by 0.08, or by 0.5
with past states, as friction looks like one whenever it sticks. A machine gone quiet is no change.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvalsh, solve_triangular

from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model, Structure, fit
from arslo_ros.identification.selection import blurred, negligible, wilks
from arslo_ros.identification.statistics import Statistics

__all__ = ["ChangeDetector", "detector_for"]


@dataclass(frozen=True)
class ChangeRules:
    """The constants of the test for a change."""

    false_alarm: float = 1e-9  # the chance in one window
    windows: int = 3  # each four times the last: a large change shows soon, a small one later
    most_sway: float = 4.0  # of the errors' variance: friction lets it rise and fall by about this


RULES = ChangeRules()


class ChangeDetector:
    """Chow's test: do the regressors explain the innovations of a window of new transitions?

    The test weighs them against the window's own noise and the model's own uncertainty, so
    neither a rougher disturbance nor a new gain is taken for a change.
    """

    def __init__(self, model: Model, negligible: Array) -> None:
        n = model.n
        size = len(model.columns)
        self._size = size
        self._negligible = negligible
        self._usual = model.W + negligible
        self._has_past_states = model.structure.past_states > 0
        self._columns = np.r_[model.columns, n + model.m + 1 : 2 * n + model.m + 1]
        # Maps [z, x⁺] to [z, innovation], with z scaled so that the model's V is the identity.
        self._transform = np.block([[model.spread, -model.theta], [np.zeros((n, size)), np.eye(n)]])
        self._grams = np.zeros((RULES.windows, size + n, size + n))
        self._counts = [0] * RULES.windows
        self._shortest = max(64, 3 * (size + n))

    def watch(self, columns: Array, tolerance: float) -> str | None:
        """Take in transitions, and say why if they show a change.

        One that raises log det W by less than `tolerance` is left to ordinary learning.
        """
        rows = columns[:, self._columns] @ self._transform
        self._grams += rows.T @ rows
        for level, gram in enumerate(self._grams):
            count = self._counts[level] = self._counts[level] + len(rows)
            if count < self._shortest * 4**level:
                continue
            try:
                fall, chance = self._test(gram, count)
            except ValueError:  # a window too degenerate to judge must not break a step
                fall, chance = 0.0, 1.0
            gram[:], self._counts[level] = 0.0, 0
            by_chance = self._size * len(self._negligible) / count
            if chance < RULES.false_alarm and fall - by_chance > tolerance:
                return f"the plant has changed: the model mispredicts the last {count} steps"
        return None

    def forget(self) -> None:
        """Begin every window anew."""
        self._grams[:], self._counts = 0.0, [0] * RULES.windows

    def _test(self, gram: Array, count: int) -> tuple[float, float]:
        size = self._size
        energy = gram[:size, :size]
        cross = gram[:size, size:]
        total = gram[size:, size:]
        # Errors that have shrunk in one direction show how far they can grow in another, unchanged.
        ratios = eigvalsh(total / count + self._negligible, self._usual)
        if self._has_past_states and np.prod(ratios) < 1:  # friction has stopped it
            return 0.0, 1.0
        if ratios[-1] * max(ratios[0], 1 / RULES.most_sway) < 1:
            return 0.0, 1.0

        def explained(doubt: float) -> Array:
            root = np.linalg.cholesky(energy + doubt * np.eye(size))
            fitted = solve_triangular(root, cross, lower=True, check_finite=False)
            return fitted.T @ fitted

        ridge = 1e-12 * energy.trace() + 1e-100
        by_window = explained(ridge)
        scatter = total - by_window + count * self._usual + 1e-9 * total
        # The second part is what the model's own uncertainty accounts for.
        return wilks(by_window - explained(1 + ridge), scatter, count - size, size)


def detector_for(statistics: Statistics, chosen: Structure) -> ChangeDetector | None:
    """Watch a little more than the model holds: a new load shows first in the constant, and a new
    gain can bring out a lag that sensor noise had hidden.

    A misfit is weighed against the model's own noise too, so a machine that has only gone quiet,
    as it does when it sticks, has not changed.
    """
    more = 1 if chosen.history else 0
    pasts = (min(past + more, statistics.lags) for past in (chosen.past_inputs, chosen.past_states))
    watched = fit(statistics, Structure(next(pasts), next(pasts), offset=True))
    if chosen.past_states:
        watched = blurred(statistics, watched)
    return ChangeDetector(watched, negligible(statistics)) if watched.freedom > 0 else None
