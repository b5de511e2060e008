"""Makes the tunings and the runs that are not saved yet."""

import argparse
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from arslo_ros.benchmark.arms import search
from arslo_ros.benchmark.arms.product import PRODUCTS, product_law
from arslo_ros.benchmark.arms.recorded import (
    FROM_RECORDING,
    FROM_SHADOW,
    run_from_recording,
    run_from_shadow,
)
from arslo_ros.benchmark.arms.rivals import RIVALS, todays_law
from arslo_ros.benchmark.arms.spec import BenchArm
from arslo_ros.benchmark.arms.trial import JobErrors, trial_of
from arslo_ros.benchmark.batch import complete, open_store
from arslo_ros.benchmark.store import Run, source_digest
from arslo_ros.errors import SettingsError

__all__ = ["METHODS", "ArmCase", "Tunings", "outcomes_of", "tunings_of"]

METHODS = ("today", *RIVALS, *PRODUCTS, FROM_RECORDING, FROM_SHADOW)
ANY_LENGTH = 0  # in a file's header: each run is saved with its own
_DRAFTING = ("drafting/*.py", "robot/*.py", "settings/rules/*.py")
_ANALYSING = ("recordings/arms/*.py", "analysis/arms.py", "analysis/outcome.py")

Tunings = dict[tuple[str, str], list[float]]  # by an arm's key and a rival


class ArmCase(NamedTuple):
    """An arm and a seed. `variation` says how the arm differs from that of its name."""

    arm: BenchArm
    seed: int
    variation: str = ""


def tunings_of(
    cases: Sequence[ArmCase], methods: Sequence[str], options: argparse.Namespace
) -> Tunings:
    """Return the parameters of each rival among `methods`, on each arm that it suits."""
    arms = {case.arm.key: case.arm for case in cases}
    seconds = min(search.SECONDS, options.seconds)
    runs = [
        Run(key, method, search.SEED, round(seconds / arm.spec.period))
        for key, arm in arms.items()
        for method in _suited(methods, arm)
        if method in RIVALS
    ]
    store = open_store(options, "arm_tunings", ANY_LENGTH, search.Tuned)
    complete(store, runs, partial(_tune, arms), options)
    return {(run.plant, run.method): store.outcomes[run].parameters for run in runs}


def outcomes_of(
    cases: Sequence[ArmCase], methods: Sequence[str], tunings: Tunings, options: argparse.Namespace
) -> list[dict[str, JobErrors]]:
    """Return, for each case, the outcome of each method that suits its arm."""
    grid = [
        {
            method: _run(case, method, tunings, options.seconds)
            for method in _suited(methods, case.arm)
        }
        for case in cases
    ]
    arms = {case.arm.key: case.arm for case in cases}
    store = open_store(options, "arms", ANY_LENGTH, JobErrors)
    runs = (run for row in grid for run in row.values())
    complete(store, runs, partial(_simulate, arms, tunings), options)
    return [{method: store.outcomes[run] for method, run in row.items()} for row in grid]


def _suited(methods: Sequence[str], arm: BenchArm) -> list[str]:
    return [m for m in methods if m not in RIVALS or arm.spec.interface in RIVALS[m].interfaces]


def _run(case: ArmCase, method: str, tunings: Tunings, seconds: float) -> Run:
    """The saved name of a method also has what else decides its run."""
    version = (
        source_digest(*_DRAFTING) if method in PRODUCTS else tunings.get((case.arm.key, method))
    )
    if method in (FROM_RECORDING, FROM_SHADOW):
        version = source_digest(*_DRAFTING, *_ANALYSING)
    name = f"{method} {version}" if version else method
    return Run(case.arm.key, name, case.seed, round(seconds / case.arm.spec.period))


def _tune(arms: Mapping[str, BenchArm], run: Run) -> search.Tuned:
    arm = arms[run.plant]
    with np.errstate(all="ignore"):  # some of the gains that are tried diverge
        return search.tune(arm, run.method, run.steps * arm.spec.period)


def _simulate(arms: Mapping[str, BenchArm], tunings: Tunings, run: Run) -> JobErrors:
    arm, method = arms[run.plant], run.method.partition(" ")[0]
    with trial_of(arm, run.seed, run.steps * arm.spec.period) as trial:
        if method == "today":
            return trial.run(todays_law(trial))
        if method in RIVALS:
            with np.errstate(all="ignore"):
                return trial.run(RIVALS[method](trial).law(tunings[arm.key, method]), strict=False)
        try:
            if method == FROM_RECORDING:
                return run_from_recording(trial)
            if method == FROM_SHADOW:
                return run_from_shadow(trial)
            law = product_law(trial, method)
        except SettingsError as refusal:
            return JobErrors(broke=f"before the start, the draft was refused: {refusal}")
        return trial.run(law)
