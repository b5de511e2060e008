"""`arslo bench growth`: the exponent with which regret grows after warm-up. √t is 0.5.

Two are fitted over the last two decades. One is the log-log slope of the mean regret since warm-up
ended. A large cost just after warm-up drags that down, so the other comes from the regret paid per
step. One plant's exponent is noisy with few seeds; the row `all` is the mean over the plants.
"""

import argparse
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.output import print_table, strict_json, with_interval
from arslo_ros.benchmark.regret import plots
from arslo_ros.benchmark.regret.experiment import (
    Experiment,
    add_experiment_arguments,
    bootstrap,
    chosen_plants,
    values_of,
)
from arslo_ros.benchmark.runs import Outcome, log_times
from arslo_ros.errors import SettingsError

FITTED_SPAN = 100  # the last two decades


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench growth`."""
    add_experiment_arguments(parser, seeds=10, steps=10**6, methods=("arslo",))


def run(arguments: argparse.Namespace) -> int:
    """Fit the exponents, and draw the curves."""
    if arguments.steps < 10 * FITTED_SPAN:
        raise SettingsError(f"--steps: an exponent needs at least {10 * FITTED_SPAN} steps")
    plants = chosen_plants(arguments)
    grid = Experiment(arguments, "growth").run(product(plants, arguments.methods))
    times = log_times(arguments.steps)
    curves = {cell: _after_warmup(outcomes) for cell, outcomes in grid.items()}
    plot = plots.growth_curves(curves, times, arguments.out / "growth.png")
    groups = {plant: [plant] for plant in plants} | {"all": plants}
    rows: list[dict[str, Any]] = [
        {"plant": name, "method": m} | exponents(times, np.array([curves[p, m] for p in group]))
        for m in arguments.methods
        for name, group in groups.items()
    ]
    if arguments.json:
        summary = {"steps": arguments.steps, "seeds": arguments.seeds, "plot": str(plot)}
        print(strict_json(summary | {"exponents": rows}))
        return 0
    print_table(
        f"Exponents from step {arguments.steps // FITTED_SPAN:,} to {arguments.steps:,}, "
        f"over {arguments.seeds} seeds (95% intervals)",
        ("plant", "method", "regret after warm-up", "its increments"),
        (
            (row["plant"], row["method"], *map(with_interval, (row["total"], row["increments"])))
            for row in rows
        ),
    )
    print(f"Plot: {plot}")
    return 0


def exponents(times: Array, curves: Array) -> dict[str, Any]:
    """Fit a + b·tᵖ to regret, indexed [plant, time, seed]. Return the plants' mean p in two ways.

    `total` is the log-log slope of the mean regret, which takes a = 0: a large early cost drags
    it down. `increments` comes from the regret paid per step, which does not depend on a.
    """
    fitted = times >= times[-1] / FITTED_SPAN
    t = times[fitted].astype(float)
    regret = curves[:, fitted]
    rates = np.diff(regret, axis=1) / np.diff(t)[:, None]
    middles = np.sqrt(t[1:] * t[:-1])
    return {
        "total": bootstrap(partial(_slope, t), regret),
        "increments": bootstrap(partial(_slope, middles), rates * middles[:, None]),
    }


def _slope(times: Array, values: Array, axis: int) -> Array:
    centred = np.log(times) - np.log(times).mean()
    return centred @ np.log(values.mean(axis=axis)).mean(axis=0) / (centred @ centred)


def _after_warmup(outcomes: list[Outcome]) -> Array:
    with np.errstate(invalid="ignore"):
        curves = np.transpose([outcome.curve for outcome in outcomes])
        return np.maximum(curves - values_of(outcomes, "warmup_regret"), 0)
