"""`arslo bench dean`: the protocol of Dean, Mania, Matni, Recht and Tu (2018) on `laplacian`.

A hundred priming steps are free, the state is reset, and regret is Σ(cost − J*).

K0 is the LQR gain for Q = 0.001 I, and all methods are shown the same steps under it.
"""

import argparse

from arslo_ros.benchmark.output import strict_json
from arslo_ros.benchmark.problems import DEAN
from arslo_ros.benchmark.regret.experiment import Experiment, add_experiment_arguments
from arslo_ros.benchmark.regret.protocols.paired import METHODS, paired_rows, print_paired


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench dean`."""
    add_experiment_arguments(parser, seeds=500, steps=1000, methods=METHODS, plants=False)


def run(arguments: argparse.Namespace) -> int:
    """Compare every method with the first."""
    steps, seeds = arguments.steps, arguments.seeds
    grid = Experiment(arguments, "dean").run((DEAN, method) for method in arguments.methods)
    rows = paired_rows(grid, DEAN)
    if arguments.json:
        summary = {"steps": steps, "seeds": seeds, "first": arguments.methods[0]}
        print(strict_json(summary | {"methods": rows}))
    else:
        print_paired(f"Regret at step {steps:,}: mean ± standard error over {seeds} seeds", rows)
    return 0
