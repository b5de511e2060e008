"""A figure of regret curves, and the CSV file of its numbers beside it."""

import csv
from pathlib import Path

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.regret.experiment import Grid, band
from arslo_ros.errors import SettingsError

__all__ = ["bands_of", "checked_figure_path", "write_csv"]

FORMATS = (".pdf", ".svg", ".png")
COLUMNS = ("plant", "method", "step", "median", "low", "high", "runs", "finite_runs")
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def bands_of(grid: Grid) -> dict[tuple[str, str], Array]:
    """Return three rows for each plant and method: the median regret, and its 95% interval."""
    return {
        cell: band(np.median, np.transpose([outcome.curve for outcome in outcomes]))
        for cell, outcomes in grid.items()
    }


def checked_figure_path(path: Path) -> Path:
    """Return the path, if a figure and its CSV file can go there. Else raise SettingsError.

    A missing folder is made.
    """
    path = path.expanduser()
    if path.suffix.lower() not in FORMATS:
        raise SettingsError(f"{path}: a figure's name must end in {', '.join(FORMATS)}")
    numbers = path.with_suffix(".csv")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if numbers.exists():
            with numbers.open("rb") as file:
                if not file.read(100).startswith(",".join(COLUMNS).encode()):
                    raise SettingsError(
                        f"{path}: its numbers would replace {numbers}, which holds something "
                        "else; choose another name"
                    )
    except OSError as error:
        raise SettingsError(f"{path}: cannot use {error.filename}: {error.strerror}") from error
    return path


def write_csv(grid: Grid, bands: dict[tuple[str, str], Array], times: Array, figure: Path) -> Path:
    """Write a row for each plant, method and time, and return the file's path."""
    path = figure.with_suffix(".csv")
    try:
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow(COLUMNS)
            for cell, lines in bands.items():
                names = [f"'{name}" if name.startswith(FORMULA_STARTS) else name for name in cell]
                finite = np.isfinite([outcome.curve for outcome in grid[cell]]).sum(axis=0)
                for step, values, count in zip(times, lines.T.tolist(), finite, strict=True):
                    writer.writerow([*names, step, *values, len(grid[cell]), count])
    except OSError as error:
        raise SettingsError(f"cannot write {path}: {error.strerror}") from error
    return path
