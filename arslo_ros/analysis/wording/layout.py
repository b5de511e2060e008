"""Sections and tables of text."""

from typing import NamedTuple

from arslo_ros.analysis.analyze import Findings
from arslo_ros.arrays import Array
from arslo_ros.learning import wording
from arslo_ros.lqr.history import history_of

__all__ = ["Section", "Table", "gain_table", "short_names"]


class Table(NamedTuple):
    """Rows of text. The first cell of each names it."""

    header: list[str]
    rows: list[list[str]]


class Section(NamedTuple):
    """A heading, a paragraph, tables, and perhaps settings to paste."""

    title: str
    text: str
    tables: list[Table]
    code: str = ""


def short_names(findings: Findings) -> tuple[list[str], list[str]]:
    """Return the states, without their topic if they share one, and the inputs."""
    settings = findings.request.settings
    return wording.short_names(settings.state), settings.command


def gain_table(findings: Findings, K: Array | None) -> list[Table]:
    """Return a gain's table, with a row for each state and past value; none for no gain."""
    if K is None:
        return []
    states, inputs = short_names(findings)
    lags = range(1, 1 + history_of(K, len(states)))
    names = states + [f"{name} (t − {lag})" for lag in lags for name in inputs + states]
    rows = [[name, *(f"{v:.5g}" for v in column)] for name, column in zip(names, K.T, strict=True)]
    return [Table(["Kᵀ", *inputs], rows)]
