"""Check the vectors that a caller hands to the loop."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError, StateError
from arslo_ros.settings.shapes import as_numbers, as_vector

__all__ = ["as_path", "as_sample", "as_setpoint", "require_finite"]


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


def as_setpoint(value: ArrayLike, n: int, key: str = "setpoint") -> Array:
    """Return a copy of `value` as n finite floats, quickly if it is that. Raises SettingsError."""
    is_array = isinstance(value, np.ndarray) and value.dtype == float and value.shape == (n,)
    is_list = isinstance(value, list) and len(value) == n and set(map(type, value)) == {float}
    if is_array or is_list:
        setpoint = np.array(value)
        if math.isfinite(sum(setpoint.tolist())):
            return setpoint
    return as_vector(key, value, n, "state")


def as_path(value: ArrayLike, n: int) -> Array:
    """Return `value` as rows of n finite floats. Raises SettingsError."""
    is_plain = isinstance(value, np.ndarray) and value.dtype == float and np.isfinite(value).all()
    path = np.asarray(value) if is_plain else as_numbers("ahead", value)
    if path.size and path.shape[1:] != (n,):
        raise SettingsError(f"ahead: it has shape {path.shape}; give a row of {n} for each step")
    return path.reshape(-1, n)


def require_finite(sample: Array, name: Callable[[int], str]) -> None:
    """Raise StateError, naming the first component that is NaN or infinite."""
    finite = np.isfinite(sample)
    if not finite.all():
        index = int(finite.argmin())
        raise StateError(f"{name(index)} is not finite: {sample[index]}")
