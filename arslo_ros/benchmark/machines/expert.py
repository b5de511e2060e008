"""The expert: LQR or LQI on the true rigid model, with three knobs set by trial on the machine.

That model has no dry friction, lag, delay or hidden motion. The expert knows the command that holds
the setpoint, and has no other feed-forward. The knobs were set once for each task, and the better
of the two tunings counts. `search_knobs` set those of the last four machines, on seed 1000.
"""

import itertools
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from arslo_ros.arrays import Array
from arslo_ros.benchmark.machines.trial import Costs, Law, MachineTestbed
from arslo_ros.lqr.riccati import optimal_gain
from arslo_ros.plants.simulation import Simulation

__all__ = ["EXPERTS", "Knobs", "expert_costs", "search_knobs", "tuned_costs"]


class Knobs(NamedTuple):
    """What an engineer turns when the gain for the real costs shakes the real machine."""

    effort: float
    """A factor on R."""
    damping: float
    """A factor on the weights of the velocities."""
    integral: float
    """A summed error weighs this squared times the error itself; 0 for plain LQR."""


class Expert(NamedTuple):
    """The states whose errors are summed, and the best knobs found for each task."""

    summed: tuple[int, ...]
    hold: Knobs
    move: Knobs


EXPERTS = {
    "belt": Expert((0,), Knobs(100, 3, 0), Knobs(1000, 0.01, 0.01)),
    "servo": Expert((0,), Knobs(30, 0.3, 0.1), Knobs(30, 0.01, 0.1)),
    "balancer": Expert((0,), Knobs(1, 0.01, 0.003), Knobs(1, 0.01, 0.01)),
    "cartpole_friction": Expert((0,), Knobs(3, 0.01, 0.01), Knobs(3, 0.3, 0.03)),
    "crazyflie": Expert((0, 1, 2, 3), Knobs(1000, 10, 0.003), Knobs(1000, 10, 0.003)),
    "heaters": Expert((0, 1), Knobs(1, 1, 0.03), Knobs(1, 1, 0.03)),
    "panda": Expert(tuple(range(7)), Knobs(0.1, 1, 0), Knobs(10, 0.1, 0.1)),
    "crane": Expert((0, 1), Knobs(30, 3, 0.01), Knobs(1000, 10, 0.1)),
    "flexible_arm": Expert((0, 1), Knobs(300, 3, 0.1), Knobs(1000, 10, 0.1)),
    "tanks": Expert((0, 2), Knobs(30, 1, 0.1), Knobs(10, 1, 0.1)),
    "rotary_pendulum": Expert((0,), Knobs(3, 0.01, 0), Knobs(100, 0.3, 0.1)),
}
_CANDIDATES = {
    "effort": (0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, 3000, 10_000),
    "damping": (0.01, 0.1, 0.3, 1, 3, 10, 30),
    "integral": (0, 0.003, 0.01, 0.03, 0.1, 0.3),
}


def expert_costs(trial: MachineTestbed) -> Costs:
    """Return the better, in the last quarter, of the machine's two tunings."""
    expert = EXPERTS[trial.simulation.name]
    tried = (tuned_costs(trial, knobs) for knobs in dict.fromkeys((expert.hold, expert.move)))
    return min(tried, key=lambda costs: costs.late)


def tuned_costs(trial: MachineTestbed, knobs: Knobs) -> Costs:
    """Run the expert with these knobs."""
    settings, plant = trial.settings, trial.simulation.plant
    summed = np.array(EXPERTS[trial.simulation.name].summed if knobs.integral else (), dtype=int)
    holding = plant.holding(np.array(settings.setpoint))
    K, K_sum = np.hsplit(_gain(trial, holding, summed, knobs), [settings.n])
    low, high = settings.command_range()
    K_step = K_sum @ np.eye(settings.n)[summed]

    def make_law(machine: Simulation) -> Law:
        offset = holding.copy()

        def law(reading: Array) -> Array:
            error = reading - trial.references[machine.steps]
            offset[:] += K_step.dot(error)
            return np.minimum(np.maximum(offset + K.dot(error), low), high)

        return law

    return trial.costs(make_law)


def search_knobs(trial: MachineTestbed) -> Knobs:
    """Return the knobs of least late cost: the best effort and integral, then a knob at a time."""
    found: dict[Knobs, float] = {}

    def late(knobs: Knobs) -> float:
        if knobs not in found:
            found[knobs] = tuned_costs(trial, knobs).late
        return found[knobs]

    coarse = itertools.product(_CANDIDATES["effort"][::2], [1], _CANDIDATES["integral"][::2])
    best = min(itertools.starmap(Knobs, coarse), key=late)
    last = None
    while best != last:
        last = best
        for name, values in _CANDIDATES.items():
            best = min([best, *(best._replace(**{name: value}) for value in values)], key=late)
    return best


def _gain(trial: MachineTestbed, holding: Array, summed: Array, knobs: Knobs) -> Array:
    """For u = K [error, summed errors]."""
    settings, plant = trial.settings, trial.simulation.plant
    model = plant.linearise(np.array(settings.setpoint), holding)
    n = settings.n
    weights = np.diag(settings.state_cost).copy()
    if plant.joints:
        weights[n // 2 :] *= knobs.damping
    A = block_diag(model.A, np.eye(len(summed)))
    A[n:, :n] = np.eye(n)[summed]
    B = np.vstack((model.B, np.zeros((len(summed), settings.m))))
    Q = np.diag(np.concatenate((weights, knobs.integral**2 * weights[summed])))
    return optimal_gain(A, B, Q, knobs.effort * np.array(settings.input_cost))[0]
