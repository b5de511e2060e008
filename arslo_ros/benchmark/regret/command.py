"""`arslo bench regret`: plants × methods × seeds on common disturbances."""

import argparse
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from arslo_ros.benchmark.output import figure, print_table, strict_json, with_interval
from arslo_ros.benchmark.regret import plots
from arslo_ros.benchmark.regret.curves import bands_of, checked_figure_path, write_csv
from arslo_ros.benchmark.regret.experiment import (
    MOST_FAILURES_SHOWN,
    Experiment,
    Grid,
    add_experiment_arguments,
    bootstrap,
    chosen_plants,
    median_ratios,
    ratio_over_plants,
    regret_ratio,
    values_of,
)
from arslo_ros.benchmark.regret.runs import Outcome, log_times

RIVAL = "ce"
MOST_PLANTS_SHOWN = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench regret`."""
    methods = ("arslo", RIVAL, "thompson", "oslo", "k0")
    add_experiment_arguments(parser, seeds=100, steps=10_000, methods=methods)
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="the figure, as .pdf, .svg or .png; its numbers go to a .csv of the same name",
    )


def run(arguments: argparse.Namespace) -> int:
    """Make the missing runs, then print the tables and draw the plot."""
    plants = chosen_plants(arguments)
    methods = list(dict.fromkeys([*arguments.methods, RIVAL]))
    plot = arguments.plot and checked_figure_path(arguments.plot)  # before the first run
    grid = Experiment(arguments, "regret").run(product(plants, methods))
    cells = {plant: {m: describe(grid[plant, m]) for m in methods} for plant in plants}
    totals = {method: _over_all_plants(grid, plants, method, methods[0]) for method in methods}
    times = log_times(arguments.steps)
    bands = bands_of(grid)
    if len(plants) <= MOST_PLANTS_SHOWN:
        plot = plot or checked_figure_path(arguments.out / "regret.png")
        plots.regret_curves(grid, bands, times, plot)
    else:
        ratios = {m: _ratios(grid, plants, m) for m in methods if m not in (RIVAL, "optimal")}
        plot = plot or checked_figure_path(arguments.out / "regret_ratios.png")
        plots.ratio_spread(ratios, plot)
    summary = {"steps": arguments.steps, "seeds": arguments.seeds, "plot": str(plot)}
    summary["csv"] = str(write_csv(grid, bands, times, plot))
    summary |= {"plants": cells, "methods": totals}
    if arguments.json:
        print(strict_json(summary))
    else:
        _print(summary)
    return 0


def describe(outcomes: list[Outcome]) -> dict[str, Any]:
    """Sum up one method's runs on one plant: medians, and the seeds that failed."""
    fields = ("warmup_steps", "warmup_regret", "updates", "peak_state", "cost_ratio")
    return {
        "regret": bootstrap(np.median, values_of(outcomes, "regret")),
        **{field: np.median(values_of(outcomes, field)) for field in fields},
        "destabilised_seeds": np.flatnonzero(values_of(outcomes, "destabilised")).tolist(),
        "diverged_seeds": np.flatnonzero(values_of(outcomes, "diverged")).tolist(),
        "errors": {seed: run.error for seed, run in enumerate(outcomes) if run.error},
    }


def _ratios(grid: Grid, plants: list[str], method: str) -> list[float]:
    runs, rival = ([grid[plant, name] for plant in plants] for name in (method, RIVAL))
    return median_ratios(runs, rival).tolist()


def _over_all_plants(grid: Grid, plants: list[str], method: str, first: str) -> dict[str, Any]:
    runs, rival, firsts = ([grid[p, name] for p in plants] for name in (method, RIVAL, first))
    ratios = _ratios(grid, plants, method)
    outcomes = [outcome for plant in runs for outcome in plant]
    return {
        "over_ce": _mean_ratio(runs, rival),
        "over_first": _mean_ratio(runs, firsts),
        "worst_over_ce": np.max(ratios),
        "worst_plant": plants[np.argmax(ratios)],
        "runs": len(outcomes),
        "left_warmup": sum(outcome.warmup_steps is not None for outcome in outcomes),
        "destabilised": sum(outcome.destabilised for outcome in outcomes),
        "diverged": sum(outcome.diverged for outcome in outcomes),
        "raised": sum(outcome.error is not None for outcome in outcomes),
    }


def _mean_ratio(runs: list[list[Outcome]], rival: list[list[Outcome]]) -> dict[str, float]:
    """Many plants are a sample of plants, so it is they that are resampled, and not the seeds."""
    counted = np.isfinite([np.median(values_of(plant, "regret")) for plant in rival])
    if len(runs) <= MOST_PLANTS_SHOWN or not counted.any():
        return regret_ratio(runs, rival)
    return ratio_over_plants(median_ratios(runs, rival)[counted])


def _print(summary: dict[str, Any]) -> None:
    cells = [(p, m, cell) for p, row in summary["plants"].items() for m, cell in row.items()]
    if len(summary["plants"]) <= MOST_PLANTS_SHOWN:
        print_table(
            f"Medians over {summary['seeds']} seeds at step {summary['steps']:,} (95% intervals)",
            ("plant", "method", "regret", "warm-up", "updates", "J/J*", "destabilised"),
            (
                (
                    *(plant, method, with_interval(cell["regret"])),
                    *(cell[field] for field in ("warmup_steps", "updates", "cost_ratio")),
                    len(cell["destabilised_seeds"]),
                )
                for plant, method, cell in cells
            ),
        )
    first = next(iter(summary["methods"]))
    count = len(summary["plants"])
    print_table(
        f"Median regret divided by another method's: the geometric mean on {count} "
        f"{'plants' if count > 1 else 'plant'}",
        ("method", f"over {first}", f"over {RIVAL}", f"worst over {RIVAL}"),
        (
            (
                method,
                *(with_interval(total[field]) for field in ("over_first", "over_ce")),
                f"{figure(total['worst_over_ce'])} {total['worst_plant']}",
            )
            for method, total in summary["methods"].items()
        ),
    )
    counts = ("runs", "left_warmup", "destabilised", "diverged", "raised")
    print_table(
        "Counts of runs",
        ("method", "all", "left warm-up", *counts[2:]),
        ((method, *map(total.get, counts)) for method, total in summary["methods"].items()),
    )
    failures = [
        f"{method} used a destabilising gain on {plant}, seeds {cell['destabilised_seeds']}"
        for plant, method, cell in cells
        if method.startswith("arslo") and cell["destabilised_seeds"]
    ]
    files = f"Plot: {summary['plot']}", f"Its numbers: {summary['csv']}"
    print(*failures[:MOST_FAILURES_SHOWN], *files, sep="\n")
