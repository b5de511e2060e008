"""What people and faults do to a running machine, and a loop that meets it as the node would."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.machines.trial import MachineTestbed
from arslo_ros.plants.simulation import Simulation

__all__ = ["KINDS", "Mishap", "Troubled", "run_with_mishaps", "schedule", "steps_of"]

# "none" is the control: how often the machine's own ups and downs would count as no recovery.
KINDS = ("glitch", "push", "hold", "brake", "stop", "outage", "none")
SLOW_STEPS = 25  # stand for a second on a slow machine
TIMEOUT = 5  # periods for which the last command outlives the states, as in the node
_STREAM = 0x6D697368


@dataclass(frozen=True)
class Mishap:
    """It lasts from step `start` to before `end`. `part` and `size` say where and how hard."""

    kind: str
    start: int
    end: int
    part: int
    size: float


class Troubled(Protocol):
    """A controller, as far as a mishap concerns it."""

    enabled: bool
    setpoint: Any

    def step(self, state: Array) -> Array:
        """Return the command."""

    def interrupt(self) -> None:
        """Note that the safe command went out."""

    def skip(self) -> None:
        """Note that a state was lost."""


def steps_of(seconds: float, period: float) -> int:
    """Return the steps that stand for a time."""
    return math.ceil(seconds * max(1 / period, SLOW_STEPS))


def schedule(simulation: Simulation, first: int, seed: int) -> Iterator[Mishap]:
    """Yield mishaps from step `first` on, each kind in turn, with 5 to 7 s between two."""
    random = np.random.default_rng([seed, _STREAM])
    period = simulation.plant.period
    start = first
    while True:
        for kind in random.permutation(KINDS).tolist():
            start += steps_of(random.uniform(0, 2), period)
            side = random.choice([-1, 1])
            part = int(random.integers(1 << 20))
            steps, size = {
                "glitch": (1, 10 ** random.uniform(-1, 2)),  # times the state's limit
                "push": (steps_of(random.uniform(0.2, 1), period), random.uniform(4, 12)),  # gusts
                "hold": (steps_of(random.uniform(0.5, 1), period), 0),
                "outage": (int(random.integers(2, 3 * TIMEOUT + 1)), 0),
                "none": (1, 0),
            }.get(kind, (steps_of(random.uniform(1, 4), period), 0))
            yield Mishap(kind, start, start + steps, part, side * size)
            start += steps + steps_of(5, period)


def run_with_mishaps(
    trial: MachineTestbed,
    machine: Simulation,
    driver: Troubled,
    mishaps: Sequence[Mishap],
    watch: Callable[[int, Array], None] = lambda *_: None,
) -> Array:
    """Return each step's true state and command, as a row, up to the first past a limit."""
    settings, command = trial.settings, machine.command
    during = {step: each for each in mishaps for step in range(each.start, each.end)}
    rows = np.empty((trial.steps, settings.n + settings.m))
    gusts = np.broadcast_to(machine.options.gust, machine.plant.pushes)
    for step, reference in enumerate(trial.references):
        reading = machine.measure()
        mishap = during.get(step)
        push = None
        assert reading is not None
        watch(step, reading)
        kind = mishap.kind if mishap else "none"
        driver.enabled = kind != "stop"
        if machine.motion.moves:
            driver.setpoint = reference
        if mishap and kind == "glitch":
            index = mishap.part % settings.n
            reading[index] += mishap.size * trial.limits[index]
        elif mishap and kind == "push":
            index = np.flatnonzero(gusts)[mishap.part % np.count_nonzero(gusts)]
            push = mishap.size * gusts * (np.arange(len(gusts)) == index)
        if not (mishap and kind == "outage"):
            command = driver.step(reading)
        elif step - mishap.start == TIMEOUT:
            command = np.array(settings.safe_command)
            driver.interrupt()
        else:
            driver.skip()
        rows[step] = np.concatenate((machine.plant.state, command))
        if not (np.abs(machine.plant.state - reference) <= trial.limits).all():
            return rows[: step + 1]
        machine.advance(_delivered(machine, command, mishap), push)
    return rows


def _delivered(machine: Simulation, command: Array, mishap: Mishap | None) -> Array:
    """Block one joint, or cut the power and brake them all. Heaters and pumps have no brakes."""
    kind = mishap.kind if mishap else "none"
    joints = range(machine.plant.pushes)
    is_off = kind in ("brake", "stop")
    if brake := getattr(machine.plant, "brake", None):
        if mishap and kind == "hold":
            brake([mishap.part % len(joints)])
        else:
            brake(list(joints) if is_off else [])
    return 0 * command if is_off else command
