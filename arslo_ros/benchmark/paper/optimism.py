"""`arslo bench optimism`: the default tuning against `optimism: 0`, on common disturbances.

Each plant and seed is one pair of runs, and the intervals come from resampling the pairs.
"""

import argparse
from itertools import product

import numpy as np

from arslo_ros.benchmark.output import print_table, strict_json, with_interval
from arslo_ros.benchmark.regret.experiment import (
    Experiment,
    add_experiment_arguments,
    bootstrap,
    chosen_plants,
    values_of,
)

METHODS = ("arslo", "arslo:optimism=0")
RATIOS = {"regret": "regret", "peak_after_warmup": "peak state after warm-up"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench optimism`."""
    add_experiment_arguments(parser, seeds=20, steps=10_000)


def run(arguments: argparse.Namespace) -> int:
    """Make the missing runs, and compare the pairs."""
    plants = chosen_plants(arguments)
    grid = Experiment(arguments, "regret").run(product(plants, METHODS))  # those of `safe` serve
    on, off = ([run for plant in plants for run in grid[plant, method]] for method in METHODS)
    figures = {"gain_change": bootstrap(np.median, values_of(on, "optimism"))}
    for field in RATIOS:
        with np.errstate(all="ignore"):
            ours, theirs = values_of(on, field), values_of(off, field)
            logs = np.where(ours == theirs, 0.0, np.log(ours / theirs))
        figures[field] = bootstrap(lambda each, axis: np.exp(each.mean(axis)), logs)
    with_it, without = (sum(run.destabilised for run in runs) for runs in (on, off))
    if arguments.json:
        counts = {"pairs": len(on), "destabilised": {"with": with_it, "without": without}}
        print(strict_json({"steps": arguments.steps} | counts | figures))
        return 0
    names = {"gain_change": "change of a gain, over its norm: median of the runs' means"}
    names |= {
        field: (f"{name}, with optimism over without: geometric mean")
        for field, name in RATIOS.items()
    }
    rows = [(names[key], with_interval(figure)) for key, figure in figures.items()]
    print_table(
        f"Optimism in {len(on)} pairs of runs of {arguments.steps:,} steps (95% intervals)",
        ("figure", "value"),
        [*rows, ("destabilised runs, with and without", f"{with_it}, {without}")],
    )
    return 0
