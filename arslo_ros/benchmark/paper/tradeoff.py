"""`arslo bench tradeoff`: what ρ̄ trades in the practical tuning, with ARSLO beside it."""

import argparse
from itertools import product

import numpy as np

from arslo_ros.benchmark.output import print_table, strict_json
from arslo_ros.benchmark.regret import plots
from arslo_ros.benchmark.regret.experiment import (
    Experiment,
    add_experiment_arguments,
    chosen_plants,
    values_of,
)
from arslo_ros.benchmark.runs import Outcome

VARIANTS = {str(rho): f"arslo:rho_bar={rho}" for rho in (0, 2, 4, 6, 7.5)}
VARIANTS["ARSLO"] = "arslo:algorithm=arslo"
MEASURES = {
    "regret": "regret",
    "peak_after_warmup": "peak state after warm-up",
    "updates": "updates",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench tradeoff`."""
    add_experiment_arguments(parser, seeds=30, steps=10_000)


def run(arguments: argparse.Namespace) -> int:
    """Run each ρ̄ on each plant, then print the medians and draw them."""
    plants = chosen_plants(arguments)
    grid = Experiment(arguments, "regret").run(product(plants, VARIANTS.values()))
    cells = {p: {rho: _describe(grid[p, m]) for rho, m in VARIANTS.items()} for p in plants}
    plot = plots.tradeoff(cells, MEASURES, arguments.out / "tradeoff.png")
    if arguments.json:
        summary = {"steps": arguments.steps, "seeds": arguments.seeds, "plot": str(plot)}
        print(strict_json(summary | {"plants": cells}))
        return 0
    print_table(
        f"Medians over {arguments.seeds} seeds at step {arguments.steps:,}",
        ("plant", "rho_bar", *MEASURES.values(), "destabilised"),
        ((plant, rho, *cell.values()) for plant in plants for rho, cell in cells[plant].items()),
    )
    print(f"Plot: {plot}")
    return 0


def _describe(outcomes: list[Outcome]) -> dict[str, float]:
    medians = {field: float(np.median(values_of(outcomes, field))) for field in MEASURES}
    return medians | {"destabilised": sum(outcome.destabilised for outcome in outcomes)}
