"""`arslo bench rules`: what each rule of the controller buys.

A rule is switched off by giving one of its constants a value at which it never acts. The same
variations and mishaps are then run with it and without it. A run in which the rule never acted
comes out the same, so the table counts the runs that changed.
"""

import argparse
import math
from dataclasses import dataclass

import numpy as np

from arslo_ros.benchmark.batch import add_batch_arguments, complete, count_up_to, open_store
from arslo_ros.benchmark.machines import recovery
from arslo_ros.benchmark.machines.rules import SWITCHES, changes_of, constants, replaced
from arslo_ros.benchmark.machines.runs import TASKS, MachineCase, arslo_costs, varied_trial
from arslo_ros.benchmark.output import figure, print_table, strict_json
from arslo_ros.benchmark.store import Run
from arslo_ros.plants.options import MACHINES, plant_options

AS_SHIPPED = "none"
MISHAPS = 14  # in a run
TROUBLED = MACHINES[:7]


@dataclass(frozen=True)
class RuleOutcome:
    """One variation's costs over K0's, or the counts of one run of mishaps."""

    broke: bool
    late: float = math.nan
    whole: float = math.nan
    gains_lost: int = 0
    unrecovered: int = 0
    freezes_missed: int = 0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench rules`."""
    add = parser.add_argument
    add(
        "--off",
        nargs="+",
        default=[*SWITCHES],
        metavar="RULE",
        help=f"what to switch off: any of {', '.join(SWITCHES)} (default: all), none, or a "
        "constant as module.name=value; a comma joins several",
    )
    add("--list", action="store_true", help="print every constant, and run nothing")
    add(
        "--variations",
        type=int,
        default=22,
        metavar="N",
        help="random variations for each rule (default %(default)s)",
    )
    add(
        "--mishap-runs",
        type=int,
        default=14,
        metavar="N",
        help=f"runs with {MISHAPS} mishaps each (default %(default)s)",
    )
    add(
        "--machines",
        nargs="+",
        choices=MACHINES,
        default=MACHINES,
        metavar="NAME",
        help="the machines to run (default: all)",
    )
    add(
        "--first-seed",
        type=count_up_to(2**62),
        default=1,
        metavar="S",
        help="the first seed (default %(default)s)",
    )
    add_batch_arguments(parser, seeds=None)


def run(arguments: argparse.Namespace) -> int:
    """Make the missing runs, then print a row for each rule."""
    if arguments.list:
        found = constants()
        lines = (f"{name} = {value}" for name, value in found.items())
        print(strict_json(found) if arguments.json else "\n".join(lines))
        return 0
    rules = list(dict.fromkeys([AS_SHIPPED, *arguments.off]))
    for rule in rules[1:]:
        changes_of(rule)  # so that a mistake shows at once
    cases = _cases(arguments)
    store = open_store(arguments, "rules", 0, RuleOutcome)
    runs = {rule: [case.run_of(f"arslo {rule}") for case in cases] for rule in rules}
    complete(store, (each for rule in rules for each in runs[rule]), simulate, arguments)
    outcomes = {rule: [store.outcomes[each] for each in runs[rule]] for rule in rules}
    rows = [_row(rule, cases, outcomes[rule], outcomes[AS_SHIPPED]) for rule in rules]
    if arguments.json:
        print(strict_json({"runs": len(cases), "rules": rows}))
        return 0
    keys = [key for key in rows[0] if key != "breaks"]
    print_table(
        f"{len(cases)} runs with one rule off. Costs are divided by those with it on, as "
        "geometric means",
        [key.replace("_", " ") for key in keys],
        ([_cell(row[key]) for key in keys] for row in rows),
    )
    for row in rows:
        if row["breaks"]:
            print(f"With {row['off']} off, these broke: {row['breaks']}")
    return 0


def simulate(run: Run) -> RuleOutcome:
    """Make a run whose method names the rule to switch off."""
    case = MachineCase.of(run)
    rule = run.method.removeprefix("arslo ")
    with replaced({} if rule == AS_SHIPPED else changes_of(rule)):
        if case.varied:
            trial, found = varied_trial(case)
            costs = arslo_costs(trial)
            initial = found["initial"]
            late, whole = costs.late / initial.late, costs.whole / initial.whole
            return RuleOutcome(costs.broke is not None, late, whole)
        found_out = recovery.simulate(run)
    verdicts = [each for each in found_out.verdicts if each.kind != "none"]
    return RuleOutcome(
        any(each.broke for each in verdicts),
        gains_lost=sum(each.gain_lost for each in verdicts),
        unrecovered=sum(not each.recovered for each in verdicts),
        freezes_missed=sum(each.steps is None for each in found_out.freezes),
    )


def _cell(value: object) -> object:
    return figure(value) if isinstance(value, float) else value


def _cases(arguments: argparse.Namespace) -> list[MachineCase]:
    def dealt(machines: list[str], count: int) -> list[tuple[str, str, int]]:
        cells = [(machine, task) for machine in machines for task in TASKS]
        seeds = range(arguments.first_seed, arguments.first_seed + count)
        return [(*cells[seed % len(cells)], seed) for seed in seeds] if cells else []

    troubled = [machine for machine in arguments.machines if machine in TROUBLED]
    varied = dealt(arguments.machines, arguments.variations)
    return [MachineCase(*each, plant_options(each[0]).steps, varied=True) for each in varied] + [
        MachineCase(*each, MISHAPS) for each in dealt(troubled, arguments.mishap_runs)
    ]


def _row(
    rule: str, cases: list[MachineCase], own: list[RuleOutcome], shipped: list[RuleOutcome]
) -> dict[str, object]:
    pairs = list(zip(own, shipped, strict=True))

    def mean_ratio(key: str) -> float:
        ratios = np.array([getattr(off, key) / getattr(on, key) for off, on in pairs])
        ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
        return float(np.exp(np.log(ratios).mean())) if len(ratios) else math.nan

    breaks = [case for case, each in zip(cases, own, strict=True) if each.broke]
    return {
        "off": rule,
        "changed": sum(repr(off) != repr(on) for off, on in pairs),
        "broke": len(breaks),
        "late": mean_ratio("late"),
        "whole": mean_ratio("whole"),
        "gains_lost": sum(each.gains_lost for each in own),
        "unrecovered": sum(each.unrecovered for each in own),
        "freezes_missed": sum(each.freezes_missed for each in own),
        "breaks": ", ".join(
            f"{c.machine} {c.task} {c.seed}" + ("" if c.varied else " (mishaps)") for c in breaks
        ),
    }
