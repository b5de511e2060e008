"""The options of `arslo bench arms`, its grid of runs, and its tables."""

import argparse
import math
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from arslo_ros.benchmark.arms.catalog import ARMS, own_arm
from arslo_ros.benchmark.arms.product import PRODUCTS
from arslo_ros.benchmark.arms.ratios import RATIOS, Row, cells_of, rows_of, split_of, summaries_of
from arslo_ros.benchmark.arms.recorded import FROM_RECORDING, FROM_SHADOW
from arslo_ros.benchmark.arms.runs import METHODS, ArmCase, outcomes_of, tunings_of
from arslo_ros.benchmark.arms.spec import BenchArm, read_arm
from arslo_ros.benchmark.arms.variations import varied
from arslo_ros.benchmark.batch import add_batch_arguments, count_up_to
from arslo_ros.benchmark.output import figure, print_table, strict_json
from arslo_ros.errors import SettingsError
from arslo_ros.robot.dynamics import require_pinocchio
from arslo_ros.signals.paths import near

SECONDS = 120.0
SHORTEST = 8.0
LONGEST = 3600.0
MOST_VARIATIONS = 100_000
_COUNTS = {"broke": "broke", "worse_than_today": "worse", "chatters": "chatters"}
_OURS = (*PRODUCTS, FROM_RECORDING, FROM_SHADOW)
_HEADINGS = ("late/today", "path/today", "late/expert")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench arms`."""
    add = parser.add_argument
    add(
        "--arms",
        nargs="+",
        default=["all"],
        metavar="ARM",
        help=f"JSON files, each beside its URDF; any of {', '.join(ARMS)}; or all (the default)",
    )
    add(
        "--methods",
        nargs="+",
        choices=METHODS,
        metavar="METHOD",
        help=f"any of {', '.join(METHODS)}. Today's controller always runs (default: all)",
    )
    add(
        "--variations",
        type=count_up_to(MOST_VARIATIONS),
        metavar="N",
        help="in place of --seeds: N random variations, spread over the arms; only arslo runs on "
        "them",
    )
    add(
        "--first-seed",
        type=int,
        default=0,
        metavar="S",
        help="the first seed, or the first variation",
    )
    add(
        "--seconds",
        type=float,
        default=SECONDS,
        help="simulated seconds in each run (default %(default)g)",
    )
    add_batch_arguments(parser, seeds=2)
    add("--jobs", type=count_up_to(1024), dest="workers", help="the same as --workers")


def run(arguments: argparse.Namespace) -> int:
    """Make the missing runs, then print the tables and each run of Arslo that failed."""
    if not 0 <= arguments.first_seed < 2**61:
        raise SettingsError(f"--first-seed: give 0 to 2⁶¹ − 1, not {arguments.first_seed}")
    if not SHORTEST <= arguments.seconds <= LONGEST:
        raise SettingsError(
            f"--seconds: give {SHORTEST:g} to {LONGEST:g}, not {arguments.seconds:g}"
        )
    named = _arms(arguments.arms)
    require_pinocchio()
    arms = list(named.values())
    asked = arguments.methods or (["arslo"] if arguments.variations else METHODS)
    methods = [method for method in METHODS if method == "today" or method in asked]
    cases = _cases(arms, arguments)
    tunings = tunings_of(cases, methods, arguments)
    outcomes = outcomes_of(cases, methods, tunings, arguments)
    rows = [row for pair in zip(cases, outcomes, strict=True) for row in rows_of(*pair)]
    words = {arm.name: word for word, arm in named.items()}
    for row in rows:
        row["rerun"] = _rerun(row, words[row["arm"]], arguments)
    cells = cells_of(rows)
    summaries = summaries_of(rows, cells)
    split = split_of(cells, {arm.name: arm.spec.interface for arm in arms})
    if arguments.json:
        tuned = [{"arm": arm, "method": m, "parameters": p} for (arm, m), p in tunings.items()]
        result = {"summary": summaries, "split": split, "cells": cells, "tunings": tuned}
        print(strict_json(result | {"runs": rows}))
    else:
        _print_tables(cells, summaries, split)
        _print_predictions([row for row in rows if row["method"] == FROM_RECORDING])
        _print_failures(rows, summaries)
    return 0


def _arms(words: Sequence[str]) -> dict[str, BenchArm]:
    """Return each arm by the word that names it."""
    arms = {}
    for word in (name for given in words for name in (ARMS if given == "all" else [given])):
        if word not in ARMS and not word.endswith(".json"):
            raise SettingsError(
                f"--arms: there is no arm {word}{near(word, list(ARMS))}. Give a JSON file, all, "
                f"or any of {', '.join(ARMS)}."
            )
        arms[word] = own_arm(word) if word in ARMS else read_arm(Path(word).expanduser())
    names = [arm.name for arm in arms.values()]
    for name in names:
        if names.count(name) > 1:
            raise SettingsError(f"--arms: two are called {name}. Rename one of the files.")
    return arms


def _cases(arms: Sequence[BenchArm], arguments: argparse.Namespace) -> list[ArmCase]:
    first = arguments.first_seed
    if not arguments.variations:
        return [ArmCase(arm, first + index) for arm in arms for index in range(arguments.seeds)]
    cases = []
    for seed in range(first, first + arguments.variations):
        arm, variation = varied(arms[seed % len(arms)], seed)
        cases.append(ArmCase(arm, seed, variation))
    return cases


def _rerun(row: Row, arm: str, arguments: argparse.Namespace) -> str:
    words = f"arslo bench arms --arms {shlex.quote(arm)} --methods {row['method']} --first-seed"
    words += f" {row['seed']} {'--variations' if arguments.variations else '--seeds'} 1"
    return words if arguments.seconds == SECONDS else f"{words} --seconds {arguments.seconds:g}"


def _print_tables(cells: list[Row], summaries: Mapping[str, Row], split: Mapping[str, Row]) -> None:
    print_table(
        "True joint error: medians over the runs. Late is the last quarter, and path is the same "
        "with the constant delay removed",
        ("arm", "method", "runs", *_COUNTS.values(), "late, mrad", *_HEADINGS),
        ([c[key] for key in ("arm", "method", "runs", *_COUNTS, "late", *RATIOS)] for c in cells),
    )
    print_table(
        "Over the arms: geometric mean (worst). In the last two columns, under 1 means that arslo "
        "is better",
        ("method", "runs", *_COUNTS.values(), *_HEADINGS, "arslo/this, late", "arslo/this, path"),
        (
            [method, *(summary[key] for key in ("runs", *_COUNTS))]
            + [f"{figure(summary[r]['mean'])} ({figure(summary[r]['worst'])})" for r in RATIOS]
            + [summary["arslo_late_over_this"], summary["arslo_path_over_this"]]
            for method, summary in summaries.items()
        ),
    )
    if any(not math.isnan(factors["feedback"]) for factors in split.values()):
        print_table(
            "Where the improvement comes from: factors on today's path error",
            ("interface", "the learned feed-forward", "then ARSLO⁺'s feedback"),
            ((interface, *factors.values()) for interface, factors in split.items()),
        )


def _print_predictions(rows: list[Row]) -> None:
    rows = [row for row in rows if math.isfinite(row["tool_over_today"] * row["predicted"])]
    table = []
    for arm in dict.fromkeys(row["arm"] for row in rows):
        pairs = np.array([(r["predicted"], r["tool_over_today"]) for r in rows if r["arm"] == arm])
        misses = pairs[:, 1] / pairs[:, 0]
        table.append([arm, len(pairs), *np.median(pairs, axis=0), misses.min(), misses.max()])
    if table:
        print_table(
            "A law learned from a recording: its error at the tool in motion, divided by today's",
            ("arm", "laws", "predicted", "measured", "measured/predicted, least", "most"),
            table,
        )


def _print_failures(rows: list[Row], summaries: Mapping[str, Row]) -> None:
    for method in (method for method in _OURS if method in summaries):
        print(
            "{method}: {runs} runs. Broke where today's controller did not: "
            "{broke_where_today_did_not}. Worse than today: {worse_than_today}. "
            "Chatters: {chatters}.".format(method=method, **summaries[method])
        )
    for row in rows:
        if row["method"] in _OURS and not row["today_broke"] and (fault := _fault(row)):
            print(f"\n{row['arm']}, {row['method']}, seed {row['seed']}: {fault}")
            print("\n".join(f"  {row[key]}" for key in ("variation", "rerun") if row[key]))


def _fault(row: Row) -> str:
    if row["broke"]:
        return f"broke {row['broke']}"
    if row["worse_than_today"]:
        whole, peak = figure(row["whole_over_today"]), figure(row["peak_over_today"])
        return f"whole/today is {whole}, and peak/today {peak}"
    return f"chatters by {figure(row['chatter'])}% of a motor's limit" if row["chatters"] else ""
