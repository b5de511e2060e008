"""What the benchmarks print: tables, or one strict JSON object."""

import json
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table


def strict_json(value: Any, not_finite: Callable[[float], Any] = lambda number: None) -> str:
    """Return JSON in which infinities and NaN are null, or what `not_finite` makes of them."""
    loose = json.dumps(value, default=lambda array: array.tolist())
    return json.dumps(json.loads(loose, parse_constant=lambda word: not_finite(float(word))))


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a table under its title. Nothing in it is taken for markup, or cut short."""
    table = Table(*(Column(name, overflow="fold") for name in columns), box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*(cell if isinstance(cell, str) else figure(cell) for cell in row))
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 200
    console.print(title, table)


def figure(number: float | None) -> str:
    """Write a count in full, and a measurement to three digits."""
    if number is None or math.isnan(number):
        return "-"
    if isinstance(number, int):
        return f"{number:,}"
    return f"{float(f'{number:.3g}'):,.0f}" if 100 <= abs(number) < 1e8 else f"{number:.3g}"


def with_interval(estimate: dict[str, float]) -> str:
    """Write an estimate with its confidence interval."""
    return f"{figure(estimate['value'])} ({figure(estimate['low'])} to {figure(estimate['high'])})"
