"""The larger state that carries past values: [x_t, u_{t-1}, x_{t-1}, ..., u_{t-h}, x_{t-h}]."""

import numpy as np

from arslo_ros.arrays import Array

__all__ = ["history_of", "over_lags", "pad_columns", "shift_rows", "trimmed", "with_history"]


def history_of(K: Array, n: int) -> int:
    """Return how many past steps the gain `K` of a plant with `n` states looks at."""
    return int((K.shape[1] - n) // (n + K.shape[0]))


def over_lags(K: Array, n: int, backward: complex = 1.0) -> tuple[Array, Array]:
    """Return what `K` makes of a state, and of a past input, that were `backward` times as much
    a step before; constants by default."""
    m = len(K)
    history = history_of(K, n)
    past = backward ** np.arange(1, history + 1) @ K[:, n:].reshape(m, history, m + n)
    return K[:, :n] + past[:, m:], past[:, :m]


def pad_columns(M: Array, width: int) -> Array:
    """Return `M` with zero columns added, as for past values that it ignores."""
    padded = np.zeros((*M.shape[:-1], width))
    padded[..., : M.shape[-1]] = M
    return padded


def trimmed(K: Array, n: int) -> Array:
    """Return `K` without the past steps at its end that it ignores."""
    needed, step = max(np.flatnonzero(K.any(axis=0)), default=0) + 1, n + len(K)
    return K[:, : n + step * max(-((n - needed) // step), 0)]


def shift_rows(n: int, m: int, history: int) -> tuple[Array, Array]:
    """Return the known rows of the larger state's (A, B); the first `n` rows are left zero."""
    size = n + history * (n + m)
    return np.eye(size, k=-(n + m)), np.eye(size, m, k=-n)


def with_history(A: Array, B: Array, history: int, delay: int = 0) -> tuple[Array, Array]:
    """Return (A, B) of the larger state, for x⁺ = A x + B u(t − delay), with delay ≤ history."""
    if delay > history:
        raise ValueError(f"a delay of {delay} steps needs as long a history, not {history}")
    n, m = B.shape
    large_A, large_B = shift_rows(n, m, history)
    large_A[:n, :n] = A
    if delay:
        start = n + (delay - 1) * (n + m)
        large_A[:n, start : start + m] = B
    else:
        large_B[:n] = B
    return large_A, large_B
