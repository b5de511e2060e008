"""What the live check reports."""

from typing import Literal, NamedTuple

__all__ = ["Level", "Remark"]

Level = Literal["ok", "note", "warning", "problem"]


class Remark(NamedTuple):
    """One fact. A "problem" would keep the controller from working."""

    level: Level
    text: str
