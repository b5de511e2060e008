"""How soon a controller on a machine answers a stuck sensor with the safe command."""

from collections import deque
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.benchmark.machines.trial import MachineTestbed
from arslo_ros.control.monitors.stuck_sensor import FADED
from arslo_ros.plants.simulation import Simulation

__all__ = ["FREEZE_DEADLINE", "Freeze", "Freezer"]

FREEZE_DEADLINE = 50  # steps
LIVELY = 8  # steps in each of which a signal has changed, if it counts as moving or noisy


@dataclass(frozen=True)
class Freeze:
    """All signals froze, or one. `steps` passed before the safe command, if it came in time."""

    whole: bool
    steps: int | None
    broke: bool = False
    """The machine exceeded a `state_limit` first."""


class Freezer:
    """At some steps, freezes all signals and then one, each for a copy of the running loop."""

    def __init__(
        self, trial: MachineTestbed, machine: Simulation, controller: Arslo, steps: Iterable[int]
    ) -> None:
        self._trial = trial
        self._loop = (machine, controller)
        self._steps = set(steps)
        self._past: deque[Array] = deque(maxlen=LIVELY + 1)
        self._turn = machine.seed
        self.freezes: list[Freeze] = []

    def __call__(self, step: int, reading: Array) -> None:
        """Take the reading that the controller is about to be given."""
        self._past.append(reading.copy())
        if step not in self._steps:
            return
        # The tail of a filter on a joint at rest is neither motion nor noise.
        lively = np.flatnonzero((np.abs(np.diff(self._past, axis=0)) > FADED).all(axis=0))
        if len(lively):
            self._turn += 1
            for signals in (np.arange(len(reading)), lively[[self._turn % len(lively)]]):
                self.freezes.append(self._freeze(step, reading, signals))

    def _freeze(self, first: int, reading: Array, signals: Array) -> Freeze:
        (machine, controller) = deepcopy(self._loop)
        trial = self._trial
        whole = len(signals) == len(reading)
        broke = False
        stuck = reading[signals]
        for steps, reference in enumerate(trial.references[first : first + FREEZE_DEADLINE + 1]):
            broke |= not (np.abs(machine.plant.state - reference) <= trial.limits).all()
            if machine.motion.moves:
                controller.setpoint = reference
            command = controller.step(reading)
            if controller.status()["safe"] or controller.phase == "stopped":
                return Freeze(whole, steps, broke)
            machine.advance(command)
            measured = machine.measure()
            assert measured is not None
            reading = measured
            reading[signals] = stuck
        return Freeze(whole, None, broke)
