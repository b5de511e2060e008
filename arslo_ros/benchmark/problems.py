"""The linear problems of the regret experiments: shipped plants, random ones, and Dean et al.'s."""

import re
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError, SolveError
from arslo_ros.lqr.riccati import optimal_gain, spectral_radius
from arslo_ros.plants.catalog import LINEAR_PLANTS, linear_plant

REFERENCE = ("scalar", "laplacian", "large_transient", "uav", "boeing747", "cartpole")
RANDOM = tuple(f"random{index}" for index in range(100))
DEAN = "dean"


@dataclass(frozen=True, eq=False)
class Problem:
    """The plant x⁺ = Ax + Bu + w with w ~ N(0, W), its costs, and what a learner is given.

    K0 is for u = K x. `excitation` has one standard deviation per input. The first `priming`
    steps are played for every method alike and cost nothing; the state is then reset to zero.
    """

    A: Array
    B: Array
    Q: Array
    R: Array
    W: Array
    K0: Array
    excitation: Array
    priming: int = 0


@cache
def named_problem(name: str) -> Problem:
    """Return a shipped linear plant, `random<index>` or `dean`. Raise SettingsError otherwise."""
    if name in LINEAR_PLANTS:
        plant = linear_plant(name)
        unit_noise = np.ones(len(plant.R))
        return Problem(plant.A, plant.B, plant.Q, plant.R, plant.W, plant.K0, unit_noise)
    if match := re.fullmatch(r"random([0-9]{1,9})", name):
        return random_problem(int(match[1]))
    if name == DEAN:
        base = named_problem("laplacian")
        K0, _ = optimal_gain(base.A, base.B, 1e-3 * np.eye(3), base.R)
        return replace(base, K0=K0, priming=101)  # states, so 100 transitions
    known = ", ".join([*LINEAR_PLANTS, DEAN])
    raise SettingsError(f"unknown plant {name!r}: use one of {known}, or random0, random1, ...")


def random_problem(index: int) -> Problem:
    """Draw a stabilisable problem with 2 to 12 states and 1 to 4 inputs.

    By `index` modulo 4 it is stable, unstable, has integrators, or is one of these three and badly
    scaled. K0 is the LQR gain of a model that is 10% wrong, for 10 to 1000 times R.
    """
    rng = np.random.default_rng(index)
    n = int(rng.integers(2, 13))
    m = int(rng.integers(1, min(4, n) + 1))
    badly_scaled = index % 4 == 3
    kind = ("stable", "unstable", "integrators")[rng.integers(3) if badly_scaled else index % 4]
    while True:
        A, B = _random_dynamics(rng, n, m, kind), rng.standard_normal((n, m))
        decades = 2 if badly_scaled else 1
        Q, R = np.diag(_spread(rng, n, decades)), np.diag(_spread(rng, m, decades))
        W = np.diag(_spread(rng, n, 2 * (decades - 1)))
        model = [M * (1 + 0.1 * rng.standard_normal(M.shape)) for M in (A, B)]
        try:
            K0, _ = optimal_gain(model[0], model[1], Q, 10 ** rng.uniform(1, 3) * R)
        except SolveError:
            continue
        if spectral_radius(A + B @ K0) < 0.998:
            problem = Problem(A, B, Q, R, W, K0, np.ones(m))
            return _in_other_units(problem, rng) if badly_scaled else problem


def _random_dynamics(rng: np.random.Generator, n: int, m: int, kind: str) -> Array:
    radius = rng.uniform(1.0, 1.3) if kind == "unstable" else rng.uniform(0.5, 0.99)
    integrators = int(rng.integers(1, min(m + 1, n - 1) + 1)) if kind == "integrators" else 0
    # A chain of integrators, driven by the other states, has a repeated pole at exactly 1.
    A = np.eye(n) + 0.2 * np.triu(rng.standard_normal((n, n)), 1)
    block = rng.standard_normal((n - integrators, n - integrators))
    A[integrators:, integrators:] = block * radius / spectral_radius(block)
    return A


def _spread(rng: np.random.Generator, size: int, decades: float) -> Array:
    return 10 ** rng.uniform(-decades, decades, size)


def _in_other_units(problem: Problem, rng: np.random.Generator) -> Problem:
    """Give each state and input a unit of its own, between 0.01 and 100 times the old one."""
    x, u = _spread(rng, len(problem.Q), 2), _spread(rng, len(problem.R), 2)
    return Problem(
        A=problem.A * np.outer(x, 1 / x),
        B=problem.B * np.outer(x, 1 / u),
        Q=problem.Q / np.outer(x, x),
        R=problem.R / np.outer(u, u),
        W=problem.W * np.outer(x, x),
        K0=problem.K0 * np.outer(u, 1 / x),
        excitation=problem.excitation * u,
    )
