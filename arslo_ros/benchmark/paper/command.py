"""`arslo bench paper`: the paper's claims in long runs of each tuning, on one page."""

import argparse
from functools import partial
from itertools import chain
from typing import Any

from arslo_ros.benchmark.batch import MOST_SEEDS, complete, count_up_to, open_store
from arslo_ros.benchmark.output import print_table, strict_json, with_interval
from arslo_ros.benchmark.paper.cases import PaperCase, theory_cases, untold_cases
from arslo_ros.benchmark.paper.course import LongRun, simulate
from arslo_ros.benchmark.paper.figures import figures, mean_exponents
from arslo_ros.benchmark.paper.picture import TITLES, draw
from arslo_ros.benchmark.paper.scaling import problem_of
from arslo_ros.benchmark.problems import saved_name
from arslo_ros.benchmark.regret.experiment import add_experiment_arguments, chosen_plants
from arslo_ros.benchmark.runs import Run, log_times
from arslo_ros.errors import SettingsError

LEAST_STEPS = 1000
MOST_THEORY_STEPS = 10**10
FACTORS = {"a_scale": "factor on a", "p_scale": "on p̄"}
# Each table: the runs that it shows, and its columns.
TABLES = {
    "Regret, and its exponent over the last decade, where √t is 0.5": (
        "growth",
        FACTORS
        | {
            "over_floor": "over the floor",
            "exponent": "exponent",
            "increments": "of its increments",
            "warmup_share": "warm-up's share",
            "gain_share": "gain error's",
            "k0_over_floor": "K0 over the floor",
        },
    ),
    "The state, updates and stability": (
        "growth",
        {
            "state_over_bound": "worst state over its bound",
            "updates": "updates",
            "late_updates": "in the last decade",
            "stable_runs": "runs sequentially stable",
            "jump": "worst jump over γ*/2",
        },
    ),
    "What ρ̄ trades": (
        "tradeoff",
        FACTORS
        | {
            "over_floor": "regret over the floor",
            "peak_state": "peak state",
            "state_over_bound": "over its bound",
            "updates": "updates",
            "jump": "worst jump over γ*/2",
        },
    ),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench paper`."""
    add_experiment_arguments(parser, seeds=10, steps=10**6)
    add = parser.add_argument
    longest = count_up_to(MOST_THEORY_STEPS)
    add(
        "--theory-steps",
        type=longest,
        default=10**7,
        help="steps in each run of the theory tuning (default %(default)s)",
    )
    others = "how many seeds to run for settings other than the default ones (default 3)"
    add("--other-seeds", type=count_up_to(MOST_SEEDS), default=3, help=others)
    add("--first-seed", type=int, default=0, help="the seeds count up from this (default 0)")
    add(
        "--tunings",
        nargs="+",
        choices=TITLES,
        default=list(TITLES),
        help="the tunings to run (default: all)",
    )
    add(
        "--every-step",
        action="store_true",
        help="call the controller at every step, which is far slower",
    )


def run(arguments: argparse.Namespace) -> int:
    """Make the runs that are missing, then print the figures and draw them."""
    if min(arguments.steps, arguments.theory_steps) < LEAST_STEPS:
        raise SettingsError(f"--steps, --theory-steps: an exponent needs at least {LEAST_STEPS}")
    if not 0 <= arguments.first_seed < 2**62:
        raise SettingsError(f"--first-seed: give 0 to 2⁶² − 1, not {arguments.first_seed}")
    plants = chosen_plants(arguments, with_delay=False)
    for plant in plants:  # so that a mistake shows before the first run
        problem_of(plant)
    plans = {
        "theory": (theory_cases(plants), arguments.theory_steps),
        "scaled": (untold_cases(plants, is_scaled=True), arguments.steps),
        "practical": (untold_cases(plants, is_scaled=False), arguments.steps),
    }
    parts = {
        name: _part(name, *plan, arguments)
        for name, plan in plans.items()
        if name in arguments.tunings
    }
    plot = draw(parts, arguments.out / "paper.png")
    if arguments.json:
        given = {name: getattr(arguments, name) for name in ("first_seed", "every_step")}
        print(strict_json(given | {"plot": str(plot)} | parts))
        return 0
    for tuning, part in parts.items():
        print(f"{TITLES[tuning]}: runs of {part['steps']:,} steps (95% intervals)")
        for title, (kind, columns) in TABLES.items():
            _print(title, part[kind], columns)
        if "all_plants" in part:
            exponent, increments = map(with_interval, part["all_plants"].values())
            print(
                f"Over the plants, the mean exponent is {exponent}; of its increments, {increments}"
            )
    print(f"Plot: {plot}")
    return 0


def _part(
    tuning: str, cases: dict[str, list[PaperCase]], steps: int, arguments: argparse.Namespace
) -> dict[str, Any]:
    def is_default(kind: str, case: PaperCase) -> bool:
        return tuning != "theory" and kind == "growth" and case.rho_bar is not None

    def runs_of(kind: str, case: PaperCase) -> list[Run]:
        count = arguments.seeds if is_default(kind, case) else arguments.other_seeds
        plant = saved_name(case.plant)
        first = arguments.first_seed
        return [Run(plant, case.method, seed, steps) for seed in range(first, first + count)]

    name = f"paper_{tuning}" + "_every_step" * arguments.every_step
    store = open_store(arguments, name, steps, LongRun)
    runs = {(kind, case): runs_of(kind, case) for kind in cases for case in cases[kind]}
    seed_by_seed = sorted(chain(*runs.values()), key=lambda run: run.seed)
    complete(store, seed_by_seed, partial(simulate, every_step=arguments.every_step), arguments)
    courses = {key: [store.outcomes[run] for run in runs[key]] for key in runs}
    part: dict[str, Any] = {"steps": steps, "times": log_times(steps)}
    for kind, listed in cases.items():
        part[kind] = [figures(case, courses[kind, case], steps) for case in listed]
    if defaults := [courses[key] for key in courses if is_default(*key)]:
        part["all_plants"] = mean_exponents(defaults, steps)
    return part


def _print(title: str, rows: list[dict[str, Any]], columns: dict[str, str]) -> None:
    if not rows:
        return
    shown = [name for name in columns if rows[0][name] is not None]
    cells = ([row[name] for name in ("plant", "algorithm", "runs", *shown)] for row in rows)
    print_table(
        title,
        ("plant", "algorithm", "runs", *(columns[name] for name in shown)),
        (
            [with_interval(cell) if isinstance(cell, dict) else cell for cell in row]
            for row in cells
        ),
    )
