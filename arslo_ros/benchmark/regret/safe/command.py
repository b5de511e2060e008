"""`arslo bench safe`: against the best safe certainty equivalence of each plant.

No user could tune it so, as the search knows the plant. But it never sees the seeds that score it.

A search takes about 5 s a plant, and is kept in `--out`. The geometric mean has two intervals, from
resampling the seeds and from resampling the plants.
"""

import argparse
from itertools import product
from typing import Any

from arslo_ros.benchmark.batch import complete, open_store
from arslo_ros.benchmark.output import figure, print_table, strict_json, with_interval
from arslo_ros.benchmark.problems import saved_name
from arslo_ros.benchmark.regret.command import describe
from arslo_ros.benchmark.regret.experiment import (
    Experiment,
    add_experiment_arguments,
    chosen_plants,
    median_ratios,
    ratio_over_plants,
    regret_ratio,
)
from arslo_ros.benchmark.regret.runs import Outcome
from arslo_ros.benchmark.regret.safe.search import Choice, best_safe
from arslo_ros.benchmark.store import Run

RIVAL = "best safe ce"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench safe`."""
    add_experiment_arguments(parser, seeds=20, steps=10_000, methods=("arslo",))


def run(arguments: argparse.Namespace) -> int:
    """Tune the rival for each plant, then compare each method with it."""
    plants = chosen_plants(arguments, with_delay=False)
    methods = list(dict.fromkeys(arguments.methods))
    experiment = Experiment(arguments, "regret")  # the same runs, so each saves the other's time
    grid = experiment.run(product(plants, methods))
    tuned = _tune(arguments, plants)
    grid |= {(p, RIVAL): runs for (p, _), runs in experiment.run(tuned.items()).items()}
    sides = {method: [grid[plant, method] for plant in plants] for method in (*methods, RIVAL)}
    summary: dict[str, Any] = {
        "steps": arguments.steps,
        "seeds": arguments.seeds,
        "tuned": tuned,
        "plants": {plant: {m: describe(grid[plant, m]) for m in sides} for plant in plants},
        "methods": {m: _against(runs, sides[RIVAL], plants) for m, runs in sides.items()},
    }
    if arguments.json:
        print(strict_json(summary))
    else:
        _print(summary, methods)
    return 0


def _tune(arguments: argparse.Namespace, plants: list[str]) -> dict[str, str]:
    store = open_store(arguments, "safe", arguments.steps, Choice)
    searches = [Run(saved_name(plant), RIVAL, 0, arguments.steps) for plant in plants]
    complete(store, searches, best_safe, arguments)
    return {plant: store.outcomes[run].method for plant, run in zip(plants, searches, strict=True)}


def _against(
    runs: list[list[Outcome]], rival: list[list[Outcome]], plants: list[str]
) -> dict[str, Any]:
    ratios = median_ratios(runs, rival)
    outcomes = [outcome for plant in runs for outcome in plant]
    return {
        "over_safe": regret_ratio(runs, rival),
        "over_safe_by_plants": ratio_over_plants(ratios),
        "worst_over_safe": ratios.max(),
        "worst_plant": plants[ratios.argmax()],
        "plants_won": int((ratios < 1).sum()),
        "runs": len(outcomes),
        "destabilised": sum(outcome.destabilised for outcome in outcomes),
        "diverged": sum(outcome.diverged for outcome in outcomes),
    }


def _print(summary: dict[str, Any], methods: list[str]) -> None:
    print_table(
        f"Median regret over {summary['seeds']} seeds at step {summary['steps']:,} (destabilised)",
        ("plant", *methods, RIVAL, "its tuning"),
        (
            (plant, *map(_with_failures, row.values()), summary["tuned"][plant])
            for plant, row in summary["plants"].items()
        ),
    )
    counts = ("plants_won", "runs", "destabilised", "diverged")
    means = ("geometric mean (over seeds)", "(over plants)")
    print_table(
        f"Median regret over the {RIVAL}'s, on {len(summary['plants'])} plants (95% intervals)",
        ("method", *means, "worst plant", *(count.replace("_", " ") for count in counts)),
        (
            (
                method,
                *(with_interval(total[key]) for key in ("over_safe", "over_safe_by_plants")),
                f"{figure(total['worst_over_safe'])} {total['worst_plant']}",
                *(total[count] for count in counts),
            )
            for method, total in summary["methods"].items()
        ),
    )


def _with_failures(cell: dict[str, Any]) -> str:
    return f"{figure(cell['regret']['value'])} ({len(cell['destabilised_seeds'])})"
