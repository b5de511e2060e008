"""The time of a CSV file's rows: its columns, unit and order, and a clock that is too coarse."""

from collections.abc import Iterator

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import RecordingError
from arslo_ros.recordings.samples import Selection
from arslo_ros.recordings.series import Flaw, ForwardClock
from arslo_ros.recordings.spool import BLOCK_ROWS, Spool
from arslo_ros.recordings.tables.cells import is_time
from arslo_ros.recordings.tables.layout import Layout

__all__ = ["CsvClock"]

UNLIKELY_STEP = 10.0  # seconds; a time column with no unit and steps this long gets a warning
_SMALL_UNITS = {1e-3: "ms", 1e-6: "us", 1e-9: "ns"}
_BUNCHED = 0.1  # of the mean step
_LEAST_TICKS = 4


class CsvClock:
    """Finds the time among the columns. Raises RecordingError where there is none to go by.

    Attributes:
        columns: None, the time, or its whole seconds and their fraction.
        warnings, flaws: What `timed` has assumed, and mended.
    """

    def __init__(self, layout: Layout, selection: Selection) -> None:
        self._layout = layout
        self._selection = selection
        self.warnings: list[str] = []
        self.flaws: list[Flaw] = []
        self.columns = self._find()

    def timed(self, table: Spool) -> Iterator[tuple[Array, Array]]:
        """Yield rising seconds, oldest first, each with the rest of its row."""
        timing = max(len(self.columns), 1)
        top = table.rows(0, BLOCK_ROWS)
        origin = top[0, :timing]
        units = self._units(top[:, 0])
        steps = np.diff((top[:, :timing] - origin) @ units)
        rising, falling = np.sum(steps > 0), np.sum(steps < 0)
        if min(rising, falling) > max(0.2 * len(steps), 2):
            raise RecordingError(
                f"{self._layout.path}: the rows are not in order. Sort them by time."
            )
        blocks = table.blocks()
        if falling > rising:
            stops = range(len(table), 0, -BLOCK_ROWS)
            blocks = (table.rows(stop - BLOCK_ROWS, stop)[::-1] for stop in stops)
        clock = ForwardClock()
        coarse = self._is_coarse(np.abs(steps), top[:, timing + 1 :])
        for block in blocks:
            times = (block[:, :timing] - origin) @ units
            yield clock(_spread_evenly(times) if coarse else times), block[:, timing:]

    def _find(self) -> list[int]:
        layout, asked = self._layout, self._selection.time_column
        if asked and "," in asked and asked not in layout.names:
            return [layout.column(name) for name in asked.split(",", 1)]
        time = layout.column(asked) if asked else layout.time_column()
        if time is not None:
            fraction = layout.split_times().get(time)
            return [time] if fraction is None else [time, fraction]
        if not self._selection.period:
            raise RecordingError(
                f"{layout.path}: no column is called time. Name it with --time NAME; or, if the "
                f"rows are evenly spaced, give --period. The columns are "
                f"{', '.join(layout.names[:20])}."
            )
        return []

    def _units(self, times: Array) -> list[float]:
        layout, selection = self._layout, self._selection
        if not self.columns:
            self.warnings.append(
                f"There is no time column: rows are taken {selection.period:g} s apart."
            )
            return [selection.period or 1.0]
        if len(self.columns) == 2:
            whole, fraction = (layout.names[column] for column in self.columns)
            text = f"The time is joined from {whole} and {fraction}."
            self.flaws.append(Flaw("split_time", whole, text))
            small = selection.time_unit or layout.time_unit(self.columns[1]) or 1e-9
            return [_unit_by_size(times[:100]) or 1.0, small]
        if any(map(is_time, layout.cells(self.columns[0]))):
            return [1.0]
        named = layout.time_unit(self.columns[0], selection.time_column or "")
        return [selection.time_unit or named or _unit_by_size(times[:100]) or self._guess(times)]

    def _guess(self, times: Array) -> float:
        """With no unit anywhere, --period may show it. Otherwise it is seconds."""
        name = self._layout.names[self.columns[0]]
        period = self._selection.period
        steps = np.abs(np.diff(times))
        step = float(np.median(steps[steps > 0])) if steps.any() else 0.0
        for unit, word in _SMALL_UNITS.items():
            if period and abs(step * unit / period - 1) < 0.1:
                text = f"{name} has no unit. It is taken to be in {word}, which matches the period."
                self.flaws.append(Flaw("time_unit", name, text))
                return unit
        if step >= UNLIKELY_STEP and not (period and period >= step / 2):
            likely = next((w for unit, w in _SMALL_UNITS.items() if step * unit <= 1), "ns")
            self.warnings.append(
                f"{name} has no unit and is read as seconds, which gives an unlikely period of "
                f"{step:g} s. If that is wrong, give --time-unit, perhaps {likely}. The gain is "
                "the same, but every time and frequency here changes."
            )
        return 1.0

    def _is_coarse(self, steps: Array, values: Array) -> bool:
        """Whether whole rows, with new values, share a time or come in bunches."""
        complete = np.asarray(np.isfinite(values).all(axis=1))
        fresh = complete[1:] & complete[:-1] & (np.diff(values, axis=0) != 0).any(axis=1)
        if len(steps) < 2 or complete.mean() < 0.9:
            return False
        usual = np.mean(np.minimum(steps, np.percentile(steps, 99.9, method="lower")))
        bunched = steps <= _BUNCHED * usual
        if np.sum(bunched & fresh) <= 0.2 * max(np.sum(fresh), 10):
            return False
        if np.sum(~bunched) < _LEAST_TICKS:
            raise RecordingError(
                f"{self._layout.path}: many rows share one time, so the time column is rounded too "
                "coarsely. Save it with more digits; or remove it and give --period."
            )
        text = (
            "Many rows share a time or come in bunches, so the recorder's clock is too coarse or "
            "it buffered them. They are taken to be evenly spaced."
        )
        self.flaws.append(Flaw("coarse_clock", self._layout.names[self.columns[0]], text))
        return True


def _unit_by_size(times: Array) -> float | None:
    """Times since 1970 and a spreadsheet's day numbers show their unit."""
    if 35_000 < times[0] < 75_000 and np.ptp(times) < 2e-5 * len(times):
        return 86_400.0
    return next((unit for unit in (1.0, *_SMALL_UNITS) if 1e9 < times[0] * unit < 5e9), None)


def _spread_evenly(times: Array) -> Array:
    """Give the rows one pace from pause to pause. A pause is longer than two ticks of the clock."""
    steps = np.diff(times)
    ticks = steps > _BUNCHED * np.abs(steps).mean() if len(steps) else steps > 0
    if ticks.sum() < 2:
        return times
    tick = np.median(steps[ticks])
    breaks = (steps > 2.5 * tick) | (steps < -tick)
    rows = np.diff(np.flatnonzero(ticks))[~breaks[ticks][1:]].sum()
    if not rows:
        return times
    pace = steps[ticks][1:][~breaks[ticks][1:]].sum() / rows
    runs = np.split(times, 1 + np.flatnonzero(breaks))
    even = [pace * np.arange(len(run)) for run in runs]
    return np.concatenate([e + np.mean(run - e) for run, e in zip(runs, even, strict=True)])
