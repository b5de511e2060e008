"""`arslo bench claims`: the paper's claims, each tested on seeded runs of the theory tuning.

With the paper's own constants the loop would never update, so every experiment scales a and p̄.
That voids the theorems' guarantee: a claim that holds here is measured, not proved. These runs
are too short for regret to grow as √t, which `arslo bench paper` shows.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from rich.console import Console
from rich.progress import track

from arslo_ros.benchmark.batch import count_up_to
from arslo_ros.benchmark.output import print_table, strict_json
from arslo_ros.benchmark.paper.claims_runs import ClaimRatios, ClaimsExperiment, examine, simulate
from arslo_ros.plants.catalog import linear_plant

DELTA = 0.05  # the tuning's default
# √t up to the paper's logarithms: at these horizons √t log t has a local exponent of 0.6.
EXPONENTS = (0.4, 0.7)

_SCALAR = linear_plant("scalar")
_GENTLE = replace(
    _SCALAR, A=0.1 * _SCALAR.B, B=0.1 * _SCALAR.B, R=20 * _SCALAR.R, source="x⁺ = 0.1 (x + u) + w"
)
EXPERIMENTS = {
    "scalar, ARSLO": ClaimsExperiment(
        _SCALAR, {"algorithm": "arslo", "a_scale": 1e-8, "p_scale": 5e-5}, start_error=0.03
    ),
    "scalar, ARSLO⁺(2)": ClaimsExperiment(
        _SCALAR, {"rho_bar": 2, "a_scale": 3e-14, "p_scale": 5e-3}, start_error=0.03
    ),
    "laplacian, ARSLO⁺(6)": ClaimsExperiment(
        linear_plant("laplacian"),
        {"rho_bar": 6, "a_scale": 2.5e-16, "p_scale": 5e-7},
        start_error=0.01,
    ),
    "gentle, ARSLO": ClaimsExperiment(
        _GENTLE, {"algorithm": "arslo", "a_scale": 7e-8, "p_scale": 1e-4}
    ),
    "gentle, ARSLO⁺(6)": ClaimsExperiment(
        _GENTLE, {"rho_bar": 6, "a_scale": 2e-11, "p_scale": 1e-3}
    ),
}
# The rates of growth hold only once t is far past c̄ and κ_t has settled. With a small ϑ and a
# costly input, optimism is mild enough for a small c̄, and that takes only some 1e5 steps.
LONG = ("gentle, ARSLO", "gentle, ARSLO⁺(6)")


class ClaimVerdict(NamedTuple):
    """One claim, against the runs of one experiment."""

    claim: str
    measured: float
    allowed: str
    holds: bool


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench claims`."""
    for option, default, meaning in (
        ("--seeds", 20, "runs of each experiment"),
        ("--steps", 10_000, "steps in each run"),
        ("--long-seeds", 2, "runs of each experiment on the rates of growth"),
        ("--long-steps", 200_000, "steps in each of those runs"),
    ):
        parser.add_argument(
            option, type=count_up_to(10**7), default=default, help=f"{meaning} (default {default})"
        )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    """Print each verdict. The exit status is 1 if a claim fails."""
    results = [
        _result(name, arguments.seeds, arguments.steps, judge_guarantees) for name in EXPERIMENTS
    ] + [_result(name, arguments.long_seeds, arguments.long_steps, judge_growth) for name in LONG]
    holds = all(verdict["holds"] for result in results for verdict in result["verdicts"])
    if arguments.json:
        print(strict_json({"holds": holds, "experiments": results}))
    else:
        for result in results:
            _print(result)
    return 0 if holds else 1


def judge_guarantees(runs: Sequence[ClaimRatios | None]) -> list[ClaimVerdict]:
    """The claims that hold at any horizon. A run that never left warm-up is None."""
    done = [found for found in runs if found is not None]
    covered = [found for found in done if found.distance <= 1]
    share = len(covered) / len(runs)
    return [
        _judge_updating(runs),
        ClaimVerdict(
            "share of runs with Θ* in every ellipsoid", share, "≥ 1 − δ", share >= 1 - DELTA
        ),
        _at_most_one("relaxed value / J*, in those runs", [found.value for found in covered]),
        _at_most_one("κ / κ* of the gains", [found.kappa for found in done]),
        _at_most_one("γ* / γ of the gains", [found.gamma for found in done]),
        _at_most_one("‖x_t‖ / its bound", [found.state for found in done]),
        _at_most_one("regret / its decomposition", [found.regret for found in covered]),
    ]


def judge_growth(runs: Sequence[ClaimRatios | None]) -> list[ClaimVerdict]:
    """The claims about long runs."""
    done = [found for found in runs if found is not None]
    late = max((found.late_updates for found in done), default=np.nan)
    exponent = float(np.mean([found.exponent for found in done])) if done else np.nan
    low, high = EXPONENTS
    return [
        _judge_updating(runs),
        ClaimVerdict(
            "updates in the last decade / most that log t allows", late, "(0, 1]", 0 < late <= 1
        ),
        ClaimVerdict("exponent of λmin(V)", exponent, f"{low} to {high}", low <= exponent <= high),
    ]


def _judge_updating(runs: Sequence[ClaimRatios | None]) -> ClaimVerdict:
    fewest = min(found.updates if found and not found.withheld else 0 for found in runs)
    return ClaimVerdict("fewest gains in a run (0 if any was withheld)", fewest, "≥ 2", fewest >= 2)


def _at_most_one(claim: str, ratios: Sequence[float]) -> ClaimVerdict:
    worst = float(max(ratios, default=np.nan))
    return ClaimVerdict(claim, worst, "≤ 1", worst <= 1)


def _result(
    name: str,
    seeds: int,
    steps: int,
    judge: Callable[[list[ClaimRatios | None]], list[ClaimVerdict]],
) -> dict[str, Any]:
    experiment = EXPERIMENTS[name]
    progress = track(range(seeds), name, console=Console(stderr=True), transient=True)
    runs = [examine(simulate(experiment, seed, steps)) for seed in progress]
    return {
        "name": name,
        **experiment.options,
        "start_error": experiment.start_error,
        "seeds": seeds,
        "steps": steps,
        "verdicts": [verdict._asdict() for verdict in judge(runs)],
        "regret_exponent": _median([found.regret_exponent for found in runs if found]),
        "regret_over_k0": _median([found.over_k0 for found in runs if found]),
    }


def _median(values: Sequence[float]) -> float:
    return float(np.median(values)) if values else np.nan


def _print(result: dict[str, Any]) -> None:
    error = result["start_error"]
    start = "with warm-up" if error is None else f"from a Θ₀ that is {error:g} off"
    title = (
        f"{result['name']}, {start}: a × {result['a_scale']:g}, p̄ × {result['p_scale']:g}; "
        f"{result['seeds']} runs of {result['steps']:,} steps"
    )
    rows = [
        (verdict["claim"], verdict["measured"], verdict["allowed"], _word(verdict["holds"]))
        for verdict in result["verdicts"]
    ]
    rows += [
        ("regret's exponent over the last decade", result["regret_exponent"], "not judged", ""),
        ("regret after warm-up / K0's", result["regret_over_k0"], "not judged", ""),
    ]
    print_table(title, ("claim", "measured", "allowed", ""), rows)


def _word(holds: bool) -> str:
    return "holds" if holds else "FAILS"
