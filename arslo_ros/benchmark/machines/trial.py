"""One machine with its task and its noise, and what a control law costs on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.plants.judge import initial_law, run, step_costs
from arslo_ros.plants.motion import holding_commands
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.model import Settings

__all__ = ["Costs", "Law", "MachineTestbed"]

BLOCK = 50  # steps between two looks at the limits

Law = Callable[[Array], Array]
"""From a reading to a command."""


@dataclass(frozen=True)
class Costs:
    """The mean cost of a step, on the true state. It is infinite in a run that broke."""

    late: float = math.inf
    """In the last quarter."""
    whole: float = math.inf
    broke: str | None = None
    """What happened, if the machine exceeded a `state_limit` or the controller stopped."""
    left_out: int = 0
    """The samples that the controller screened out. With no mishap, each is a false alarm."""
    false_stops: int = 0
    """How often it took a sensor to be stuck."""


class MachineTestbed:
    """Every law that is tried meets the same gusts, sensor noise and reference."""

    def __init__(self, simulation: Simulation, settings: Settings, steps: int) -> None:
        self.simulation = simulation
        self.settings = settings
        self.steps = steps
        self._offsets = simulation.motion.offsets(np.arange(steps))
        self.references = settings.setpoint + self._offsets
        self.limits = np.array([limit or math.inf for limit in settings.state_limit or [None]])

    def costs(
        self,
        make_law: Callable[[Simulation], Law],
        stopped: Callable[[], str | None] = lambda: None,
    ) -> Costs:
        """Run the law that `make_law` gives for a fresh machine, until the end or a break."""
        machine = self.simulation.again()
        law = make_law(machine)
        blocks = []
        for start in range(0, self.steps, BLOCK):
            blocks.append(run(machine, law, min(BLOCK, self.steps - start)))
            errors = np.abs(blocks[-1][0] - self.references[start : start + BLOCK])
            if broke := self._exceeded_limit(errors, start) or stopped():
                return Costs(broke=broke)
        states, commands = map(np.vstack, zip(*blocks, strict=True))
        costs = self.step_costs(states, commands)
        return Costs(late=float(costs[-self.steps // 4 :].mean()), whole=float(costs.mean()))

    def step_costs(self, states: Array, commands: Array) -> Array:
        """Return the cost of each of the first steps, given as a row a step."""
        holding = np.broadcast_to(self._holding, (self.steps, self.settings.m))[: len(states)]
        return step_costs(self.settings, holding, states - self._offsets[: len(states)], commands)

    def initial_costs(self) -> Costs:
        """Run K0 alone."""
        return self.costs(lambda machine: initial_law(machine, self.settings))

    @cached_property
    def _holding(self) -> Array:
        plant, motion = self.simulation.plant, self.simulation.motion
        setpoint = np.array(self.settings.setpoint)
        return holding_commands(plant, motion, setpoint, np.arange(self.steps))

    def _exceeded_limit(self, errors: Array, start: int) -> str | None:
        within = errors <= self.limits
        if within.all():
            return None
        row, state = np.argwhere(~within)[0]
        name = self.settings.state[state].partition(":")[2]
        return f"step {start + row}: {name} exceeded its limit"
