"""The random relaxed SDPs of `arslo bench solver`."""

from typing import TypeAlias

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.lqr.history import with_history
from arslo_ros.lqr.riccati import optimal_gain, spectral_radius

Data: TypeAlias = tuple[Array, Array, Array, Array]  # A, B, C, U

# For a size of state: the plant's states and inputs, and the past steps that make up the rest.
HISTORIES = {12: (5, 2, 1), 24: (6, 3, 2), 36: (10, 3, 2), 48: (12, 6, 2)}


def random_plant(rng: np.random.Generator, n: int, m: int) -> tuple[Array, Array]:
    """A and B, stable or mildly unstable."""
    A = rng.standard_normal((n, n))
    return A * rng.uniform(0.8, 1.2) / spectral_radius(A), rng.standard_normal((n, m))


def plain_problem(seed: int, n: int, m: int) -> Data:
    """Unit costs, and all the optimism that the paper's loosest condition allows: ‖P‖U ⪯ α₀/4."""
    rng = np.random.default_rng(seed)
    return _optimistic(rng, *random_plant(rng, n, m), np.eye(n), 1.0)


def history_problem(seed: int, n: int, m: int, history: int) -> Data:
    """Past values that cost nothing, a late input or not, and 1 to 100 times that optimism."""
    rng = np.random.default_rng(seed)
    A, B = with_history(*random_plant(rng, n, m), history, delay=int(rng.integers(2)))
    Q = np.diag(np.arange(len(A)) < n).astype(float)
    return _optimistic(rng, A, B, Q, 100 ** rng.uniform())


def _optimistic(rng: np.random.Generator, A: Array, B: Array, Q: Array, factor: float) -> Data:
    n, m = B.shape
    Z = rng.standard_normal((3 * (n + m), n + m))
    U = np.linalg.inv(Z.T @ Z)
    _, P = optimal_gain(A, B, Q, np.eye(m))
    C = np.diag(np.r_[Q.diagonal(), np.ones(m)])
    return A, B, C, factor * U / (4 * np.linalg.norm(U, 2) * np.linalg.norm(P, 2))
