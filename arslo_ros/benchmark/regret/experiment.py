"""What the regret experiments share: their options, their grid of runs, and intervals."""

import argparse
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.batch import add_batch_arguments, complete, count_up_to, open_store
from arslo_ros.benchmark.problems import RANDOM, REFERENCE, named_problem
from arslo_ros.benchmark.regret.methods import make_controller
from arslo_ros.benchmark.regret.runs import Outcome, simulate
from arslo_ros.benchmark.store import Run, Store
from arslo_ros.errors import SettingsError

MOST_STEPS = 10**7
MOST_PLANTS = 10_000  # in one range
RESAMPLES, BATCH = 2000, 200
PLANT_SETS = {"reference": REFERENCE, "random": RANDOM}

Grid = dict[tuple[str, str], list[Outcome]]
"""The outcomes of each (plant, method), seed by seed."""


def add_experiment_arguments(
    parser: argparse.ArgumentParser,
    *,
    seeds: int,
    steps: int,
    methods: Sequence[str] = (),
    plants: bool = True,
) -> None:
    """Add the options of a regret experiment, with these defaults."""
    add = parser.add_argument
    if plants:
        listed = "names, a range such as random400-499, or `reference` (the default) and `random`"
        add("--plants", nargs="+", default=["reference"], metavar="PLANT", help=listed)
    if methods:
        listed = f"names with options, such as arslo:rho_bar=4 (default: {' '.join(methods)})"
        add("--methods", nargs="+", default=list(methods), metavar="METHOD", help=listed)
    add("--steps", type=count_up_to(MOST_STEPS), default=steps, help=f"a run (default {steps})")
    add_batch_arguments(parser, seeds=seeds)


def chosen_plants(arguments: argparse.Namespace) -> list[str]:
    """Return the plants of `--plants`, with the sets and ranges written out."""
    names = (plant for word in arguments.plants for plant in _plants_of(word))
    return list(dict.fromkeys(names))


def _plants_of(word: str) -> Sequence[str]:
    if not (match := re.fullmatch(r"random([0-9]{1,9})-([0-9]{1,9})", word)):
        return PLANT_SETS.get(word, [word])
    indices = range(int(match[1]), int(match[2]) + 1)
    if not 1 <= len(indices) <= MOST_PLANTS:
        raise SettingsError(
            f"--plants {word}: give the first and last of 1 to {MOST_PLANTS} plants"
        )
    return [f"random{index}" for index in indices]


class Experiment:
    """Runs plants × methods × seeds, with its results in the file `name` of `--out`."""

    def __init__(self, arguments: argparse.Namespace, name: str) -> None:
        self._arguments, self._name = arguments, name

    @cached_property
    def _store(self) -> Store[Outcome]:
        return open_store(self._arguments, self._name, self._arguments.steps, Outcome)

    def run(self, cells: Iterable[tuple[str, str]], seeds: int | None = None) -> Grid:
        """Return the outcomes of each (plant, method), from the saved ones where they exist."""
        steps, seeds = self._arguments.steps, seeds or self._arguments.seeds
        runs = {cell: [Run(*cell, seed, steps) for seed in range(seeds)] for cell in cells}
        for plant, method in runs:  # so that a mistake shows before the first run, not the last
            make_controller(method, named_problem(plant), 0, steps, lambda gain: None)
        seed_by_seed = (run for same_seed in zip(*runs.values(), strict=True) for run in same_seed)
        complete(self._store, seed_by_seed, simulate, self._arguments)
        return {cell: [self._store.outcomes[run] for run in runs[cell]] for cell in runs}


def values_of(outcomes: Iterable[object], field: str) -> Array:
    """Return one field of each outcome. A warm-up that never ended counts as infinite."""
    values = (getattr(outcome, field) for outcome in outcomes)
    return np.array([np.inf if value is None else value for value in values], dtype=float)


def bootstrap(statistic: Callable[..., Array], samples: Array) -> dict[str, float]:
    """Return `statistic(samples, axis=-1)` with its 95% percentile interval.

    The last axis of `samples` is the seed. Resampling it alone keeps methods paired. Samples may
    be infinite, as those of diverged runs are, which SciPy's bootstrap does not bear.
    """
    seeds = samples.shape[-1]
    rng = np.random.default_rng(0)
    picks = (rng.integers(seeds, size=(BATCH, seeds)) for _ in range(RESAMPLES // BATCH))
    with np.errstate(all="ignore"):
        draws = [statistic(samples[..., pick], axis=-1) for pick in picks]
        low, high = np.quantile(draws, [0.025, 0.975], method="inverted_cdf")
        return {"value": float(statistic(samples, axis=-1)), "low": float(low), "high": float(high)}


def median_ratios(runs: Sequence[list[Outcome]], rival: Sequence[list[Outcome]]) -> Array:
    """Return each plant's median regret over the rival's."""
    ours, theirs = (
        np.median([values_of(plant, "regret") for plant in side], axis=1) for side in (runs, rival)
    )
    with np.errstate(all="ignore"):
        return np.where(ours == theirs, 1.0, ours / theirs)


def regret_ratio(runs: Sequence[list[Outcome]], rival: Sequence[list[Outcome]]) -> dict[str, float]:
    """Return the geometric mean, over plants, of median regret over the rival's.

    A plant on which the rival's median is infinite is left out: it would make any method's zero.
    """

    def geometric_mean(regrets: Array, axis: int) -> Array:
        ours, theirs = np.median(regrets, axis=axis)
        counted = np.isfinite(theirs)
        return np.exp(np.log(ours / theirs).sum(axis=0, where=counted) / counted.sum(axis=0))

    regrets = [[values_of(plant, "regret") for plant in side] for side in (runs, rival)]
    return bootstrap(geometric_mean, np.array(regrets))
