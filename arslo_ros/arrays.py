"""The array type used throughout."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

# The element type is float64; NumPy's stubs lose it across most operations.
Array: TypeAlias = NDArray[Any]
