"""The tables of the states and the commands, fitted to the room that there is."""

import math
from typing import NamedTuple

from rich.cells import cell_len
from rich.text import Text

from arslo_ros.cli.watch.glyphs import bar, plain
from arslo_ros.learning.wording import short_names
from arslo_ros.nodes.clients.vitals import CommandVitals, StateVitals, Vitals

__all__ = ["limit_use", "range_use", "signal_lines"]

# Widths, in columns.
_CELL = 10
_SHARE = 6
_LEAST_NAME = 14
_LONGEST_NAME = 40
_LONGEST_BAR = 20

# Shares of a limit.
_NOTABLE = 0.3
_NEAR = 0.6
_VERY_NEAR = 0.8  # here the controller ends its noise


class _Row(NamedTuple):
    name: str
    cells: list[str]  # the most telling first
    use: float | None  # of its limit, or of the way to a bound


def limit_use(state: StateVitals) -> float | None:
    """Return a state's peak error as a share of its limit."""
    return state.peak / state.limit if state.peak is not None and state.limit else None


def range_use(state: StateVitals) -> float | None:
    """Return how far a state has gone from the middle of its bounds to the nearer one."""
    return _use_of_range(state.value, state.value, state.min, state.max)


def signal_lines(vitals: Vitals, width: int, height: int) -> list[Text]:
    """Return at most `height` lines. Where not all fit, those near their limits go first."""
    states = [
        _Row(name, [*map(_number, (s.rms, s.peak, s.limit, s.value))], _state_use(s))
        for name, s in zip(short_names([*vitals.states]), vitals.states.values(), strict=True)
    ]
    commands = [
        _Row(name, [*map(_number, (c.low, c.high, c.min, c.max))], _command_use(c))
        for name, c in zip(short_names([*vitals.commands]), vitals.commands.values(), strict=True)
    ]
    if not states or height < 2:
        return []
    longest = max(cell_len(row.name) for row in states + commands)
    layout = _Layout(width, longest)
    for_commands = min(len(commands) + 1, max(height // 3, height - len(states) - 1))
    if for_commands <= 1:  # no room below the heading
        for_commands = 0
    headings = ["rms error", "peak", "limit", "value"], ["lowest", "highest", "min", "max"]
    return [
        *layout.table("state", headings[0], states, height - for_commands),
        *layout.table("command", headings[1], commands, for_commands),
    ]


class _Layout:
    def __init__(self, width: int, longest: int) -> None:
        wanted = min(max(longest, _LEAST_NAME + 3), _LONGEST_NAME)
        self._cells = max(min((width - _SHARE - min(wanted, 20)) // _CELL, 4), 1)
        rest = width - _SHARE - self._cells * _CELL
        self._name = max(min(wanted, rest), 4)
        self._bar = min(rest - self._name - 1, _LONGEST_BAR)

    def table(self, title: str, headings: list[str], rows: list[_Row], height: int) -> list[Text]:
        if height < 2:
            return []
        uses = [max(row.use or 0, _NOTABLE) for row in rows]  # so that calm rows keep their place
        nearest = sorted(range(len(rows)), key=lambda i: -uses[i])[: height - 1]
        if len(nearest) < len(rows):
            title += f" ({len(nearest)} of {len(rows)})"
        head = self._line(title, headings).append(f"{'used':>{_SHARE}}")
        head.stylize("bold")
        return [head, *(self._row(rows[i]) for i in sorted(nearest))]

    def _row(self, row: _Row) -> Text:
        line = self._line(row.name, row.cells)
        if row.use is None:
            return line.append(f"{'–':>{_SHARE}}")
        style = "red" if row.use >= _VERY_NEAR else "yellow" if row.use >= _NEAR else "green"
        line.append(f"{min(row.use, 9.99):>{_SHARE}.0%}", style)
        return line + " " + bar(row.use, self._bar, style) if self._bar >= 4 else line

    def _line(self, name: str, cells: list[str]) -> Text:
        line = plain(_elided(name, self._name))
        line.truncate(self._name, pad=True)
        return line.append("".join(f"{cell:>{_CELL}}" for cell in cells[: self._cells]))


def _elided(name: str, width: int) -> str:
    """Drop the middle: the start tells the joint, and the end the field."""
    if len(name) <= width:
        return name
    end = width * 2 // 3
    return f"{name[: width - end - 1]}…{name[-end:]}"


def _state_use(state: StateVitals) -> float | None:
    uses = (limit_use(state), range_use(state))
    return max((use for use in uses if use is not None), default=None)


def _command_use(command: CommandVitals) -> float | None:
    return _use_of_range(command.low, command.high, command.min, command.max)


def _use_of_range(
    low: float | None, high: float | None, least: float | None, most: float | None
) -> float | None:
    """0 in the middle of a range, and 1 at either end."""
    if low is None or high is None or least is None or most is None or not most > least:
        return None
    middle = least / 2 + most / 2
    use = max(high - middle, middle - low) / (most - middle)
    return use if math.isfinite(use) else None


def _number(value: float | None) -> str:
    return "–" if value is None else f"{value:.3g}"
