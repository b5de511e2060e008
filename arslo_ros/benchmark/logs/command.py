"""The options of `arslo bench logs`, and its tables."""

import argparse
import math
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np

from arslo_ros.benchmark.batch import add_batch_arguments, complete, open_store
from arslo_ros.benchmark.logs.runs import LogOutcome, analyse_log, run_of
from arslo_ros.benchmark.output import print_table, strict_json
from arslo_ros.errors import SettingsError
from arslo_ros.plants.options import MACHINES

Row = dict[str, Any]

SEVEN = ("belt", "servo", "balancer", "cartpole_friction", "crazyflie", "heaters", "panda")
DEFAULT_PLANTS = tuple(name for machine in SEVEN for name in (machine, "linear"))
DEFAULT_PLANTS += ("servoed",) * 4
_COLUMNS = {
    "logs": "logs",
    "excited": "excited",
    "with_gain": "of those, with a gain",
    "unexcited_with_gain": "others with one",
    "unstable": "unstable",
    "worse_than_k0": "over 1.1 K0",
    "median": "cost/expert",
    "plain_unstable": "plain: unstable",
    "plain_unsafe": "called unsafe",
    "plain_median": "cost/expert",
    "unstable_if_late": "either: unstable a period late",
    "tolerant": "excited, and K0 bears that",
    "tolerant_with_gain": "of those, with a gain",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench logs`."""
    add = parser.add_argument
    add(
        "--plants",
        nargs="+",
        choices=(*MACHINES, "linear", "servoed"),
        default=DEFAULT_PLANTS,
        metavar="NAME",
        help="machines, linear or servoed; the seeds are dealt out over them (default: all kinds)",
    )
    add("--varied", action="store_true", help="vary each machine's masses, friction and delay")
    add("--first-seed", type=int, default=0, metavar="S", help="each seed is one log")
    add_batch_arguments(parser, seeds=500)


def run(arguments: argparse.Namespace) -> int:
    """Analyse the logs that are missing, then print the tables and each unstable gain."""
    first, plants = arguments.first_seed, arguments.plants
    if not 0 <= first < 2**62:
        raise SettingsError(f"--first-seed: give 0 to 2⁶² − 1, not {first}")
    seeds = range(first, first + arguments.seeds)
    # In turns of two, so that each plant meets odd and even seeds.
    runs = [run_of(plants[s // 2 % len(plants)], s, varied=arguments.varied) for s in seeds]
    store = open_store(arguments, "logs", 0, LogOutcome)
    complete(store, runs, analyse_log, arguments)
    rows: list[Row] = [{"plant": r.plant, "seed": r.seed} | asdict(store.outcomes[r]) for r in runs]
    groups = {
        key: {
            value: summary_of([row for row in rows if row[key] == value])
            for value in sorted({row[key] for row in rows})
        }
        for key in ("plant", "signal", "loop", "flaw")
    }
    if machines := [row for row in rows if row["plant"] in MACHINES]:
        groups["plant"]["all machines"] = summary_of(machines)
    if arguments.json:
        print(strict_json({"summary": summary_of(rows), "by": groups, "logs": rows}, str))
        return 0
    for key, cells in (groups | {"all": {"all": summary_of(rows)}}).items():
        lines = ([name, *cell.values()] for name, cell in cells.items())
        print_table(f"Median costs on the true plant: {key}", ("", *_COLUMNS.values()), lines)
    for row in rows:
        if _is_unstable(row) or _plain_is_unstable(row) or not row["bears_delay"]:
            gain = "plain gain" if _plain_is_unstable(row) else "gain, a period late"
            gain = "gain" if _is_unstable(row) else gain
            print(
                "Unstable {}: {plant}, seed {seed}, {signal}, {loop} loop, {flaw}".format(
                    gain, **row
                )
            )
    return 0


def summary_of(rows: list[Row]) -> Row:
    """Count the outcomes. A plain gain counts as recommended unless it was called unsafe."""
    excited = [row for row in rows if row["signal"] != "none"]
    given = [row for row in rows if row["refusal"] is None]
    answered = [row for row in excited if row["refusal"] is None]
    figures = (
        len(rows),
        len(excited),
        len(answered),
        len(given) - len(answered),
        sum(map(_is_unstable, given)),
        sum(row["over_k0"] > 1.1 for row in given),
        _median(row["over_expert"] for row in answered),
        sum(map(_plain_is_unstable, given)),
        sum(not row["plain_is_safe"] for row in given),
        _median(row["plain_over_expert"] for row in answered),
        sum(not row["bears_delay"] for row in given),
        sum(row["k0_bears_delay"] for row in excited),
        sum(row["k0_bears_delay"] for row in answered),
    )
    return dict(zip(_COLUMNS, figures, strict=True))


def _is_unstable(row: Row) -> bool:
    return row["over_expert"] == math.inf


def _plain_is_unstable(row: Row) -> bool:
    return row["plain_is_safe"] and row["plain_over_expert"] == math.inf


def _median(values: Iterable[float]) -> float | None:
    costs = list(values)
    return float(np.median(costs)) if costs else None
