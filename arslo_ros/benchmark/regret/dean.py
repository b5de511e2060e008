"""`arslo bench dean`: the protocol of Dean, Mania, Matni, Recht and Tu (2018) on `laplacian`.

A hundred priming steps are free, the state is reset, and regret is Σ(cost − J*). Most of that
sum's noise is common to all methods, so differences are taken seed by seed.
"""

import argparse
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.output import figure, print_table, strict_json
from arslo_ros.benchmark.problems import DEAN
from arslo_ros.benchmark.regret.experiment import Experiment, add_experiment_arguments, values_of
from arslo_ros.benchmark.regret.runs import Outcome


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench dean`."""
    methods = ("arslo", "ce", "nominal", "thompson", "oslo", "optimal")
    add_experiment_arguments(parser, seeds=500, steps=1000, methods=methods, plants=False)


def run(arguments: argparse.Namespace) -> int:
    """Compare every method with the first."""
    grid = Experiment(arguments, "dean").run((DEAN, method) for method in arguments.methods)
    first = arguments.methods[0]
    rows = {method: _compare(grid[DEAN, method], grid[DEAN, first]) for _, method in grid}
    if arguments.json:
        summary = {"steps": arguments.steps, "seeds": arguments.seeds, "first": first}
        print(strict_json(summary | {"methods": rows}))
        return 0
    print_table(
        f"Regret at step {arguments.steps:,}: mean ± standard error over {arguments.seeds} seeds",
        ("method", "Σ(cost − J*)", f"above {first}", "low-noise regret", f"above {first}"),
        (
            (
                method,
                *(f"{figure(cell['mean'])} ± {figure(cell['error'])}" for cell in row.values()),
            )
            for method, row in rows.items()
        ),
    )
    return 0


def _compare(outcomes: list[Outcome], first: list[Outcome]) -> dict[str, Any]:
    row = {}
    with np.errstate(all="ignore"):  # a diverged run has no mean, and one seed has no error
        for field in ("cost_regret", "regret"):
            values = values_of(outcomes, field)
            row[field] = _mean(values)
            row[f"{field}_above_first"] = _mean(values - values_of(first, field))
    return row


def _mean(values: Array) -> dict[str, float]:
    return {"mean": values.mean(), "error": values.std() / np.sqrt(len(values) - 1)}
