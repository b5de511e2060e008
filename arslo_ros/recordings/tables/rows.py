"""From a file's lines to rows of cells: quotes that are never closed, and arrays in one cell."""

import csv
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import mode

from arslo_ros.errors import RecordingError
from arslo_ros.recordings.tables.cells import is_value
from arslo_ros.recordings.tables.parquet import is_parquet, parquet_lines
from arslo_ros.settings.text import open_text

__all__ = ["ARRAY", "NUL_MARK", "array_widths", "lines_of", "rows_of", "spread_out"]

MAX_LINE_CHARACTERS = 2_000_000
NUL_MARK = "\u2400"  # stands for a NUL inside a line, which the csv module refuses
_MOST_LINES_IN_A_CELL = 200
ARRAY = re.compile(r"\[([^\[\]]*)\]")


def lines_of(path: Path) -> Iterator[str]:
    """Yield the lines of a text file, or those that a Parquet file would have as text."""
    if is_parquet(path):
        yield from parquet_lines(path)
        return
    with open_text(path, error=RecordingError) as file:
        while line := file.readline(MAX_LINE_CHARACTERS):
            if len(line) == MAX_LINE_CHARACTERS and line.strip("\0"):
                raise RecordingError(
                    f"{path}: a line has more than {MAX_LINE_CHARACTERS:,} characters, the limit."
                )
            yield line.strip("\0").replace("\0", NUL_MARK)


def rows_of(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with its line number. No stray quote swallows the rows below it."""
    if delimiter == " ":
        lines = (line.strip().removeprefix("#").strip() + "\n" for line in lines)
    reader = csv.reader(
        _with_quotes_closed(lines, delimiter), delimiter=delimiter, skipinitialspace=True
    )
    try:
        for row in reader:
            yield reader.line_num, row
    except csv.Error as error:
        raise RecordingError(
            f"{path}, line {reader.line_num}: {error}. Look for an unclosed quote."
        ) from None


def array_widths(rows: list[list[str]]) -> dict[int, int]:
    """Return the columns whose cells are arrays of numbers, as `[1 2]` or `[1, 2]`, by length."""
    lengths: dict[int, list[int]] = {}
    for row in rows:
        for column, cell in enumerate(row):
            if "[" in cell and (items := _items(cell)) and is_value(items[0]):
                lengths.setdefault(column, []).append(len(items))
    # A lone one is a unit, as `[1]`, or a gain in a title.
    return {column: mode(found) for column, found in lengths.items() if len(found) > 2}


def spread_out(row: list[str], widths: dict[int, int]) -> list[str]:
    """Give each entry of an array a cell. A name becomes `name[0]`, `name[1]` and so on."""
    if not widths or len(row) <= max(widths):
        return row
    cells = []
    for column, cell in enumerate(row):
        if column not in widths:
            cells.append(cell)
        elif len(items := _items(cell)) == widths[column]:
            cells += items
        else:
            cells += [cell.strip() and f"{cell.strip()}[{i}]" for i in range(widths[column])]
    return cells


def _items(cell: str) -> list[str]:
    return match[1].replace(",", " ").split() if (match := ARRAY.fullmatch(cell.strip())) else []


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _with_quotes_closed(lines: Iterable[str], delimiter: str) -> Iterator[str]:
    """A quoted cell may span lines. If a whole row of data comes first, it ends with its line."""

    def cells(line: str) -> list[str]:
        return next(_reader([line], delimiter), [])

    def is_open(*record: str) -> bool:
        return len(list(_reader([*record, "\n"], delimiter))) == 1

    def is_row(line: str, like: str) -> bool:
        row = cells(line)
        if len(row) < len(cells(like)) or sum(map(is_value, row)) < 2:
            return False
        return not line.count('"') % 2 or is_open(line)

    pending: list[str] = []
    for line in lines:
        if pending and (len(pending) == _MOST_LINES_IN_A_CELL or is_row(line, pending[0])):
            yield from _closed(pending)
            pending = []
        if not pending and not line.count('"') % 2:
            yield line
            continue
        pending.append(line)
        if not is_open(*pending):
            yield from pending
            pending = []
    yield from _closed(pending)


def _closed(lines: list[str]) -> list[str]:
    return [first.rstrip("\n") + '"\n' for first in lines[:1]] + lines[1:]
