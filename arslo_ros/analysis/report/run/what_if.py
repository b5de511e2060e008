"""What another gain would have cost in a stretch of the run, on the same disturbances."""

from collections.abc import Callable

import numpy as np

from arslo_ros.analysis.report.deviations import Deviations
from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model
from arslo_ros.lqr.history import history_of, pad_columns

__all__ = ["cost_under"]

_DRAWS = 12
_AGREEMENT = 3.0  # the factor within which the middle half of the plants that fit must agree

Choice = Callable[[Array], Array]  # says of each step whether it is chosen


def cost_under(
    K: Array,
    model: Model,
    deviations: Deviations,
    samples: tuple[int, int],
    counted: Choice,
    void: Choice,
) -> float | None:
    """Return the mean cost of the `counted` steps, had u = trim + K ξ been applied in `samples`.

    The model gives only the response to the difference from the recorded commands. All else that
    moved the machine, friction too, stays as it was recorded. In `void` steps the commands are
    taken as they were. Returns None unless the plants that fit the data agree.
    """
    n, m = model.n, model.m
    if model.freedom < n:
        return None
    history = max(model.structure.history, history_of(K, n))
    A, B, _ = model.matrices(history)
    errors = model.draw(_DRAWS, np.random.default_rng(0)) @ model.selector(history)[:, :-1]
    plants = np.c_[A, B][:n] + np.concatenate([0 * errors[:1], errors])
    size, K = len(A), pad_columns(K, len(A))
    # For each plant, what would have been otherwise: [x, u₋₁, x₋₁, ...], then u.
    change = np.zeros((len(plants), size + m))
    past = np.zeros((history, m + n))
    totals, count = np.zeros(len(plants)), 0
    with np.errstate(all="ignore"):
        for rows in deviations.between(*samples):
            sent = rows.u - deviations.settings.trim
            steps = np.vstack([past, np.hstack([sent, rows.error])])
            lags = [steps[history - lag : len(steps) - lag] for lag in range(1, history + 1)]
            surplus = (sent - np.hstack([rows.error, *lags]) @ K.T) * ~void(rows.step)[:, None]
            past, changes = steps[len(sent) :], np.empty((len(sent), len(plants), m + n))
            for extra, kept in zip(surplus, changes, strict=True):
                change[:, size:] = kept[:, :m] = change[:, :size] @ K.T - extra
                kept[:, m:] = change[:, :n]
                after = (plants @ change[:, :, None])[:, :, 0]
                change[:, :size] = np.hstack([after, kept, change[:, n:size]])[:, :size]
            chosen = counted(rows.step)
            count += int(chosen.sum())
            for plant, each in enumerate(changes[chosen].transpose(1, 0, 2)):
                error, effort = rows.error[chosen] + each[:, m:], rows.effort[chosen] + each[:, :m]
                totals[plant] += deviations.costs(error, effort).sum()
    total, drawn = totals[0], np.sort(totals[1:])  # an overflow sorts last
    low, high = drawn[_DRAWS // 4], drawn[-1 - _DRAWS // 4]
    is_sure = np.isfinite(total) and total / _AGREEMENT <= low and high <= total * _AGREEMENT
    return float(total / count) if count and is_sure else None
