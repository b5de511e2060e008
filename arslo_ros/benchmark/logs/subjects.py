"""The plants that logs are taken from, and the verdict of each on a gain."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import Protocol

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.logs.servoed import ServoedJoint
from arslo_ros.benchmark.logs.verdict import LinearTruth, Verdict
from arslo_ros.benchmark.machines.expert import expert_costs
from arslo_ros.benchmark.machines.runs import MachineCase, make_trial, varied_trial
from arslo_ros.benchmark.machines.trial import Law
from arslo_ros.benchmark.problems import random_problem
from arslo_ros.lqr.riccati import spectral_radius
from arslo_ros.plants.judge import initial_law
from arslo_ros.plants.simulation import Simulation

__all__ = ["Subject", "subject_of"]

TRIAL_STEPS = 2000
NOISES = 2  # seeds of the disturbances in a trial; the expert is run once for each
KICK = slice(200, 210)  # the steps of a shove, so that friction cannot hide an unstable loop
STABLE_MACHINES = ("servo", "heaters", "tanks")  # with no feedback, they stay in range


class Subject(Protocol):
    """A plant with an owner, who knows its costs, a rough gain and a safe excitation."""

    period: float
    joints: int
    is_stable: bool
    follows_a_path: bool
    Q: Array
    R: Array
    K0: Array
    excitation: Array

    @property
    def k0_bears_delay(self) -> bool:
        """Whether `K0` is stable with one more period of delay."""

    def record(self, K: Array, added: Array, seed: int) -> tuple[Array, Array] | None:
        """Return readings and commands under u = K x + `added`; None if a limit is exceeded."""

    def judge(self, K: Array) -> Verdict:
        """Close the true loop with `K`."""


def subject_of(name: str, seed: int, *, varied: bool) -> Subject:
    """Return a random linear plant for `linear`, a random joint for `servoed`, or a machine."""
    if name == "servoed":
        return ServoedJoint(seed)
    if name == "linear":
        return _Linear(seed)
    return _Machine(name, seed, varied=True) if varied else _shipped(name, seed % NOISES)


@cache
def _shipped(name: str, seed: int) -> Subject:
    return _Machine(name, seed, varied=False)


class _Machine:
    follows_a_path = False

    def __init__(self, name: str, seed: int, *, varied: bool) -> None:
        case = MachineCase(name, "hold", seed, TRIAL_STEPS, varied)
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
        cost, (expert, k0) = self._cost(K, 0), self._yardsticks
        return Verdict(cost / min(expert, k0), cost / k0, math.isfinite(self._cost(K, 1)))

    @cached_property
    def k0_bears_delay(self) -> bool:
        return math.isfinite(self._cost(self.K0, 1))

    def _cost(self, K: Array, delay: int) -> float:
        (cost, clipped), (expert, k0) = self._run(K, delay), self._yardsticks
        only_its_range_bounds_it = clipped > 0.25 and cost > min(k0, 10 * expert)
        return math.inf if only_its_range_bounds_it else cost

    @cached_property
    def _yardsticks(self) -> tuple[float, float]:
        return expert_costs(self._trial).late, self._run(self.K0)[0]

    def _run(self, K: Array, delay: int = 0) -> tuple[float, float]:
        """Return the late cost, and the share of late steps with a command at its limit."""
        gain = {"initial_gain": K.tolist(), "trim": self._holding.tolist()}
        settings, commands = self._trial.settings.model_copy(update=gain), [self._holding] * delay

        def make_law(machine: Simulation) -> Law:
            law: Callable[[Array], Array] = initial_law(machine, settings)

            def kicked(reading: Array) -> Array:
                commands.append(law(reading))
                kick = self.excitation * (KICK.start <= machine.steps < KICK.stop)
                return commands[-1 - delay] + kick

            return kicked

        cost = self._trial.costs(make_law).late
        late, (low, high) = np.array(commands[-TRIAL_STEPS // 4 :]), settings.command_range()
        return cost, float(((late <= low) | (late >= high)).any(axis=1).mean())


class _Linear:
    """A plant of `random_problem`, with as much of a random delay as its K0 can bear."""

    period = 0.02
    joints = 0
    follows_a_path = False

    def __init__(self, seed: int) -> None:
        plant = self._plant = random_problem(seed)
        self.Q = plant.Q
        self.R = plant.R
        self.K0 = plant.K0
        self.excitation = 3 * plant.excitation
        self.is_stable = spectral_radius(plant.A) < 0.999
        delay = int(np.random.default_rng(seed).choice([0, 0, 1, 2]))
        self._truth = LinearTruth(plant.A, plant.B, plant.W, plant.Q, plant.R, delay)
        while not math.isfinite(self._truth.cost(self.K0)):
            self._truth = self._truth._replace(delay=self._truth.delay - 1)
        self.k0_bears_delay = self.judge(self.K0).bears_delay

    def record(self, K: Array, added: Array, seed: int) -> tuple[Array, Array] | None:
        plant = self._plant
        delay = self._truth.delay
        rng = np.random.default_rng(seed)
        x = rng.standard_normal((len(added) + 1, len(plant.A))) * np.sqrt(plant.W.diagonal())
        u = np.vstack([np.zeros((delay, len(K))), added])
        for step in range(len(added)):
            u[step + delay] += K.dot(x[step])
            x[step + 1] += plant.A.dot(x[step]) + plant.B.dot(u[step])
        return x[:-1], u[delay:]

    def judge(self, K: Array) -> Verdict:
        return self._truth.verdict(K, self.K0)
