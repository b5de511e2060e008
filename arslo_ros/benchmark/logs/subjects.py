"""The plants that logs are taken from, and the verdict of each on a gain."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple, Protocol

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.machines.expert import expert_costs
from arslo_ros.benchmark.machines.runs import Case, make_trial, varied_trial
from arslo_ros.benchmark.machines.trial import Law
from arslo_ros.benchmark.problems import random_problem
from arslo_ros.lqr.history import history_of, pad_columns, with_history
from arslo_ros.lqr.riccati import average_cost, optimal_gain, spectral_radius
from arslo_ros.plants.judge import initial_law
from arslo_ros.plants.simulation import Simulation

__all__ = ["Subject", "Verdict", "subject_of"]

TRIAL_STEPS = 2000
NOISES = 2  # seeds of the disturbances in a trial; the expert is run once for each
KICK = slice(200, 210)  # the steps of a shove, so that friction cannot hide an unstable loop
STABLE_MACHINES = ("servo", "heaters", "tanks")  # with no feedback, they stay in range


class Verdict(NamedTuple):
    """How a gain did on the true plant. The costs are infinite where it is unstable."""

    over_expert: float
    over_k0: float


class Subject(Protocol):
    """A plant with an owner, who knows its costs, a rough gain and a safe excitation."""

    period: float
    joints: int
    is_stable: bool
    Q: Array
    R: Array
    K0: Array
    excitation: Array

    def record(self, K: Array, added: Array, seed: int) -> tuple[Array, Array] | None:
        """Return readings and commands under u = K x + `added`; None if a limit is exceeded."""

    def judge(self, K: Array) -> Verdict:
        """Close the true loop with `K`."""


def subject_of(name: str, seed: int, *, varied: bool) -> Subject:
    """Return a random linear plant for `linear`, or else the machine of that name."""
    if name == "linear":
        return _Linear(seed)
    return _Machine(name, seed, varied=True) if varied else _shipped(name, seed % NOISES)


@cache
def _shipped(name: str, seed: int) -> Subject:
    return _Machine(name, seed, varied=False)


class _Machine:
    def __init__(self, name: str, seed: int, *, varied: bool) -> None:
        case = Case(name, "hold", seed, TRIAL_STEPS, varied)
        self._trial = varied_trial(case)[0] if varied else make_trial(case)
        settings, plant = self._trial.settings, self._trial.simulation.plant
        self.period, self.joints = settings.period, len(plant.joints)
        self.is_stable = name in STABLE_MACHINES
        self.Q, self.R = np.array(settings.state_cost), np.array(settings.input_cost)
        self.K0, self.excitation = np.array(settings.initial_gain), np.array(settings.excitation)
        self._holding = plant.holding(np.array(settings.setpoint))

    def record(self, K: Array, added: Array, seed: int) -> tuple[Array, Array] | None:
        simulation, settings = self._trial.simulation, self._trial.settings
        machine = Simulation(simulation.name, seed=seed, **simulation.overrides)
        setpoint, (low, high) = np.array(settings.setpoint), settings.command_range()
        x, u = np.empty((len(added), settings.n)), self._holding + added
        for step in range(len(added)):
            x[step] = machine.measure()
            if (np.abs(x[step] - setpoint) > self._trial.limits).any():
                return None
            u[step] = np.minimum(np.maximum(u[step] + K.dot(x[step] - setpoint), low), high)
            machine.advance(u[step])
        return x, u

    def judge(self, K: Array) -> Verdict:
        cost, clipped = self._run(K)
        expert, k0 = self._yardsticks
        if clipped > 0.25 and cost > min(k0, 10 * expert):  # only the command's range bounds this
            cost = math.inf
        return Verdict(cost / min(expert, k0), cost / k0)

    @cached_property
    def _yardsticks(self) -> tuple[float, float]:
        return expert_costs(self._trial).late, self._run(self.K0)[0]

    def _run(self, K: Array) -> tuple[float, float]:
        """Return the late cost, and the share of late steps with a command at its limit."""
        gain = {"initial_gain": K.tolist(), "trim": self._holding.tolist()}
        settings, commands = self._trial.settings.model_copy(update=gain), []

        def make_law(machine: Simulation) -> Law:
            law: Callable[[Array], Array] = initial_law(machine, settings)

            def kicked(reading: Array) -> Array:
                commands.append(law(reading))
                return commands[-1] + self.excitation * (KICK.start <= machine.steps < KICK.stop)

            return kicked

        cost = self._trial.costs(make_law).late
        late, (low, high) = np.array(commands[-TRIAL_STEPS // 4 :]), settings.command_range()
        return cost, float(((late <= low) | (late >= high)).any(axis=1).mean())


class _Linear:
    """A plant of `random_problem`, with as much of a random delay as its K0 can bear."""

    period, joints = 0.02, 0

    def __init__(self, seed: int) -> None:
        plant = self._plant = random_problem(seed)
        self.Q, self.R, self.K0 = plant.Q, plant.R, plant.K0
        self.excitation = 3 * plant.excitation
        self.is_stable = spectral_radius(plant.A) < 0.999
        self._delay = int(np.random.default_rng(seed).choice([0, 0, 1, 2]))
        while not math.isfinite(self._cost(self.K0)):
            self._delay -= 1

    def record(self, K: Array, added: Array, seed: int) -> tuple[Array, Array] | None:
        plant, rng = self._plant, np.random.default_rng(seed)
        x = rng.standard_normal((len(added) + 1, len(plant.A))) * np.sqrt(plant.W.diagonal())
        u = np.vstack([np.zeros((self._delay, len(K))), added])
        for step in range(len(added)):
            u[step + self._delay] += K.dot(x[step])
            x[step + 1] += plant.A.dot(x[step]) + plant.B.dot(u[step])
        return x[:-1], u[self._delay :]

    def judge(self, K: Array) -> Verdict:
        A, B, Q, _ = self._with_history(self._delay)
        cost = self._cost(K)
        return Verdict(
            cost / self._cost(optimal_gain(A, B, Q, self.R)[0]), cost / self._cost(self.K0)
        )

    def _cost(self, K: Array) -> float:
        A, B, Q, W = self._with_history(max(history_of(K, len(self.Q)), self._delay))
        return average_cost(A, B, Q, self.R, pad_columns(K, len(A)), W)

    def _with_history(self, history: int) -> tuple[Array, Array, Array, Array]:
        A, B = with_history(self._plant.A, self._plant.B, history, self._delay)
        Q, W = (np.pad(M, (0, len(A) - len(M))) for M in (self.Q, self._plant.W))
        return A, B, Q, W
