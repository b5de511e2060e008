"""Numbers, times and names in the cells of a CSV file, as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timezone

from dateutil.parser import isoparse

__all__ = [
    "AmbiguousNumberError",
    "TimeParser",
    "decimal_mark",
    "is_time",
    "is_value",
    "parse_number",
    "split_unit",
    "tidy",
    "words",
]

_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_NUMBER = re.compile(r"[+-]?(?=[.,]?\d)[\d.,]+(?:[eE][+-]?\d+)?")
_SPACED_GROUPS = re.compile(r"[+-]?\d{1,3}(?:[ ']\d{3})+(?:[.,]\d*)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_CLOCK_TIME = re.compile(
    r"(?P<date>.*?)(?<![\d:])(?:(?P<hours>\d+):)?(?P<minutes>\d+):(?P<seconds>\d\d(?:[.,:]\d+)?)"
    r"\s*(?P<half>[AP]M)?\s*(?:[A-Z]{1,4})?(?:[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_UNIT_SUFFIX = re.compile(r"\s*[(\[]([^\d\s][^()\[\]]*|1/[^()\[\]]*)[)\]]$")
_DAY = 86_400.0


class AmbiguousNumberError(ValueError):
    """A number such as 1,234 in a file that does not show its decimal mark."""


def tidy(cell: str) -> str:
    """Strip spaces, invisible marks and a spreadsheet's quoting of text."""
    text = unicodedata.normalize("NFKC", cell).strip(" \t\0\ufeff\u200b\u200e\x1a")
    return text.removeprefix('="').strip("\"'").strip()


def is_value(cell: str) -> bool:
    """Whether a cell holds a number or a time."""
    text = _bare(cell)
    if _NUMBER.fullmatch(text) and text.count(",") + text.count(".") < 2:
        return True
    return bool(_GROUPED.fullmatch(text)) or is_time(cell)


def is_time(cell: str) -> bool:
    """Whether a cell holds a time of day, with or without a date."""
    match = _CLOCK_TIME.fullmatch(tidy(cell)[:64])
    return bool(match) and not re.search(r"[;|\t]|\d,\d", cell[: match.end("date") if match else 0])


def decimal_mark(cells: Iterable[str]) -> str:
    """Return the decimal mark that most of these numbers prove; empty when none proves one."""
    votes = {".": 0, ",": 0}
    for text in map(_bare, cells):
        marks = re.findall("[.,]", text) if _NUMBER.fullmatch(text) else []
        if marks and not _GROUPED.fullmatch(text):
            votes[marks[-1]] += 1
        elif len(marks) > 1:
            other = "." if marks[0] == "," else ","  # the first mark groups the thousands
            votes[other] += 1
    return max(votes, key=lambda mark: votes[mark]) if any(votes.values()) else ""


def parse_number(cell: str, mark: str) -> float:
    """Read a number. `mark` is the decimal mark, which settles 1,234 and 1.234.

    Raises ValueError for what is no number.
    """
    text = _bare(cell)
    if not _NUMBER.fullmatch(text):
        raise ValueError(cell)
    if grouped := _GROUPED.fullmatch(text):
        single = text.count(",") + text.count(".") == 1
        if single and grouped[1] == "," and not mark:
            raise AmbiguousNumberError(cell)
        if not single or grouped[1] != (mark or "."):
            text = text.replace(grouped[1], "")
    return float(text.replace(",", "."))


def _bare(cell: str) -> str:
    text = tidy(cell).translate(_SIGNS)
    if text.endswith("-") or (text[:1], text[-1:]) == ("(", ")"):  # a spreadsheet's other minuses
        text = f"-{text[:-1].removeprefix('(')}"
    return re.sub("[ ']", "", text) if _SPACED_GROUPS.fullmatch(text) else text


class TimeParser:
    """Turns the date-times of a column into seconds.

    Only differences matter, so 01/02 need not be told from 02/01: a new date is the next day.
    """

    def __init__(self) -> None:
        self._origin: datetime | None = None
        self._date: str | None = None
        self._last = self._days = 0.0

    def __call__(self, cell: str) -> float:
        """Read the next cell. Raises ValueError for what is no time."""
        text = tidy(cell)[:64]
        if re.match(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d([.,]\d+)?)?(Z|[+-][\d:]+)?$", text):
            moment = isoparse(text)
            moment = moment if moment.tzinfo else moment.replace(tzinfo=timezone.utc)
            self._origin = self._origin or moment
            return (moment - self._origin).total_seconds()
        if not (match := _CLOCK_TIME.fullmatch(text)):
            raise ValueError(cell)
        hours = int(match["hours"] or 0)
        if match["half"]:
            hours = hours % 12 + (12 if match["half"].upper() == "PM" else 0)
        seconds = float(re.sub("[,:]", ".", match["seconds"]))
        time = 3600 * hours + 60 * int(match["minutes"]) + seconds
        if self._date not in (None, match["date"]) or time < self._last - _DAY / 2:
            self._days += 1
        self._date = match["date"]
        self._last = time
        return time + self._days * _DAY


def split_unit(name: str) -> tuple[str, str]:
    """Split `time (ms)` or `time [ms]` into name and unit. An index, as in `x[0]`, is no unit."""
    match = _UNIT_SUFFIX.search(name)
    return (name[: match.start()], match[1].strip()) if match and match.start() else (name, "")


def words(name: str) -> list[str]:
    """Reduce a name to its words, so that `/odom/twist.x`, `/odom:twist.x` and so on agree."""
    return re.findall(r"[^\W\d_]+|\d+", split_unit(tidy(name))[0].casefold())
