"""Reads signals out of a CSV file, by the names of their columns."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from arslo_ros.errors import RecordingError
from arslo_ros.recordings.samples import Selection
from arslo_ros.recordings.series import LARGEST, Flaw, Series
from arslo_ros.recordings.spool import BLOCK_ROWS, Spool
from arslo_ros.recordings.tables.cells import (
    AmbiguousNumberError,
    TimeParser,
    is_time,
    parse_number,
    tidy,
)
from arslo_ros.recordings.tables.clock import CsvClock
from arslo_ros.recordings.tables.layout import Layout, read_layout
from arslo_ros.recordings.tables.rows import NUL_MARK

__all__ = ["read_csv_series"]


def read_csv_series(
    path: Path, series: list[Series], selection: Selection
) -> tuple[list[str], list[Flaw], Spool]:
    """Fill each series from the column of its name. Return warnings, repairs, and lines by time.

    A blank cell is a signal with no value at that time, as in PlotJuggler's export. A row with
    anything else that is no number is skipped.
    """
    layout = read_layout(path, [one.name for one in series])
    columns = [layout.column(one.name) for one in series]
    clock = CsvClock(layout, selection)
    table, warnings = _read_rows(layout, clock.columns, columns)
    lines = Spool(2)
    for times, block in clock.timed(table):
        lines.append(np.column_stack([times, block[:, 0]]))
        for one, values in zip(series, block[:, 1:].T, strict=True):
            one.extend(times, times, values)
    for one in series:
        if not len(one.spool):
            raise RecordingError(f"{path}: column {one.name!r} has no number.")
        # Many blanks are a signal with a rate of its own; a few are values that were lost.
        if 0 < (blanks := len(table) - len(one.spool)) < 0.1 * len(table):
            warnings.append(f"{_rows(blanks)} skipped for {one.name}, which is blank there.")
    return warnings + clock.warnings, clock.flaws, lines


def _read_rows(layout: Layout, clock: list[int], columns: list[int]) -> tuple[Spool, list[str]]:
    """Return rows of the clock's columns or else the row's number, the line, and the values."""
    parsers = [(c, _parser(layout, c)) for c in clock + columns]
    timing = max(len(clock), 1)
    table = Spool(timing + 1 + len(columns))
    batch = []
    damaged = 0
    width = len(layout.names)
    count = 0
    skipped = 0
    example = ""
    for line, row in layout.rows():
        if not (text := "".join(row).strip(" \t\0\x1a\xa0")) or text.startswith(
            ("# ", "//", "```")
        ):
            continue
        count += 1
        try:
            if len(row) != width:
                row = _fit(row, width, layout.ragged)
            values = [parse(row[c]) for c, parse in parsers]
            if not clock:
                values.insert(0, float(count))
            if math.isnan(values[0] + values[timing - 1]):
                raise ValueError("a blank time")
        except AmbiguousNumberError as error:
            raise RecordingError(
                f"{layout.path}, line {line}: is the comma in {error} a decimal mark, or does it "
                "group thousands? Save the file with decimal points and no grouping."
            ) from None
        except ValueError as error:
            skipped += 1
            example = example or f"line {line} has {str(error)[:60]}"
            continue
        if not damaged and NUL_MARK in text:
            damaged = line
        values.insert(timing, line)
        batch.append(values)
        if len(batch) == BLOCK_ROWS:
            table.append(np.array(batch))
            batch = []
    table.append(np.array(batch))
    if skipped > count / 2 or not len(table):
        raise RecordingError(
            f"{layout.path}: {skipped} of {count} rows cannot be read: {example}. "
            "The columns that are used must have numbers only."
        )
    warnings = [f"{_rows(skipped)} skipped, of {count}: {example}."] if skipped else []
    if damaged:
        warnings.append(f"Line {damaged} has a NUL byte in a cell that is not used. It is read.")
    return table, warnings


def _rows(count: int) -> str:
    return "1 row was" if count == 1 else f"{count} rows were"


def _fit(row: list[str], width: int, ragged: bool) -> list[str]:
    if any(map(str.strip, row[width:])) or (len(row) < width and not ragged):
        raise ValueError(f"{len(row)} cells in place of {width}")
    return row + [""] * (width - len(row))


def _parser(layout: Layout, column: int) -> Callable[[str], float]:
    mark = layout.mark(column)
    dated = any(is_time(cell) for cell in layout.cells(column) if ":" in cell)
    careful = TimeParser() if dated else partial(parse_number, mark=mark)
    plain = not dated and mark != ","

    def parse(cell: str) -> float:
        try:
            if plain and abs(value := float(cell)) < LARGEST:  # also false for NaN
                return value
        except ValueError:
            pass
        if not cell or not tidy(cell):
            return math.nan
        try:
            if abs(value := careful(cell)) < LARGEST:
                return value
        except AmbiguousNumberError:
            raise
        except ValueError:
            pass
        raise ValueError(f"{cell.strip()[:24]!r} under {layout.names[column]}")

    return parse
