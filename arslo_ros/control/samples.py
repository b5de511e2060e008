"""Check the vectors that a caller hands to the loop."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from arslo_ros.arrays import Array
from arslo_ros.errors import StateError

__all__ = ["as_sample", "require_finite"]


def as_sample(values: ArrayLike, size: int, what: str) -> Array:
    """Return `values` as a vector of `size` floats; a row or a column will do."""
    try:
        sample = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise StateError(f"the {what} must be {size} numbers: {error}") from None
    if sample.shape == (size,):
        return sample
    if sample.size != size or (size > 1 and size not in sample.shape):
        raise StateError(f"the {what} has shape {sample.shape}, but K0 implies {size} values")
    return sample.reshape(size)


def require_finite(sample: Array, name: Callable[[int], str]) -> None:
    """Raise StateError, naming the first component that is NaN or infinite."""
    finite = np.isfinite(sample)
    if not finite.all():
        index = int(finite.argmin())
        raise StateError(f"{name(index)} is not finite: {sample[index]}")
