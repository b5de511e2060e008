"""Reads signals out of a CSV file, by the names of their columns."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import RecordingError
from arslo_ros.recordings.csv_cells import (
    AmbiguousNumberError,
    TimeParser,
    is_time,
    parse_number,
    tidy,
)
from arslo_ros.recordings.csv_layout import Layout, read_layout
from arslo_ros.recordings.samples import Selection
from arslo_ros.recordings.series import LARGEST, ForwardClock, Series
from arslo_ros.recordings.spool import BLOCK_ROWS, Spool

__all__ = ["read_csv_series"]


def read_csv_series(path: Path, series: list[Series], selection: Selection) -> list[str]:
    """Fill each series from the column of its name, and return warnings.

    A blank cell is a signal with no value at that time, as in PlotJuggler's export. A row with
    anything else that is no number is skipped.
    """
    layout = read_layout(path, [one.name for one in series])
    columns = [layout.column(one.name) for one in series]
    time = layout.column(selection.time_column) if selection.time_column else layout.time_column()
    if time is None and not selection.period:
        raise RecordingError(
            f"{path}: no column is called time. Name it with --time NAME; or, if the rows are "
            f"evenly spaced, give --period. The columns are {', '.join(layout.names[:20])}."
        )
    table, warnings = _read_rows(layout, time, columns)
    if time is None:
        warnings.append(f"There is no time column: rows are taken {selection.period:g} s apart.")
        unit = selection.period or 1.0
    else:
        dated = any(map(is_time, layout.cells(time)))
        unit = 1.0 if dated else layout.time_unit(time) or _unit_by_size(table.rows(0, 100)[:, 0])
    clock, origin = ForwardClock(), table.rows(0, 1)[0, 0]
    for block in _oldest_first(table, layout):
        times = clock((block[:, 0] - origin) * unit)
        for one, values in zip(series, block[:, 1:].T, strict=True):
            one.extend(times, times, values)
    for one in series:
        if not len(one.spool):
            raise RecordingError(f"{path}: column {one.name!r} holds no number.")
        # Many blanks are a signal with a rate of its own; a few are values that were lost.
        if 0 < (blanks := len(table) - len(one.spool)) < 0.1 * len(table):
            warnings.append(f"{_rows(blanks)} skipped for {one.name}, which is blank there.")
    return warnings


def _read_rows(layout: Layout, time: int | None, columns: list[int]) -> tuple[Spool, list[str]]:
    """Return rows of the time, or else the row's number, and the columns' values."""
    parsers = [(c, _parser(layout, c)) for c in ([] if time is None else [time]) + columns]
    table, batch = Spool(1 + len(columns)), []
    width, count, skipped, example = len(layout.names), 0, 0, ""
    for line, row in layout.rows():
        if not (text := "".join(row).strip(" \t\0\x1a\xa0")) or text.startswith(
            ("# ", "//", "```")
        ):
            continue
        count += 1
        try:
            if len(row) != width:
                row = _fit(row, width, layout.ragged)
            values = [float(count)] * (time is None) + [parse(row[c]) for c, parse in parsers]
            if math.isnan(values[0]):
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
        batch.append(values)
        if len(batch) == BLOCK_ROWS:
            table.append(np.array(batch))
            batch = []
    table.append(np.array(batch))
    if skipped > count / 2 or not len(table):
        raise RecordingError(
            f"{layout.path}: {skipped} of {count} rows cannot be read: {example}. "
            "The columns that are used must hold numbers only."
        )
    return table, [f"{_rows(skipped)} skipped, of {count}: {example}."] if skipped else []


def _rows(count: int) -> str:
    return "1 row was" if count == 1 else f"{count} rows were"


def _fit(row: list[str], width: int, ragged: bool) -> list[str]:
    if any(map(str.strip, row[width:])) or (len(row) < width and not ragged):
        raise ValueError(f"{len(row)} cells in place of {width}")
    return row + [""] * (width - len(row))


def _parser(layout: Layout, column: int) -> Callable[[str], float]:
    mark, dated = layout.mark(column), any(map(is_time, layout.cells(column)))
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


def _unit_by_size(times: Array) -> float:
    """Times since 1970 and a spreadsheet's day numbers show their unit. Others are seconds."""
    if 35_000 < times[0] < 75_000 and np.ptp(times) < 2e-5 * len(times):
        return 86_400.0
    return next((unit for unit in (1e-3, 1e-6, 1e-9) if 1e9 < times[0] * unit < 5e9), 1.0)


def _oldest_first(table: Spool, layout: Layout) -> Iterator[Array]:
    top = table.rows(0, BLOCK_ROWS)
    steps = np.diff(top[:, 0])
    rising, falling = np.sum(steps > 0), np.sum(steps < 0)
    if min(rising, falling) > max(0.2 * len(steps), 2):
        raise RecordingError(f"{layout.path}: the rows are not in order. Sort them by time.")
    complete = top[np.isfinite(top).all(axis=1)]
    changes = np.diff(complete, axis=0) != 0
    if np.sum(~changes[:, 0] & changes[:, 1]) > 0.2 * len(top):
        raise RecordingError(
            f"{layout.path}: many rows share one time, so the time column is rounded too coarsely. "
            "Save it with more digits; or remove it and give --period."
        )
    if falling <= rising:
        yield from table.blocks()
        return
    for stop in range(len(table), 0, -BLOCK_ROWS):
        yield table.rows(stop - BLOCK_ROWS, stop)[::-1]
