"""The linear problems of the regret experiments: shipped, random, published, and the user's own.

A random plant has a normal B, unit disturbances and excitation, and diagonal costs between 0.1 and
10. A is normal, scaled to a spectral radius of 0.5 to 0.99 or 1 to 1.3, or has a stable part that
drives a chain of up to m + 1 integrators. A badly scaled plant has costs, disturbance variances and
units between 0.01 and 100. The draw is repeated until K0 gives a spectral radius under 0.998. On
many, K0 is already near the optimum, so they test safety more than speed of learning.
"""

import hashlib
import re
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.errors import SettingsError, SolveError
from arslo_ros.lqr.history import pad_columns, with_history
from arslo_ros.lqr.riccati import optimal_gain, spectral_radius
from arslo_ros.plants.catalog import LINEAR_PLANTS, detuned_gain, linear_plant

REFERENCE = ("scalar", "laplacian", "large_transient", "uav", "boeing747", "cartpole")
RANDOM = tuple(f"random{index}" for index in range(100))
DEAN = "dean"
# Those of MED-LQ's public code: github.com/riiswa/linquax at 92d0d97, linquax/environments.
MEDLQ_PLANTS = (
    *("boeing747", "uav", "laplacian", "large_transient"),
    *("not_controllable", "chained_integrator", "pendulum"),
)


class Realisation(NamedTuple):
    """A problem's matrices on the state [x, u₋₁, x₋₁, ...], which holds the commands under way."""

    A: Array
    B: Array
    Q: Array
    W: Array


@dataclass(frozen=True, eq=False)
class PosedPlant:
    """The plant x⁺ = Ax + Bu + w with w ~ N(0, W), its costs, and what a learner is given.

    K0 is for u = K x. `excitation` has one standard deviation per input. The first `priming`
    steps are run for every method alike and cost nothing; the state is then reset to zero.
    Their gain is K0, unless there is a `priming_gain`. A command acts `delay` steps late, of which
    no learner is told.
    """

    A: Array
    B: Array
    Q: Array
    R: Array
    W: Array
    K0: Array
    excitation: Array
    priming: int = 0
    priming_gain: Array | None = None
    delay: int = 0

    def realised(self, history: int = 0) -> Realisation:
        """Return the plant on a state with `history` past steps, or more if its delay needs it."""
        A, B = with_history(self.A, self.B, max(history, self.delay), self.delay)
        Q, W = (np.pad(M, (0, len(A) - len(M))) for M in (self.Q, self.W))
        return Realisation(A, B, Q, W)

    def optimum(self) -> tuple[Array, Array]:
        """Return K* and P*, on the state of `realised()`."""
        A, B, Q, _ = self.realised()
        return optimal_gain(A, B, Q, self.R)

    def first_loop(self) -> Array:
        """Return A + B K0, on the state of `realised()`."""
        A, B, _, _ = self.realised()
        return A + B @ pad_columns(self.K0, len(A))

    def noise_root(self) -> Array:
        """Return F with W = F Fᵀ."""
        try:
            return np.linalg.cholesky(self.W)
        except np.linalg.LinAlgError:  # some states have no noise of their own
            variances, axes = np.linalg.eigh(self.W)
            return axes * np.sqrt(variances.clip(0)) @ axes.T


class OwnPlant(str):
    """The name of a user's plant. It carries the problem to a worker, which needs no file."""

    problem: PosedPlant

    @classmethod
    def of(cls, name: str, problem: PosedPlant) -> "OwnPlant":
        """Return the name, with this problem."""
        plant = cls(name)
        plant.problem = problem
        return plant


def saved_name(plant: str) -> str:
    """Return the name under which runs are saved. An edit to a user's plant changes it."""
    if not isinstance(plant, OwnPlant):
        return plant
    numbers = repr([np.asarray(value).tolist() for value in vars(plant.problem).values()])
    digest = hashlib.sha256(numbers.encode()).hexdigest()[:12]
    return OwnPlant.of(f"{plant}#{digest}", plant.problem)


