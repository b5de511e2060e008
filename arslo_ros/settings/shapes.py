"""Bring the vectors and matrices that people write into their full shape, or say why not."""

import math
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError

__all__ = [
    "as_bounds",
    "as_cost",
    "as_limits",
    "as_matrix",
    "as_numbers",
    "as_vector",
    "filled",
    "require_definite",
]


def as_numbers(key: str, value: Any) -> Array:
    """Return `value` as an array of finite floats, of any shape."""
    try:
        items = np.asarray(value, dtype=object)
        if any(isinstance(item, bool | np.bool_ | complex | None) for item in items.flat):
            raise TypeError
        numbers = items.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise SettingsError(
            f"{key}: expected a number, a list like [1, 2.5] or rows of equal length like "
            f"[[1, 0], [0, 1]], but got {_brief(value)}"
        ) from None
    if not np.isfinite(numbers).all():
        raise SettingsError(f"{key}: every number must be finite, but got {_brief(value)}")
    return numbers


def as_vector(key: str, value: Any, size: int, per: str) -> Array:
    """Return one number for each of `size` components; a single number serves all."""
    numbers = as_numbers(key, value)
    if numbers.ndim == 0:
        return np.full(size, float(numbers))
    if numbers.size != size or numbers.size not in numbers.shape:
        raise SettingsError(
            f"{key}: got {_shape(numbers)}; give one number, or {size} (one for each {per})"
        )
    return numbers.reshape(size)


def as_limits(key: str, value: Any, size: int, per: str) -> list[float | None]:
    """Return positive bounds; None or infinity leaves a component without one."""
    limits = as_bounds(key, value, size, per, math.inf)
    if any(limit is not None and limit <= 0 for limit in limits):
        raise SettingsError(f"{key}: a magnitude must be above 0; a limit of 2 means −2 to 2")
    return limits


def as_bounds(key: str, value: Any, size: int, per: str, infinity: float) -> list[float | None]:
    """Return bounds of any sign; None or `infinity` leaves a component without one."""
    is_list = isinstance(value, list | tuple) or np.ndim(value) > 0
    items = list(value) if is_list else [value] * size
    free = [item is None or (isinstance(item, float) and item == infinity) for item in items]
    stand_ins = [1.0 if none else item for item, none in zip(items, free, strict=True)]
    bounds = as_vector(key, stand_ins if is_list else stand_ins[0], size, per)
    if len(free) != size:  # a single row, wrapped in a second pair of brackets
        free = [False] * size
    return [None if none else float(bound) for bound, none in zip(bounds, free, strict=True)]


def filled(bounds: list[float | None] | None, size: int, none: float) -> Array:
    """Return bounds as an array, with `none` where there is none."""
    return np.array([none if bound is None else bound for bound in bounds or [None] * size])


def as_matrix(key: str, value: Any, rows: int, columns: int, layout: str) -> Array:
    """Return a rows × columns matrix, from nested rows or from a flat list, row by row."""
    numbers = as_numbers(key, value)
    if numbers.shape == (rows, columns) or (numbers.ndim < 2 and numbers.size == rows * columns):
        return numbers.reshape(rows, columns)
    hint = "; it looks transposed" if numbers.shape == (columns, rows) else ""
    raise SettingsError(
        f"{key}: got {_shape(numbers)}, but it must be {rows} × {columns} ({layout}){hint}"
    )


def as_cost(key: str, value: Any, size: int, per: str) -> Array:
    """Return a symmetric matrix, from a scalar, a diagonal or a matrix.

    It must be positive definite, except that a cost `per` "state" may leave some states free.
    """
    numbers = as_numbers(key, value)
    if numbers.ndim == 0 or numbers.shape == (size,):
        matrix = np.diag(as_vector(key, numbers, size, per))
    elif numbers.shape in ((size, size), (size * size,)):
        matrix = numbers.reshape(size, size)
    else:
        raise SettingsError(
            f"{key}: got {_shape(numbers)}; give one number, a diagonal of {size} "
            f"(one for each {per}) or a {size} × {size} matrix"
        )
    if not np.allclose(matrix, matrix.T, rtol=1e-6, atol=1e-12 * np.abs(matrix).max()):
        raise SettingsError(f"{key}: the matrix must be symmetric")
    matrix = matrix / 2 + matrix.T / 2
    if per == "state":
        _require_semidefinite(key, matrix)
    else:
        require_definite(key, matrix, f"give every {per} a weight above 0")
    return matrix


def require_definite(key: str, matrix: Array, cure: str) -> None:
    """Raise SettingsError, which ends with `cure`, unless `matrix` is positive definite."""
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise SettingsError(
            f"{key}: must be positive definite, but its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(matrix)[0]:.3g}; {cure}"
        ) from None


def _require_semidefinite(key: str, matrix: Array) -> None:
    if not matrix.any():
        raise SettingsError(f"{key}: every weight is 0; give at least one state a weight above 0")
    smallest = np.linalg.eigvalsh(matrix)[0]
    # Rounding leaves the zero eigenvalues of a product such as CᵀC slightly negative.
    if smallest < -1e-12 * np.abs(matrix).max() or np.diag(matrix).min() < 0:
        raise SettingsError(
            f"{key}: must be positive semidefinite, but its smallest eigenvalue is "
            f"{smallest:.3g}; no state or mix of states may have a weight under 0"
        )


def _shape(numbers: Array) -> str:
    if numbers.ndim < 2:
        return "1 number" if numbers.size == 1 else f"{numbers.size} numbers"
    return " × ".join(map(str, numbers.shape))


def _brief(value: Any) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 80 else text[:77] + "..."
