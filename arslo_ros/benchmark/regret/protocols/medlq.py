"""`arslo bench medlq`: the protocol of the public code of MED-LQ (Radji and Maillard, 2025).

Fifty steps under the optimal gain, with noise of deviation 2, are free. The state is then reset.

No learner is told that gain: K0 is the LQR gain for 1000 R, unless `--informed` is given. That code
then applies u = 0 for ten steps; here every method chooses a gain at once.
"""

import argparse
from itertools import product

from arslo_ros.benchmark.output import strict_json
from arslo_ros.benchmark.problems import MEDLQ_PLANTS, medlq_name
from arslo_ros.benchmark.regret.experiment import Experiment, add_experiment_arguments
from arslo_ros.benchmark.regret.protocols.paired import METHODS, paired_rows, print_paired


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench medlq`."""
    add = parser.add_argument
    listed = f"any of {' '.join(MEDLQ_PLANTS)} (default: all)"
    add("--plants", nargs="+", choices=MEDLQ_PLANTS, metavar="PLANT", help=listed)
    add("--informed", action="store_true", help="give every method the optimal gain as its K0")
    add_experiment_arguments(parser, seeds=64, steps=500, methods=METHODS, plants=False)


def run(arguments: argparse.Namespace) -> int:
    """Compare every method with the first, plant by plant."""
    steps = arguments.steps
    seeds = arguments.seeds
    informed = arguments.informed
    names = {plant: medlq_name(plant, informed) for plant in arguments.plants or MEDLQ_PLANTS}
    grid = Experiment(arguments, "medlq").run(product(names.values(), arguments.methods))
    plants = {plant: paired_rows(grid, name) for plant, name in names.items()}
    if arguments.json:
        summary = {"steps": steps, "seeds": seeds, "first": arguments.methods[0]}
        print(strict_json(summary | {"informed": informed, "plants": plants}))
        return 0
    for plant, rows in plants.items():
        print_paired(f"{plant} at step {steps:,}: mean ± standard error over {seeds} seeds", rows)
    return 0
