"""The model of the plant, as a user reads it."""

from dataclasses import dataclass

import numpy as np
from typing_extensions import Self

from arslo_ros.arrays import Array
from arslo_ros.identification.model import Model

__all__ = ["Estimate"]


@dataclass(frozen=True, eq=False)
class Estimate:
    """x⁺ = A x + B u + offset + w, with x measured from the configured setpoint, u from `trim`.

    One step of this model is one sample, which is `status()["decimation"]` periods. With a
    `history`, its state is [x, u₋₁, x₋₁, ...], as in a gain's columns.

    Attributes:
        A_error, B_error: The standard error of each entry of A and B.
        W: The covariance of w, for the measured states alone.
        samples: The transitions in the fit. Under the paper's algorithm, those since warm-up.
    """

    A: Array
    B: Array
    A_error: Array
    B_error: Array
    offset: Array
    W: Array
    history: int
    samples: int

    @classmethod
    def of(cls, model: Model) -> Self | None:
        """Return the estimate of a fit, unless that has left no residual to judge it by."""
        if model.freedom < 1 or not len(model.columns):
            return None
        A, B, offset = model.matrices()
        history = model.structure.history
        selector = model.selector(history)[:, :-1]
        variances = np.square(model.spread).sum(axis=1) @ selector
        variances[~selector.any(axis=0) & _is_present(model, len(A))] = np.inf  # it has not moved
        errors = np.zeros((len(A), len(variances)))
        errors[: model.n] = np.sqrt(np.outer(model.W.diagonal(), variances))
        A_error, B_error = np.hsplit(errors, [len(A)])
        return cls(A, B, A_error, B_error, offset, model.W, history, model.count)

    @classmethod
    def centred(cls, centre: Array, V_inverse: Array, W: Array, samples: int) -> Self:
        """Return the estimate of a confidence ellipsoid about [A B]."""
        n = len(centre)
        A, B = np.hsplit(centre, [n])
        A_error, B_error = np.hsplit(np.sqrt(np.outer(W.diagonal(), V_inverse.diagonal())), [n])
        return cls(A, B, A_error, B_error, np.zeros(n), W, 0, samples)


def _is_present(model: Model, size: int) -> Array:
    """Say which entries of [x, u₋₁, x₋₁, ..., u] are x or u."""
    entries = np.arange(size + model.m)
    return (entries < model.n) | (entries >= size)
