"""Works out a CSV file's delimiter, header and columns from its first lines."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from statistics import mode

from arslo_ros.errors import RecordingError
from arslo_ros.recordings.tables.cells import (
    decimal_mark,
    is_time,
    is_value,
    split_unit,
    tidy,
    words,
)
from arslo_ros.recordings.tables.rows import ARRAY, array_widths, lines_of, rows_of, spread_out
from arslo_ros.signals.paths import near

__all__ = ["TIME_UNITS", "Layout", "read_layout"]

MAX_COLUMNS = 20_000
_SAMPLE_LINES = 300
_SAMPLE_CHARACTERS = 100_000
_SHOWN_CHARACTERS = 2000
_DELIMITERS = "\t;,| "
# Best first. Each may be followed by a unit.
_TIME_NAMES = (
    *("time", "timestamp", "t", "stamp", "datetime", "elapsedtime", "elapsed", "simtime"),
    *("seconds", "secs", "sec", "millis", "micros", "zeit", "temps", "tiempo", "tempo"),
)
TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisec", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "usecs", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nsecs", "nanos", "nanosec", "nanosecs", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}


@dataclass(frozen=True)
class Layout:
    """How one file is laid out."""

    path: Path
    delimiter: str
    names: list[str]
    units: list[str]
    skip: int  # rows above the data
    sample: list[list[str]]  # the first rows of data, each as wide as the header
    ragged: bool  # whether rows leave out their empty last cells
    arrays: dict[int, int]  # the length of the arrays in each such column of the file

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield each row below the header, with its line number."""
        rows = islice(rows_of(self.path, lines_of(self.path), self.delimiter), self.skip, None)
        return ((line, spread_out(row, self.arrays)) for line, row in rows)

    def cells(self, column: int) -> list[str]:
        """Return the column's first cells that are not blank."""
        return [row[column] for row in self.sample if tidy(row[column])]

    def mark(self, column: int) -> str:
        """Return the column's decimal mark, or else the file's."""
        everything = (cell for row in self.sample for cell in row)
        return decimal_mark(self.cells(column)) or decimal_mark(everything)

    def column(self, name: str) -> int:
        """Find a column by its name; else in another case or punctuation; else as a path's end."""
        key = _key(name) or None
        names = list(enumerate(self.names))
        found = (
            [i for i, each in names if each == tidy(name)]
            or [i for i, each in names if _key(each) == key]
            or [i for i, each in names if _key(each.rpartition("/")[2]) == key]
        )
        if not found:
            raise RecordingError(f"{self.path}: no column {name!r}{near(name, self.names)}")
        if len(found) > 1:
            listed = " and ".join(f"{i + 1} ({self.names[i]})" for i in found[:5])
            raise RecordingError(f"{self.path}: {name!r} could be column {listed}. Rename one.")
        return found[0]

    def time_column(self) -> int | None:
        """Find the time column by its name, or else by its date-times."""
        ranks = [_time_rank(name) for name in self.names]
        split = self.split_times()
        if min(ranks) < len(_TIME_NAMES):
            best = ranks.index(min(ranks))
            return next((i for i in split if split[i] == best), self.column(self.names[best]))
        if len(split) == 1:
            return next(iter(split))
        found = [
            i
            for i, name in enumerate(self.names)
            if {"time", "timestamp", "stamp"} & set(words(name))
            or any(map(is_time, self.cells(i)[:1]))
        ]
        if len(found) > 1:
            listed = ", ".join(self.names[i] for i in found[:5])
            raise RecordingError(f"{self.path}: which is the time, of {listed}? Give --time NAME.")
        return found[0] if found else None

    def time_unit(self, column: int, asked: str = "") -> float | None:
        """Return the seconds in the unit of the `asked` name, the header or the unit row."""
        name, unit = split_unit(self.names[column])
        given = (split_unit(asked)[1], unit, self.units[column], *words(name)[-1:])
        return next((TIME_UNITS[w] for each in given for w in words(each) if w in TIME_UNITS), None)

    def split_times(self) -> dict[int, int]:
        """Return each column of whole seconds, with the column that holds their fraction."""
        parts = [words(name) for name in self.names]
        seconds, fractions = {}, {}
        for i, (*stem, last) in enumerate(each or [""] for each in parts):
            if TIME_UNITS.get(last) == 1:
                seconds[tuple(stem)] = i
            elif TIME_UNITS.get(last, 1) < 1:
                fractions[tuple(stem)] = i
        return {
            i: fractions[stem]
            for stem, i in seconds.items()
            if stem in fractions and self._is_fraction(fractions[stem], of=i)
        }

    def _is_fraction(self, column: int, of: int) -> bool:
        """Tell a fraction from the same time in another unit."""
        second = 1 / (self.time_unit(column) or 1)
        fits = [
            bool(re.fullmatch(r"\d+([.,]0*)?", tidy(row[of])))
            and bool(part := re.match(r"\d+", tidy(row[column])))
            and int(part[0][:20] if part else 0) < second
            for row in self.sample
        ]
        return sum(fits) > 0.9 * len(fits)


