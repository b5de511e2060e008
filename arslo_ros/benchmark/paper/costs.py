"""`arslo bench constants`: how far the scaled tuning shrinks each constant, and what that buys.

Each variant moves one constant from the rule's value toward the paper's, or changes ρ̄. It is paired
with the rule's own run on the same plant and disturbances, and the intervals come from resampling
the pairs. Runs go in strides, as in `stretches`.

The factors are those of the last update, in the tuning's own units. κ₀'s is that of the deviation
of warm-up's last noise, against the paper's √2 σ max(1, ‖K0‖) in the plant's units, with σ² = ‖W‖.
"""

import argparse
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from arslo_ros.benchmark.batch import complete, open_store
from arslo_ros.benchmark.output import print_table, strict_json, with_interval
from arslo_ros.benchmark.paper.course import settings_of
from arslo_ros.benchmark.paper.stretches import StridedRun
from arslo_ros.benchmark.problems import named_problem
from arslo_ros.benchmark.regret.experiment import (
    add_experiment_arguments,
    checked_runs,
    chosen_plants,
    ratio_over_plants,
    values_of,
)
from arslo_ros.benchmark.regret.laws import stabilises
from arslo_ros.benchmark.regret.runs import DIVERGED, warmup_spread
from arslo_ros.benchmark.store import Run

RULE = "arslo_plus"
VARIANTS = (
    *("a_scale=0.5", "a_scale=3", "a_scale=10", "unscaled=a"),
    *("p_scale=0.1", "p_scale=10", "p_scale=100", "unscaled=p"),
    *("optimism=0", "optimism=4", "optimism=30", "unscaled=mu"),
    *("beta_scale=100", "unscaled=beta", "kappa0=3"),
    *("rho_bar=0", "rho_bar=4", "rho_bar=6", "algorithm=arslo"),
)
FACTORS = {
    "kappa0": "κ₀",
    "radius": "r^w",
    "ridge": "λ",
    "c_bar": "c̄",
    "p_bar": "p̄",
    "mu": "μ",
    "beta": "β",
}


@dataclass(frozen=True)
class Cost:
    """What one run measured. Its regret and its peak are infinite if it diverged."""

    regret: float
    peak_state: float
    warmup_steps: int | None
    updates: int
    destabilised: bool
    log10_factors: dict[str, float]
    """Empty if warm-up never ended."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench constants`."""
    add_experiment_arguments(parser, seeds=5, steps=10_000)
    parser.add_argument(
        "--variants",
        nargs="+",
        default=list(VARIANTS),
        metavar="OPTIONS",
        help="settings to compare with the scaled tuning's defaults (default: "
        f"{' '.join(VARIANTS)})",
    )


def run(arguments: argparse.Namespace) -> int:
    """Make the missing runs, and compare each variant with the rule."""
    plants = chosen_plants(arguments, with_delay=False)
    seeds = arguments.seeds
    steps = arguments.steps
    methods = {"the rule": RULE} | {variant: f"{RULE}:{variant}" for variant in arguments.variants}
    runs = {
        name: [run for plant in plants for run in checked_runs(plant, method, seeds, steps)]
        for name, method in methods.items()
    }
    store = open_store(arguments, "constants", steps, Cost)
    complete(store, (run for listed in runs.values() for run in listed), simulate, arguments)
    costs = {name: [store.outcomes[run] for run in listed] for name, listed in runs.items()}
    rule = costs["the rule"]
    summary = {
        "steps": steps,
        "runs": len(rule),
        "log10_factors": _spread_of_factors(rule),
        "variants": {name: _against(own, rule) for name, own in costs.items()},
    }
    if arguments.json:
        print(strict_json(summary))
    else:
        _print(summary)
    return 0


@np.errstate(all="ignore")
def simulate(run: Run) -> Cost:
    """Run a variant from x = 0, until its end or until it diverges."""
    problem = named_problem(run.plant)
    K_star, P_star = problem.optimum()
    Psi = problem.R + problem.B.T @ P_star @ problem.B
    bound = DIVERGED * warmup_spread(problem)
    strided = StridedRun(problem, settings_of(run))
    regret = peak = noise = 0.0
    done = judged = 0
    warmup_steps, destabilised = None, False
    for states, inputs, K, updates, warming, _ in strided.strides(run.steps, 0):
        if warming:
            noise = float(np.square(strided.noise_factor()).sum(axis=1).mean())
        elif warmup_steps is None:
            warmup_steps = done
        if updates > judged:
            judged = updates
            destabilised = destabilised or not stabilises(problem, K)
        largest = float(np.linalg.norm(states, axis=0).max())
        if not largest < bound:
            regret = peak = math.inf
            break
        excess = inputs - K_star @ states[:, :-1]
        regret += float(np.vdot(excess, Psi @ excess))
        peak = max(peak, largest)
        done = done + inputs.shape[1]
    factors = strided.status().get("log10_factors", {})
    if factors and noise:
        papers = (
            2 * np.linalg.norm(problem.W, 2) * np.maximum(1, np.linalg.norm(problem.K0, 2)) ** 2
        )
        factors["kappa0"] = math.log10(noise / papers) / 2
    return Cost(regret, peak, warmup_steps, judged, destabilised, factors)


def _spread_of_factors(costs: list[Cost]) -> dict[str, dict[str, float]]:
    spread = {}
    for name in FACTORS:
        if values := [cost.log10_factors[name] for cost in costs if name in cost.log10_factors]:
            spread[name] = {
                "value": float(np.median(values)),
                "low": min(values),
                "high": max(values),
            }
    return spread


def _against(own: list[Cost], rule: list[Cost]) -> dict[str, Any]:
    """The ratios leave out each pair with a run that diverged. Those are counted apart."""
    is_sound = np.isfinite(values_of(own, "regret") + values_of(rule, "regret"))
    row: dict[str, Any] = {}
    for field in ("regret", "peak_state"):
        ratios = values_of(own, field)[is_sound] / values_of(rule, field)[is_sound]
        row[field] = ratio_over_plants(ratios) if len(ratios) else None
    return row | {
        "warmup_steps": float(np.median(values_of(own, "warmup_steps"))),
        "updates": float(np.median(values_of(own, "updates"))),
        "left_warmup": sum(cost.warmup_steps is not None for cost in own),
        "destabilised": sum(cost.destabilised for cost in own),
        "diverged": sum(math.isinf(cost.regret) for cost in own),
    }


def _print(summary: dict[str, Any]) -> None:
    print_table(
        f"The scaled tuning's factors on the paper's constants, in {summary['runs']} runs",
        ("constant", "log₁₀ of the factor: median (least to most)"),
        ((FACTORS[name], with_interval(row)) for name, row in summary["log10_factors"].items()),
    )
    print_table(
        f"Divided by the scaled tuning's defaults, at step {summary['steps']:,}: geometric means "
        "(95% intervals)",
        (
            *("variant", "regret", "peak state", "median warm-up", "median updates"),
            *("left warm-up", "destabilised", "diverged"),
        ),
        (
            [name, *(with_interval(v) if isinstance(v, dict) else v for v in row.values())]
            for name, row in summary["variants"].items()
        ),
    )
