"""A gain that was designed on the means of several steps, as a gain that acts at every step.

The design sees one sample for every d steps: the mean of the last d states, and the mean of the d
commands that follow. At the full rate those means slide, and the command is the mean of the gain's
last d outputs. So each coefficient becomes a triangle over 2d − 1 steps. The loop is the designed
one behind a filter with no phase lag, which keeps 95% of the gain up to a quarter of the design's
Nyquist frequency.
"""

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.lqr.history import history_of

__all__ = ["compacted", "expanded", "expanded_history"]


def expanded_history(history: int, d: int) -> int:
    """Return the past steps that a gain with `history` past means looks at."""
    return (history + 2) * d - 2


def expanded(K: Array, n: int, d: int) -> Array:
    """Return the gain on [x, u₋₁, x₋₁, ...] that stands for the gain `K` on means of `d` steps."""
    if d == 1:
        return K
    m = len(K)
    history = history_of(K, n)
    taps = _by_lag(K, n)
    triangle = np.convolve(np.ones(d), np.ones(d))[:, None] / d**2
    full = np.zeros((m, expanded_history(history, d) + 1, m + n))
    for lag in range(history + 1):
        first = lag * d
        full[:, first : first + len(triangle), m:] += triangle * taps[:, lag, None, m:]
        if lag:
            first -= d - 1
            full[:, first : first + len(triangle), :m] += triangle * taps[:, lag, None, :m]
    return full.reshape(m, -1)[:, m:]


def compacted(K: Array, n: int, d: int) -> Array | None:
    """Undo `expanded`, or return None if `K` is not of that form. A plain gain stays as it is."""
    m = len(K)
    history = history_of(K, n)
    if d == 1 or not history:
        return K
    if (history + 2) % d or history < expanded_history(0, d):
        return None
    taps = _by_lag(K, n)
    states = taps[:, d - 1 :: d, m:]  # at its peak, a triangle has none of its neighbours
    commands = taps[:, ::d, :m][:, : states.shape[1]]
    compact = d * np.concatenate((commands, states), axis=2).reshape(m, -1)[:, m:]
    # A gain that was pasted from a summary has only a few digits.
    is_alike = np.abs(expanded(compact, n, d) - K) <= 1e-2 * np.abs(K).max(axis=1, keepdims=True)
    return compact if is_alike.all() else None


def _by_lag(K: Array, n: int) -> Array:
    """Return the coefficients as [input, lag, (u, x)]. The newest u has none."""
    m = len(K)
    return np.c_[np.zeros((m, m)), K].reshape(m, -1, m + n)
