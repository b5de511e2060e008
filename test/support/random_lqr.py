"""Seeded random LQR problems."""

import numpy as np
import scipy.linalg
from hypothesis import strategies as st

from arslo_ros.lqr.riccati import spectral_radius


def random_problem(seed, n, m):
    """A, B, Q, R, with A stable or mildly unstable."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(n, n))
    A *= rng.uniform(0.5, 1.2) / spectral_radius(A)
    return A, rng.normal(size=(n, m)), random_definite(rng, n), random_definite(rng, m)


def random_definite(rng, size):
    factor = rng.normal(size=(size, 3 * size))
    return factor @ factor.T / (3 * size) + 0.1 * np.eye(size)


def scipy_lqr(A, B, Q, R):
    P = scipy.linalg.solve_discrete_are(A, B, Q, R)
    return -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A), P


def optimistic(A, B, Q, R, seed=0, share=0.25):
    """A, B, C, U, where U tr P takes at most `share` of the least cost weight."""
    C = scipy.linalg.block_diag(Q, R)
    U = random_definite(np.random.default_rng(seed), len(C))
    floor = min(weight for weight in np.linalg.eigvalsh(C) if weight > 1e-12)
    return A, B, C, U * share * floor / np.linalg.norm(U, 2) / scipy_lqr(A, B, Q, R)[1].trace()


def integrators(n, period):
    """A chain of n integrators, held over `period`: every pole is at 1."""
    held = scipy.linalg.expm(period * np.eye(n + 1, k=1))
    return held[:n, :n], held[:n, n:], np.eye(n), np.eye(1)


seeds = st.integers(0, 2**32 - 1)
problems = st.builds(random_problem, seeds, st.integers(1, 6), st.integers(1, 3))
