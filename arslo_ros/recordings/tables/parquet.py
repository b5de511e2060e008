"""A Parquet file as lines of text, so that it reads just as its export to CSV would."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from arslo_ros.errors import RecordingError

__all__ = ["is_parquet", "parquet_lines"]

_BATCH_ROWS = 1024


def is_parquet(path: Path) -> bool:
    """Tell it by its first bytes. A file that cannot be opened is left to the text reader."""
    try:
        with path.open("rb") as file:
            return file.read(5) == b"PAR1\x15"
    except OSError:
        return False


def parquet_lines(path: Path) -> Iterator[str]:
    """Yield the header and the rows, with tabs. Columns of text or images are never loaded."""
    import pyarrow as pa  # it is slow to load
    from pyarrow.parquet import ParquetFile

    try:
        with ParquetFile(path, pre_buffer=False) as file:
            fields = file.schema_arrow
            names = [
                f.name
                for f in fields
                if pa.types.is_primitive(getattr(f.type, "value_type", f.type))
            ]
            yield "\t".join(" ".join(name.split()) for name in names) + "\n"
            for batch in file.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
                for row in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                    yield "\t".join(map(_cell, row)) + "\n"
    except (pa.ArrowException, OSError, ValueError) as error:
        raise RecordingError(f"{path}: this Parquet file cannot be read: {error}") from None


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return f"[{' '.join(_cell(item) or 'nan' for item in value)}]"
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)
