"""The options of `arslo bench machines`, its grid of runs, and its tables."""

import argparse
import shlex

from arslo_ros.benchmark.batch import add_batch_arguments, complete, count_up_to, open_store
from arslo_ros.benchmark.machines.ratios import RATIOS, Row, cells_of, row_of, summary_of
from arslo_ros.benchmark.machines.runs import (
    TASKS,
    MachineCase,
    MachineOutcome,
    make_trial,
    simulate_machine,
)
from arslo_ros.benchmark.output import figure, print_table, strict_json
from arslo_ros.benchmark.regret.methods import parse_method
from arslo_ros.errors import SettingsError
from arslo_ros.plants.options import MACHINES, plant_options

MOST_STEPS = 1_000_000
MOST_VARIATIONS = 100_000
ANY_LENGTH = 0  # in the file's header: each machine has a length of its own, saved with its runs
_HEADINGS = dict(zip(RATIOS, ("late/K0", "whole/K0", "late/expert"), strict=True))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench machines`."""
    add = parser.add_argument
    names = f"any of {', '.join(MACHINES)} (default: all)"
    add("--machines", nargs="+", choices=MACHINES, default=MACHINES, metavar="NAME", help=names)
    add(
        "--tasks",
        nargs="+",
        choices=TASKS,
        default=TASKS,
        help="hold the setpoint, or follow a moving reference (default: both)",
    )
    add(
        "--method",
        default="arslo",
        help="the method: arslo, with any settings, as in arslo:history=0",
    )
    add(
        "--steps",
        type=count_up_to(MOST_STEPS),
        help="steps in each run (default: each machine's own)",
    )
    add(
        "--variations",
        type=count_up_to(MOST_VARIATIONS),
        metavar="N",
        help="in place of --seeds: N random variations, spread over the machines and tasks",
    )
    add(
        "--first-seed",
        type=int,
        default=0,
        metavar="S",
        help="the first seed, or the first variation",
    )
    add_batch_arguments(parser, seeds=3)
    add("--jobs", type=count_up_to(1024), dest="workers", help="the same as --workers")


def run(arguments: argparse.Namespace) -> int:
    """Make the missing runs, then print the table, the summary and each run that failed."""
    method = arguments.method
    if parse_method(method)[0] != "arslo":
        raise SettingsError("--method: K0 and the expert are always run; give arslo, with settings")
    if not 0 <= arguments.first_seed < 2**62:
        raise SettingsError(f"--first-seed: give 0 to 2⁶² − 1, not {arguments.first_seed}")
    cases = _cases(arguments)
    for case in {case.machine: case for case in cases}.values():  # so that a mistake shows at once
        make_trial(case._replace(steps=1), method)
    methods = [method] if arguments.variations else [method, "k0", "expert"]
    store = open_store(arguments, "machines", ANY_LENGTH, MachineOutcome)
    runs = (case.run_of(each) for case in cases for each in methods)
    complete(store, runs, simulate_machine, arguments)
    rows = []
    for case in cases:
        own, *rivals = (store.outcomes[case.run_of(each)] for each in methods)
        initial, expert = (own.initial, None) if own.initial else rivals
        rows.append(row_of(case, own, initial, expert) | {"rerun": _rerun(case, arguments)})
    cells = cells_of(rows)
    summary = summary_of(rows)
    if arguments.json:
        print(strict_json({"method": method, "summary": summary, "cells": cells, "runs": rows}))
    else:
        _print(rows, cells, summary)
    return 0


def _cases(arguments: argparse.Namespace) -> list[MachineCase]:
    steps = {name: arguments.steps or plant_options(name).steps for name in arguments.machines}
    cells = [(machine, task) for machine in steps for task in dict.fromkeys(arguments.tasks)]
    first = arguments.first_seed
    varied = bool(arguments.variations)
    return [
        MachineCase(machine, task, seed, steps[machine], varied)
        for seed in range(first, first + (arguments.variations or arguments.seeds))
        for machine, task in ([cells[seed % len(cells)]] if varied else cells)
    ]


def _rerun(case: MachineCase, arguments: argparse.Namespace) -> str:
    words = f"arslo bench machines --machines {case.machine} --tasks {case.task} --first-seed"
    words += f" {case.seed} {'--variations' if case.varied else '--seeds'} 1"
    if arguments.steps:
        words += f" --steps {arguments.steps}"
    if arguments.method != "arslo":
        words += f" --method {shlex.quote(arguments.method)}"
    return words


def _print(rows: list[Row], cells: list[Row], summary: Row) -> None:
    ratios = [ratio for ratio in RATIOS if ratio in cells[0]]
    print_table(
        "Cost under the same disturbances: median (worst). Late is the last quarter",
        ("machine", "task", "runs", "broke", *(_HEADINGS[ratio] for ratio in ratios)),
        (
            [cell["machine"], cell["task"], cell["runs"], cell["broke"]]
            + [f"{figure(cell[r]['median'])} ({figure(cell[r]['worst'])})" for r in ratios]
            for cell in cells
        ),
    )
    print(
        ("Runs: {runs}. Broke: {broke}. Worse than K0 over the whole run: {worse_than_k0}.").format(
            **summary
        )
    )
    screened = (
        "Steps: {steps:,}. Left out: {left_out:,}. Sensors wrongly found stuck: {false_stops}."
    )
    print(screened.format(**summary))
    if "redrawn" in summary:
        print(
            "K0 alone runs each of these without breaking. Variations redrawn because it broke: "
            f"{summary['redrawn']}."
        )
    else:
        print(
            f"Within twice the expert: {summary['within_twice_expert']}. Late/expert of the "
            f"medians: geometric mean {figure(summary['geometric_mean'])}, worst "
            f"{figure(summary['worst'])}."
        )
    for row in rows:
        if row["broke"] or row["whole_over_k0"] > 1:
            worse = f"whole/K0 is {figure(row['whole_over_k0'])}"
            fault = f"broke at {row['broke']}" if row["broke"] else worse
            print(f"\n{row['machine']} {row['task']}, seed {row['seed']}: {fault}")
            print("\n".join(f"  {row[key]}" for key in ("variation", "rerun") if key in row))