def named_problem(name: str) -> PosedPlant:
    """Return a shipped linear plant, `random<index>`, a protocol's, or that of an `OwnPlant`.

    Raises SettingsError for any other name.
    """
    return name.problem if isinstance(name, OwnPlant) else _shipped_problem(name)


@cache
def _shipped_problem(name: str) -> PosedPlant:
    if name in LINEAR_PLANTS:
        plant = linear_plant(name)
        unit_noise = np.ones(len(plant.R))
        return PosedPlant(plant.A, plant.B, plant.Q, plant.R, plant.W, plant.K0, unit_noise)
    if match := re.fullmatch(r"random([0-9]{1,9})", name):
        return random_problem(int(match[1]))
    if name == DEAN:
        base = named_problem("laplacian")
        K0, _ = optimal_gain(base.A, base.B, 1e-3 * np.eye(3), base.R)
        return replace(base, K0=K0, priming=101)  # states, so 100 transitions
    for short, informed in product(MEDLQ_PLANTS, (False, True)):
        if name == medlq_name(short, informed):
            return _medlq_problem(short, informed)
    known = ", ".join([*LINEAR_PLANTS, DEAN])
    raise SettingsError(
        f"unknown plant {name!r}: give a plant file, or one of {known}, or random0, random1, ..."
    )


def medlq_name(plant: str, informed: bool) -> str:
    """Name a problem of MED-LQ's protocol. If `informed`, its K0 is the optimal gain."""
    return f"medlq_{plant}_informed" if informed else f"medlq_{plant}"


def _medlq_problem(plant: str, informed: bool) -> PosedPlant:
    if plant == "pendulum":  # Euler steps of 0.1 s
        A = np.eye(4) + np.diag([0.1, 0.0981, 0.1], 1) + np.diag([0, 0, 2.1582], -1)
        B = np.array([[0], [0.1], [0], [0.2]])
        Q = np.diag([1.0, 1, 1, 0])
        R = np.eye(1)
    elif plant == "large_transient":  # milder than Dean et al.'s of that name
        A = np.eye(3) + 1.1 * np.eye(3, k=-1)
        B = np.eye(3)
        Q = np.eye(3)
        R = np.eye(3)
    else:
        shipped = linear_plant(plant)
        A = shipped.A
        B = shipped.B
        R = shipped.R
        Q = np.eye(3) if plant == "laplacian" else shipped.Q
    best, _ = optimal_gain(A, B, Q, R)
    K0 = best if informed else detuned_gain(A, B, Q, R)
    return PosedPlant(A, B, Q, R, np.eye(len(A)), K0, np.full(len(R), 2.0), 51, best)


def random_problem(index: int) -> PosedPlant:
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
        A = _random_dynamics(rng, n, m, kind)
        B = rng.standard_normal((n, m))
        decades = 2 if badly_scaled else 1
        Q, R = np.diag(_spread(rng, n, decades)), np.diag(_spread(rng, m, decades))
        W = np.diag(_spread(rng, n, 2 * (decades - 1)))
        model = [M * (1 + 0.1 * rng.standard_normal(M.shape)) for M in (A, B)]
        try:
            K0, _ = optimal_gain(model[0], model[1], Q, 10 ** rng.uniform(1, 3) * R)
        except SolveError:
            continue
        if spectral_radius(A + B @ K0) < 0.998:
            problem = PosedPlant(A, B, Q, R, W, K0, np.ones(m))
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


def _in_other_units(problem: PosedPlant, rng: np.random.Generator) -> PosedPlant:
    """Give each state and input a unit of its own, between 0.01 and 100 times the old one."""
    x, u = _spread(rng, len(problem.Q), 2), _spread(rng, len(problem.R), 2)
    return PosedPlant(
        A=problem.A * np.outer(x, 1 / x),
        B=problem.B * np.outer(x, 1 / u),
        Q=problem.Q / np.outer(x, x),
        R=problem.R / np.outer(u, u),
        W=problem.W * np.outer(x, x),
        K0=problem.K0 * np.outer(u, 1 / x),
        excitation=problem.excitation * u,
    )
