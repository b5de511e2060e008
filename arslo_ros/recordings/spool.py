"""A table of numbers in a temporary file, so that memory does not grow with the recording.

With all the copies that an analysis makes, a value takes about 40 bytes. TMPDIR moves the files.
"""

import weakref
from collections.abc import Iterator
from tempfile import TemporaryFile, gettempdir

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import RecordingError

__all__ = ["BLOCK_ROWS", "Spool"]

BLOCK_ROWS = 2**15


class Spool:
    """Rows of `width` floats, appended in blocks and read back by position."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._length = 0
        self._file = TemporaryFile()  # noqa: SIM115 - it lives as long as the spool
        weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return self._length

    def append(self, rows: Array) -> None:
        """Add rows at the end."""
        self._file.seek(0, 2)
        try:
            self._file.write(np.asarray(rows, dtype=float).tobytes())
            self._file.flush()
        except OSError as error:
            raise RecordingError(
                f"{gettempdir()}: {error.strerror}. Set TMPDIR to a folder with more room."
            ) from None
        self._length += len(rows)

    def rows(self, start: int, stop: int) -> Array:
        """Return the rows from `start` up to `stop`, as far as they exist. Read-only."""
        start = max(start, 0)
        size = 8 * self.width
        self._file.seek(start * size)
        return np.frombuffer(self._file.read(max(stop - start, 0) * size)).reshape(-1, self.width)

    def blocks(self) -> Iterator[Array]:
        """Yield all rows, a block at a time."""
        for start in range(0, self._length, BLOCK_ROWS):
            yield self.rows(start, start + BLOCK_ROWS)
