"""What the regret experiments share: their options, their grid of runs, and intervals."""

import argparse
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.batch import add_batch_arguments, complete, count_up_to, open_store
from arslo_ros.benchmark.own_plants import resolved_plant
from arslo_ros.benchmark.problems import RANDOM, REFERENCE, OwnPlant, named_problem, saved_name
from arslo_ros.benchmark.regret.methods import make_controller, resolved
from arslo_ros.benchmark.regret.own import OwnMethod
from arslo_ros.benchmark.regret.runs import Outcome, simulate
from arslo_ros.benchmark.store import Run, Store
from arslo_ros.errors import SettingsError

MOST_STEPS = 10**7
MOST_PLANTS = 10_000  # in one range
MOST_FAILURES_SHOWN = 20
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
        listed = (
            "plant files, names, ranges such as random400-499, `reference` (default) or `random`"
        )
        add("--plants", nargs="+", default=["reference"], metavar="PLANT", help=listed)
    if methods:
        listed = (
            "names with options, such as arslo_plus:rho_bar=4, or module:Class for your own "
            f"(default: {' '.join(methods)})"
        )
        add("--methods", nargs="+", default=list(methods), metavar="METHOD", help=listed)
    add(
        "--steps",
        type=count_up_to(MOST_STEPS),
        default=steps,
        help=f"steps in each run (default {steps})",
    )
    add_batch_arguments(parser, seeds=seeds)


def chosen_plants(arguments: argparse.Namespace, *, with_delay: bool = True) -> list[str]:
    """Return the plants of `--plants`, with the sets and ranges written out, and the files read."""
    names = (plant for word in arguments.plants for plant in _plants_of(word))
    plants = [resolved_plant(name) for name in dict.fromkeys(names)]
    for plant in plants:
        if isinstance(plant, OwnPlant) and plant.problem.delay and not with_delay:
            raise SettingsError(f"{plant}: delay: this benchmark takes none; `bench regret` does")
    return plants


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
        self._arguments = arguments
        self._name = name

    @cached_property
    def _store(self) -> Store[Outcome]:
        return open_store(self._arguments, self._name, self._arguments.steps, Outcome)

    def run(self, cells: Iterable[tuple[str, str]], seeds: int | None = None) -> Grid:
        """Return the outcomes of each (plant, method), from the saved ones where they exist."""
        steps = self._arguments.steps
        seeds = seeds or self._arguments.seeds
        runs = {cell: checked_runs(*cell, seeds, steps) for cell in cells}
        seed_by_seed = (run for same_seed in zip(*runs.values(), strict=True) for run in same_seed)
        complete(self._store, seed_by_seed, simulate, self._arguments)
        grid = {cell: [self._store.outcomes[run] for run in runs[cell]] for cell in runs}
        own = [cell for cell in runs if isinstance(runs[cell][0].method, OwnMethod)]
        failures = [text for p, m in own for text in failures_of(f"{m} on {p}", grid[p, m])]
        for failure in failures[:MOST_FAILURES_SHOWN]:
            print(failure, file=sys.stderr)
        return grid


def checked_runs(plant: str, method: str, seeds: int, steps: int) -> list[Run]:
    """Return a run for each seed. Raises SettingsError, so that a mistake shows before any run."""
    name = saved_name(plant)
    known = resolved(method)
    problem = named_problem(name)
    try:
        make_controller(known, problem, 0, steps, lambda gain: None)
    except SettingsError as error:
        raise SettingsError(f"{method} on {plant}: {error}") from None
    return [Run(name, known, seed, steps) for seed in range(seeds)]


def failures_of(subject: str, outcomes: Sequence[Outcome]) -> list[str]:
    """Return a sentence on the runs that raised, and one on those that diverged."""
    sentences = []
    total = len(outcomes)
    if raised := [(seed, run.error) for seed, run in enumerate(outcomes) if run.error]:
        seed, error = raised[0]
        sentences.append(
            f"{subject} raised an exception in {len(raised)} of {total} runs. Seed {seed}, {error}"
        )
    if seeds := [seed for seed, run in enumerate(outcomes) if run.diverged]:
        sentences.append(
            f"{subject} diverged in {len(seeds)} of {total} runs, first seed {seeds[0]}"
        )
    return sentences


def values_of(outcomes: Iterable[object], field: str) -> Array:
    """Return one field of each outcome. A warm-up that never ended counts as infinite."""
    values = (getattr(outcome, field) for outcome in outcomes)
    return np.array([np.inf if value is None else value for value in values], dtype=float)


def bootstrap(statistic: Callable[..., Array], samples: Array) -> dict[str, float]:
    """Return the three numbers of `band`, for a statistic that is one number."""
    value, low, high = map(float, band(statistic, samples))
    return {"value": value, "low": low, "high": high}


def band(statistic: Callable[..., Array], samples: Array) -> Array:
    """Return `statistic(samples, axis=-1)`, and the two ends of its 95% percentile interval.

    The last axis of `samples` is the seed. Resampling it alone keeps methods paired. Samples may
    be infinite, as those of diverged runs are, which SciPy's bootstrap does not bear.
    """
    seeds = samples.shape[-1]
    rng = np.random.default_rng(0)
    picks = (rng.integers(seeds, size=(BATCH, seeds)) for _ in range(RESAMPLES // BATCH))
    with np.errstate(all="ignore"):
        draws = [statistic(samples[..., pick], axis=-1) for pick in picks]
        ends = np.quantile(np.concatenate(draws, -1), [0.025, 0.975], -1, method="inverted_cdf")
        return np.array([statistic(samples, axis=-1), *ends])


def median_ratios(runs: Sequence[list[Outcome]], rival: Sequence[list[Outcome]]) -> Array:
    """Return each plant's median regret over the rival's."""
    ours, theirs = (
        np.median([values_of(plant, "regret") for plant in side], axis=1) for side in (runs, rival)
    )
    with np.errstate(all="ignore"):
        return np.where(ours == theirs, 1.0, ours / theirs)


def ratio_over_plants(ratios: Array) -> dict[str, float]:
    """Return the geometric mean of a ratio a plant. Its interval comes from resampling plants."""
    with np.errstate(divide="ignore"):
        return bootstrap(lambda logs, axis: np.exp(logs.mean(axis)), np.log(ratios))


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
