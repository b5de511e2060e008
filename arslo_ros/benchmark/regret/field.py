"""`arslo bench field`: delay, sensor noise, changing plants and nonlinear physics, in-process."""

import argparse
import math
from typing import Any

import numpy as np

from arslo_ros.benchmark.batch import add_batch_arguments, complete, count_up_to, open_store
from arslo_ros.benchmark.output import figure, print_table, strict_json
from arslo_ros.benchmark.regret.experiment import values_of
from arslo_ros.benchmark.regret.field_runs import CASES, FieldOutcome, prepare, simulate_field
from arslo_ros.benchmark.regret.methods import parse_method
from arslo_ros.benchmark.store import Run
from arslo_ros.errors import SettingsError

MOST_STEPS = 100_000
MEASURES = ("warmup_steps", "cost_ratio", "over_k0", "measured_over_k0")
CHANGE_MEASURES = ("noticed_after", "stale_ratio", "measured_ratio")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench field`."""
    add = parser.add_argument
    names = f"any of {', '.join(CASES)} (default: all)"
    add("--cases", nargs="+", choices=CASES, default=list(CASES), metavar="CASE", help=names)
    add(
        "--method",
        default="arslo",
        help="the method: arslo, with any settings, as in arslo:history=0",
    )
    add(
        "--steps",
        type=count_up_to(MOST_STEPS),
        default=10_000,
        help="steps in each run (default %(default)s); twice as many in a case with a change, and "
        "100 times as many in the case steady",
    )
    add_batch_arguments(parser, seeds=50)


def run(arguments: argparse.Namespace) -> int:
    """Make the missing runs, then print the tables and each seed that failed."""
    if parse_method(arguments.method)[0] != "arslo":
        raise SettingsError("--method: the baselines know no limits or setpoint; use arslo")
    runs = {
        name: [
            Run(name, arguments.method, seed, arguments.steps)
            for seed in range(math.ceil(arguments.seeds * CASES[name].seed_percent / 100))
        ]
        for name in arguments.cases
    }
    for first, *_ in runs.values():  # so that a mistake shows before the first run, not the last
        prepare(first)
    store = open_store(arguments, "field", arguments.steps, FieldOutcome)
    complete(store, (run for case in runs.values() for run in case), simulate_field, arguments)
    cases = {
        name: {"steps": arguments.steps * CASES[name].length}
        | describe([store.outcomes[run] for run in runs[name]], bool(CASES[name].change))
        for name in runs
    }
    if arguments.json:
        print(strict_json({"method": arguments.method, "cases": cases}))
    else:
        _print(cases)
    return 0


def describe(outcomes: list[FieldOutcome], changes: bool) -> dict[str, Any]:
    """Sum up one case: the median and the worst of each measure, and the seeds that failed."""
    summary: dict[str, Any] = {
        "seeds": len(outcomes),
        "passed_limit_seeds": [seed for seed, run in enumerate(outcomes) if run.passed_limit],
        "alarms": [
            {"seed": seed, "step": step, "reason": reason}
            for seed, run in enumerate(outcomes)
            for step, reason in run.alarms
        ],
        "rollbacks": sum(run.rollbacks for run in outcomes),
    }
    for measure in MEASURES + CHANGE_MEASURES if changes else MEASURES:
        values = values_of(outcomes, measure)
        worst = {"worst": values.max(), "worst_seed": values.argmax()}
        summary[measure] = {"median": np.median(values), **worst}
    if changes:
        summary["noticed"] = sum(run.noticed_after is not None for run in outcomes)
    return summary


def _print(cases: dict[str, dict[str, Any]]) -> None:
    def spreads(case: dict[str, Any], measures: tuple[str, ...]) -> list[str]:
        return [f"{figure(case[m]['median'])} ({figure(case[m]['worst'])})" for m in measures]

    counts = ("case", "seeds", "past limit", "alarms", "roll-backs")
    print_table(
        "Median (worst). J is the last gain's exact cost; paid is the last quarter's, measured",
        (*counts, "warm-up", "J/J*", "J/J(K0)", "paid over K0's"),
        (
            (
                name,
                c["seeds"],
                len(c["passed_limit_seeds"]),
                len(c["alarms"]),
                c["rollbacks"],
                *spreads(c, MEASURES),
            )
            for name, c in cases.items()
        ),
    )
    if changed := {name: case for name, case in cases.items() if "noticed" in case}:
        print_table(
            "After a change halfway through: median (worst)",
            ("case", "noticed", "after steps", "old gain's J/J*", "paid over the new J*"),
            (
                (name, f"{case['noticed']} of {case['seeds']}", *spreads(case, CHANGE_MEASURES))
                for name, case in changed.items()
            ),
        )
    for name, case in cases.items():
        if case["passed_limit_seeds"]:
            print(f"{name}: exceeded a limit with seeds {case['passed_limit_seeds']}")
        for alarm in case["alarms"][:3]:
            print("{}: alarm with seed {seed} at step {step}: {reason}".format(name, **alarm))