def read_layout(path: Path, wanted: Iterable[str] = ()) -> Layout:
    """Look at the top of the file. `wanted` names help to tell the header from a row of units."""
    lines = _top(path)
    delimiter = _delimiter(lines)
    rows = [row for _, row in rows_of(path, lines, delimiter)]
    arrays = array_widths(rows)
    rows = [spread_out(row, arrays) for row in rows]
    if max(map(len, rows), default=0) > MAX_COLUMNS:
        raise RecordingError(f"{path}: more than {MAX_COLUMNS:,} columns, the limit.")
    start = _first_data_row(rows)
    if start is None:
        raise RecordingError(
            f"{path}: this is neither a bag nor a CSV file with rows of numbers below a header."
        )
    data = [row for row in rows[start:] if _is_data(row)]
    names, units, skip = _header(rows[:start], mode(map(_used, data)), wanted)
    if sum(_used(row) > len(names) for row in data) > len(data) / 2:
        raise RecordingError(
            f"{path}: the header has {len(names)} columns and the rows have more. Name every "
            "column; or, if the numbers have decimal commas, separate the columns with semicolons."
        )
    ragged = sum(len(row) < len(names) for row in data) > max(1, len(data) / 10)
    sample = [row + [""] * (len(names) - len(row)) for row in data]
    return Layout(path, delimiter, names, units, skip, sample, ragged, arrays)


def _top(path: Path) -> list[str]:
    lines = []
    size = 0
    for line in islice(lines_of(path), _SAMPLE_LINES):
        lines.append(line)
        size += len(line)
        if size > _SAMPLE_CHARACTERS and len(lines) > 10:
            break
    return lines


def _delimiter(lines: list[str]) -> str:
    from clevercsv import Detector  # it takes a fifth of a second to load

    lines = ARRAY.sub("0", "".join(lines)).splitlines()  # arrays have delimiters of their own
    # The last lines are below any title, and the start of each shows enough.
    sample = "\n".join(line[:_SHOWN_CHARACTERS].strip() for line in lines[-30:])
    dialect = Detector().detect(sample, list(_DELIMITERS))
    return (dialect and dialect.delimiter) or ","


def _used(row: list[str]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0)


def _is_data(row: list[str]) -> bool:
    values = (cell for cell in row if cell and is_value(cell))
    return len(list(islice(values, 2))) == 2 and not row[0].lstrip().startswith("#")


def _first_data_row(rows: list[list[str]]) -> int | None:
    """Skip the lines that only look like data, such as `Gains, 3, 4` above the header."""
    data = [i for i, row in enumerate(rows) if _is_data(row)]
    if not data:
        return None
    typical = rows[data[len(data) // 2]]
    numeric = [i for i, cell in enumerate(typical) if is_value(cell)]
    width = mode(len(rows[i]) for i in data)
    for i in data:
        row = rows[i]
        text = [j for j in numeric if j < len(row) and tidy(row[j]) and not is_value(row[j])]
        above_header = len(row) < width and any(len(r) >= width for r in rows[i : data[-1]][:5])
        if not text and not (above_header and i + 1 not in data):
            return i
    return data[0]


def _header(
    above: list[list[str]], width: int, wanted: Iterable[str]
) -> tuple[list[str], list[str], int]:
    """Return names, units and the number of rows to skip. With no header, columns are numbered."""
    keys = {_key(name) for name in wanted}
    rows = [[tidy(cell) for cell in row] for row in above]
    labelled = [i for i, row in enumerate(rows) if sum(map(bool, row)) > 1]
    if not labelled:
        return [f"column{i + 1}" for i in range(width)], [""] * width, len(above)

    def merit(index: int) -> tuple[int, int, bool, int]:
        row = rows[index]
        named = sum(_key(name) in keys for name in row if name)
        timed = any(_time_rank(name) < len(_TIME_NAMES) for name in row)
        return named, min(sum(map(bool, row)), width), timed, -index

    best = max(labelled, key=merit)
    names = rows[best][: max(_used(rows[best]), min(width, len(rows[best])))]
    names[0] = re.sub(r"^(#|//)\s*", "", names[0])
    below = [i for i in range(best + 1, len(rows)) if any(rows[i])][:1]
    # A first row of data with a fault in it is not a row of units: it must be counted as skipped.
    below = [i for i in below if not any(is_value(cell) and cell != "1" for cell in rows[i])]
    units = (rows[below[0]] if below else []) + [""] * len(names)
    return names, units[: len(names)], max([best, *below]) + 1


def _key(name: str) -> str:
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words(name)))


def _time_rank(name: str) -> int:
    parts = words(name)
    spellings = ["".join(parts)]
    if len(parts) > 1 and parts[-1] in TIME_UNITS:
        spellings.append("".join(parts[:-1]))
    ranks = [_TIME_NAMES.index(each) for each in spellings if each in _TIME_NAMES]
    return min(ranks, default=len(_TIME_NAMES))
