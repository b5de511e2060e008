"""Each method against the first, seed by seed: the tables of the published protocols.

Most of the noise in Σ(cost − J*) is common to all methods, so paired differences are far sharper.
"""

from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.output import figure, print_table, with_interval
from arslo_ros.benchmark.regret.experiment import Grid, regret_ratio, values_of
from arslo_ros.benchmark.regret.runs import Outcome

METHODS = (
    *("arslo", "greedy", "ce", "nominal", "robust"),
    *("thompson", "oslo", "medlq", "arbmle", "optimal"),
)
_MEANS = ("cost_regret", "cost_regret_above_first", "regret", "regret_above_first")


def paired_rows(grid: Grid, plant: str) -> dict[str, dict[str, Any]]:
    """Return a row for each method that ran on the plant."""
    runs = {method: outcomes for (name, method), outcomes in grid.items() if name == plant}
    first = next(iter(runs.values()))
    return {method: _compare(outcomes, first) for method, outcomes in runs.items()}


def print_paired(title: str, rows: dict[str, dict[str, Any]]) -> None:
    """Print the rows of one plant."""
    first = next(iter(rows))
    means = ("Σ(cost − J*)", f"above {first}", "low-noise regret", f"above {first}")
    print_table(
        title,
        ("method", *means, f"its median over {first}'s", "destabilised"),
        (
            (
                method,
                *(f"{figure(row[key]['mean'])} ± {figure(row[key]['error'])}" for key in _MEANS),
                with_interval(row["median_over_first"]),
                row["destabilised"],
            )
            for method, row in rows.items()
        ),
    )


def _compare(outcomes: list[Outcome], first: list[Outcome]) -> dict[str, Any]:
    row: dict[str, Any] = {}
    with np.errstate(all="ignore"):  # a diverged run has no mean, and one seed has no error
        for field in ("cost_regret", "regret"):
            values = values_of(outcomes, field)
            row[field] = _mean(values)
            row[f"{field}_above_first"] = _mean(values - values_of(first, field))
    return row | {
        "median_regret": np.median(values_of(outcomes, "regret")),
        "median_over_first": regret_ratio([outcomes], [first]),
        "destabilised": sum(outcome.destabilised for outcome in outcomes),
    }


def _mean(values: Array) -> dict[str, float]:
    return {"mean": values.mean(), "error": values.std() / np.sqrt(len(values) - 1)}
