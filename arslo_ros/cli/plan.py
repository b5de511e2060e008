"""`arslo plan`: the paper's constants for a problem, and the warm-up that they ask for.

The warm-up is what the paper's analysis asks for (eq:novelCondn); no run could do with much under
1/ε² steps. For a configuration, κ comes from `initial_estimate`. Without one it is the least that
the costs allow, so the true warm-up is longer.
"""

import argparse
import math
from typing import Any

import numpy as np

from arslo_ros.benchmark.output import print_table, strict_json
from arslo_ros.benchmark.own_plants import is_plant_file, resolved_plant
from arslo_ros.benchmark.problems import OwnPlant
from arslo_ros.errors import ArsloError
from arslo_ros.learning.theory.solves import PaperSettings
from arslo_ros.lqr.riccati import optimal_gain
from arslo_ros.plants.catalog import LINEAR_PLANTS, linear_plant
from arslo_ros.settings.files import load_settings
from arslo_ros.settings.model import LearnerSettings
from arslo_ros.theory.bounds import log_state_scale, log_warmup_steps, regret_power
from arslo_ros.theory.constants import kappa_of, scientific, tune, unlog

# JSON key: column
COLUMNS = {
    "kappa_bar": "κ̄₁",
    "a": "a",
    "c_bar": "c̄",
    "lambda": "λ",
    "epsilon": "ε",
    "beta": "β",
    "warmup_steps": "warm-up steps",
    "state_bound": "X",
}
LEGEND = """\
Warm-up must find [A B] to within ε; its steps are those that the paper's analysis requires.
Afterwards ‖x_t‖ ≤ X √log(t/δ), and regret is O(‖P*‖ᵖ √(n²(n+m)³ t log⁴(t/δ))). Here x₁ = 0.
These are the constants of `tuning: theory`. `scaled` shrinks them, and the default uses none."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo plan`."""
    problem = parser.add_mutually_exclusive_group(required=True)
    problem.add_argument(
        "config",
        nargs="?",
        metavar="CONFIG",
        help="a configuration with noise_std and theta_bound, or a plant file",
    )
    problem.add_argument(
        "--plant", metavar="PLANT", help=f"a plant file, or one of {', '.join(LINEAR_PLANTS)}"
    )
    parser.add_argument(
        "--rho-bar", type=float, metavar="R", help="show ARSLO⁺ for this ρ̄ only, in [0, 8)"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    """Print the plan. Raises an ArsloError that names the quantity which is missing or wrong."""
    name = arguments.config if arguments.plant is None else arguments.plant
    is_config = arguments.plant is None and not is_plant_file(name)
    design, kappa, source = _from_config(name) if is_config else _from_plant(name)
    chosen = design.rho_bar if arguments.rho_bar is None else arguments.rho_bar
    shown = {chosen, *(range(8) if arguments.rho_bar is None else ())}
    variants = [None, *sorted(float(rho_bar) for rho_bar in shown if rho_bar is not None)]
    logarithms = {rho_bar: _logarithms(design, kappa, rho_bar) for rho_bar in variants}
    if arguments.json:
        rows = {rho_bar: _json_row(rho_bar, values) for rho_bar, values in logarithms.items()}
        given = vars(design.problem) | {"alpha0": design.alpha0, "kappa": kappa}
        print(
            strict_json(given | {"kappa_source": source, **rows[chosen], "rows": [*rows.values()]})
        )
    else:
        _print(design, kappa, source, logarithms)
    return 0


def _from_config(path: str) -> tuple[PaperSettings, float, str]:
    settings = load_settings(path)
    try:
        design = PaperSettings.of(settings)
        kappa = design.expected_kappa()
    except ArsloError as error:
        raise type(error)(f"{path}: {error}") from None
    if settings.initial_estimate is not None:
        return design, kappa, "from the Riccati solution of initial_estimate"
    return (
        design,
        kappa,
        "a lower bound from Q and R; initial_estimate gives the true value",
    )


def _from_plant(name: str) -> tuple[PaperSettings, float, str]:
    name = resolved_plant(name)
    plant = name.problem if isinstance(name, OwnPlant) else linear_plant(name)
    settings = {
        "tuning": "theory",
        "initial_gain": plant.K0,
        "state_cost": plant.Q,
        "input_cost": plant.R,
        "noise_std": math.sqrt(np.linalg.norm(plant.W, 2)),  # the paper's noise has one size
        "theta_bound": np.linalg.norm(np.hstack((plant.A, plant.B)), 2),
        "b_bound": np.linalg.norm(plant.B, 2),
    }
    design = PaperSettings.of(LearnerSettings.parse(settings, source=name))
    _, P = optimal_gain(plant.A, plant.B, plant.Q, plant.R)
    source = "from the plant's true P*"
    if isinstance(name, OwnPlant) and name.problem.delay:
        source += ", without its delay, since the paper has none"
    return design, kappa_of(P, design.alpha0), source


def _logarithms(design: PaperSettings, kappa: float, rho_bar: float | None) -> dict[str, float]:
    c = tune(design.problem, kappa, rho_bar, a_scale=design.settings.a_scale)
    constants = c.log_kappa_bar, c.log_a, c.log_c_bar, c.log_ridge, c.log_epsilon, c.log_beta
    bounds = log_warmup_steps(c), log_state_scale(design.problem, kappa, rho_bar)
    return dict(zip(COLUMNS, constants + bounds, strict=True))


def _json_row(rho_bar: float | None, logarithms: dict[str, float]) -> dict[str, Any]:
    """A value past the range of a float becomes null; "log10" always has it."""
    return {
        "algorithm": "arslo" if rho_bar is None else "arslo_plus",
        "rho_bar": rho_bar,
        **{name: unlog(value) or None for name, value in logarithms.items()},
        "regret_power": regret_power(rho_bar),
        "log10": {name: value / math.log(10) for name, value in logarithms.items()},
    }


def _print(
    design: PaperSettings,
    kappa: float,
    source: str,
    logarithms: dict[float | None, dict[str, float]],
) -> None:
    problem = design.problem
    print(
        f"n = {problem.n}, m = {problem.m}, σ = {problem.noise_std:.4g}, "
        f"ϑ = {problem.theta_bound:.4g}, ϑ_B = {problem.b_bound:.4g}, α₀ = {design.alpha0:.4g}, "
        f"δ = {problem.delta:g}\nκ₁ = {kappa:.6g}: {source}"
    )
    if design.settings.a_scale != 1:
        print(f"a is scaled by {design.settings.a_scale:g}, which voids the guarantee.")
    names = {rho: "ARSLO" if rho is None else f"ARSLO⁺({rho:g})" for rho in logarithms}
    keys = list(COLUMNS)
    rows = [[names[rho], *map(scientific, row.values())] for rho, row in logarithms.items()]
    split = keys.index("warmup_steps")  # two tables, so that each fits 80 columns
    headings = list(COLUMNS.values())
    print_table("\nConstants", ["", *headings[:split]], [row[: split + 1] for row in rows])
    promises = [
        [row[0], *row[split + 1 :], regret_power(rho)] for rho, row in zip(names, rows, strict=True)
    ]
    print_table("What they imply", ["", *headings[split:], "p"], promises)
    print(LEGEND)
