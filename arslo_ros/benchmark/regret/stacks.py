"""Lyapunov and Riccati equations of many small plants at once. The first axis is the plant.

They use the doublings of `lqr.riccati`. Where an equation has no solution, its answer is NaN.
"""

from collections.abc import Callable

import numpy as np

from arslo_ros.arrays import Array

DOUBLINGS = 30
DECAYED, DIVERGED = 1e-12, 1e40  # squared norms of the transition over the doubled horizon


def transposed(stack: Array) -> Array:
    """Transpose each matrix."""
    return stack.swapaxes(-1, -2)


def closed_loops(models: Array, gains: Array) -> Array:
    """Return A + BK for each [A B] and K. Either may be one matrix."""
    n = models.shape[-2]
    return models[..., :n] + models[..., n:] @ gains


def lyapunovs(loops: Array, M: Array) -> Array:
    """Solve X = LᵀXL + M for each L that is stable."""

    def double(L: Array, X: Array) -> tuple[Array, ...]:
        return L @ L, X + transposed(L) @ X @ L

    return _double_until_decayed(double, loops, M)


def optimal_gains(models: Array, Q: Array, R: Array) -> Array:
    """Return the LQR gain, for u = K x, of each [A B] that has one."""
    n = len(Q)

    def double(A: Array, G: Array, P: Array) -> tuple[Array, ...]:
        solved = solve_each(np.eye(n) + G @ P, np.concatenate([A, G], axis=-1))
        advanced = A @ solved
        back = transposed(A)
        return advanced[..., :n], G + advanced[..., n:] @ back, P + back @ P @ solved[..., :n]

    A, B = models[..., :n], models[..., n:]
    BP = transposed(B) @ _double_until_decayed(double, A, B @ np.linalg.inv(R) @ transposed(B), Q)
    return -solve_each(R + BP @ B, BP @ A)


def solve_each(M: Array, right: Array) -> Array:
    """Return M⁻¹ right. NumPy's own `solve` refuses all if one M is singular."""
    try:
        return np.linalg.solve(M, right)
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(M)[0][:, None, None] == 0
        solved = np.linalg.solve(np.where(singular, np.eye(M.shape[-1]), M), right)
        return np.where(singular, np.nan, solved)


@np.errstate(all="ignore")
def _double_until_decayed(double: Callable[..., tuple[Array, ...]], *start: Array) -> Array:
    """Return the last of each plant's matrices, once the first, a transition, has decayed."""
    matrices = tuple(np.broadcast_arrays(*start))
    answers = np.full(matrices[0].shape, np.nan)
    pending = np.arange(len(matrices[0]))
    for _ in range(DOUBLINGS):
        if not len(pending):
            break
        matrices = double(*matrices)
        size = np.einsum("sij,sij->s", matrices[0], matrices[0])
        done = size < DECAYED
        going = (size < DIVERGED) & ~done
        if not going.all():
            answers[pending[done]] = matrices[-1][done]
            matrices = tuple(each[going] for each in matrices)
            pending = pending[going]
    return answers
