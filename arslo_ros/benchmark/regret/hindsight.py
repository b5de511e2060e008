"""`arslo bench tuned`: against certainty equivalence tuned for each plant in hindsight.

No user could tune it so: the search sees the true regret, on seeds that it is then judged on.

It takes `warmup`, `excitation` and `exploration` one at a time, for the least median regret on the
first 20 seeds. It is local, and ignores destabilised runs, which the table counts.
"""

import argparse
from itertools import product
from typing import Any

import numpy as np

from arslo_ros.benchmark.output import print_table, strict_json, with_interval
from arslo_ros.benchmark.regret.command import RIVAL, describe
from arslo_ros.benchmark.regret.experiment import (
    Experiment,
    add_experiment_arguments,
    chosen_plants,
    regret_ratio,
    values_of,
)

CHOICES: dict[str, tuple[float, ...]] = {
    "warmup": (6, 9, 13, 20, 30, 45, 70, 100, 150, 250, 400, 600),
    "excitation": (0.1, 0.3, 1, 3, 10, 30),
    "exploration": (0.001, 0.01, 0.03, 0.1, 0.3, 1, 3),
}
START: dict[str, float] = {"warmup": 100, "excitation": 1, "exploration": 0.1}
SEARCH_SEEDS = 20
REACH = 2  # choices tried on each side of the best so far

Tuning = dict[str, float]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench tuned`."""
    add_experiment_arguments(parser, seeds=100, steps=10_000, methods=("arslo", RIVAL))


def run(arguments: argparse.Namespace) -> int:
    """Tune the rival, then compare each method with it."""
    plants = chosen_plants(arguments)
    methods = list(dict.fromkeys(arguments.methods))
    experiment = Experiment(arguments, "regret")  # the same runs, so each saves the other's time
    grid = experiment.run(product(plants, methods))
    tuned = tune(experiment, plants, min(SEARCH_SEEDS, arguments.seeds))
    grid |= experiment.run(tuned.items())
    rival = [grid[cell] for cell in tuned.items()]
    summary: dict[str, Any] = {
        "steps": arguments.steps,
        "seeds": arguments.seeds,
        "tuned": tuned,
        "plants": {p: {m: describe(grid[p, m]) for m in (*methods, tuned[p])} for p in plants},
        "over_tuned": {m: regret_ratio([grid[p, m] for p in plants], rival) for m in methods},
    }
    if arguments.json:
        print(strict_json(summary))
    else:
        _print(summary)
    return 0


def tune(experiment: Experiment, plants: list[str], seeds: int) -> dict[str, str]:
    """Return each plant's CE of least median regret: change one option at a time while it helps.

    Runs that used a destabilising gain count only by their regret.
    """
    best = {plant: dict(START) for plant in plants}
    before = None
    while best != before:
        before = dict(best)
        for option in CHOICES:
            tried = {plant: _neighbours(best[plant], option) for plant in plants}
            grid = experiment.run(((p, _method(t)) for p in plants for t in tried[p]), seeds)
            for plant, tunings in tried.items():
                regrets = [values_of(grid[plant, _method(t)], "regret") for t in tunings]
                best[plant] = tunings[np.median(regrets, axis=1).argmin()]
    return {plant: _method(tuning) for plant, tuning in best.items()}


def _neighbours(tuning: Tuning, option: str) -> list[Tuning]:
    """The tuning itself comes first, so that it wins a tie and the search ends."""
    index = CHOICES[option].index(tuning[option])
    near = CHOICES[option][max(index - REACH, 0) : index + REACH + 1]
    return [tuning, *(tuning | {option: value} for value in near)]


def _method(tuning: Tuning) -> str:
    return f"{RIVAL}:" + ",".join(f"{option}={value}" for option, value in tuning.items())


def _print(summary: dict[str, Any]) -> None:
    print_table(
        f"Medians over {summary['seeds']} seeds at step {summary['steps']:,} (95% intervals)",
        ("plant", "method", "regret", "destabilised", "diverged"),
        (
            (
                *(plant, method, with_interval(cell["regret"])),
                *(len(cell[seeds]) for seeds in ("destabilised_seeds", "diverged_seeds")),
            )
            for plant, row in summary["plants"].items()
            for method, cell in row.items()
        ),
    )
    print_table(
        "Median regret divided by that of the tuned rival",
        ("method", "geometric mean"),
        ((method, with_interval(ratio)) for method, ratio in summary["over_tuned"].items()),
    )
