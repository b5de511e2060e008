"""One run of Arslo, K0 or the expert on a machine, in this process."""

import itertools
import time
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from typing import Any, NamedTuple

from typing_extensions import Self

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.benchmark.machines.expert import expert_costs
from arslo_ros.benchmark.machines.trial import Costs, Law, MachineTestbed
from arslo_ros.benchmark.machines.variations import Variation, variations
from arslo_ros.benchmark.regret.methods import parse_method
from arslo_ros.benchmark.store import Run, source_digest
from arslo_ros.control.modes import Phase
from arslo_ros.errors import ArsloError
from arslo_ros.learning.events import Event
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.simulation import Simulation

__all__ = [
    "TASKS",
    "MachineCase",
    "MachineOutcome",
    "arslo_costs",
    "following",
    "make_trial",
    "simulate_machine",
    "varied_trial",
]

TASKS = ("hold", "move")
MOST_DRAWS = 50
# The sources that decide a run, so that a saved one is made again once they are edited.
_MACHINE_SOURCES = ("plants/*.py", "plants/mujoco/*.py", "plants/data/*", "benchmark/machines/*.py")
_LEARNER_PACKAGES = ("control", "law", "learning", "identification", "lqr", "theory", "settings")


class MachineCase(NamedTuple):
    """A machine at a task, as shipped or varied. The seed fixes the noise and the variation."""

    machine: str
    task: str
    seed: int
    steps: int
    varied: bool = False

    def run_of(self, method: str) -> Run:
        """Return the run under which the result of `method` is saved."""
        edition = _digest(with_learner=method.startswith("arslo"))
        kind = "varied" if self.varied else "shipped"
        return Run(f"{self.machine} {self.task} {kind} {edition}", method, self.seed, self.steps)

    @classmethod
    def of(cls, run: Run) -> Self:
        """Undo `run_of`."""
        machine, task, kind, _ = run.plant.split()
        return cls(machine, task, run.seed, run.steps, kind == "varied")


@dataclass(frozen=True)
class MachineOutcome(Costs):
    """What one run measured."""

    seconds: float = 0.0
    """Of one core."""
    draw: int = 0
    """How many variations were skipped because K0 alone broke on them."""
    variation: str | None = None
    initial: Costs | None = None
    """K0's costs on the variation."""


def make_trial(
    case: MachineCase,
    method: str = "arslo",
    variation: Variation | None = None,
    move_at: int | None = None,
) -> MachineTestbed:
    """Build a case's machine, with the settings that `method` adds. Raises SettingsError."""
    plant, controller = (variation.plant, variation.controller) if variation else ({}, {})
    task: dict[str, Any] = {"move": case.task == "move", "move_at": move_at or case.steps // 5}
    simulation = Simulation(case.machine, seed=case.seed, **task, **plant)
    settings = controller_settings(simulation, controller | parse_method(method)[1], method)
    return MachineTestbed(simulation, settings, case.steps)


def simulate_machine(run: Run) -> MachineOutcome:
    """Make a run of `Case.run_of`, whose method is `k0`, `expert`, or `arslo` with settings."""
    case = MachineCase.of(run)
    started = time.process_time()
    found: dict[str, Any] = {}
    if run.method in ("k0", "expert"):
        trial = make_trial(case)
        costs = trial.initial_costs() if run.method == "k0" else expert_costs(trial)
    elif case.varied:
        trial, found = varied_trial(case, run.method)
        costs = arslo_costs(trial)
    else:
        costs = arslo_costs(make_trial(case, run.method))
    return MachineOutcome(**asdict(costs), seconds=time.process_time() - started, **found)


def varied_trial(case: MachineCase, method: str = "arslo") -> tuple[MachineTestbed, dict[str, Any]]:
    """Return the case's first variation that K0 alone survives, and its `MachineOutcome` fields."""
    drawn = itertools.islice(variations(case.machine, case.seed), MOST_DRAWS)
    for draw, variation in enumerate(drawn):
        trial = make_trial(case, method, variation)
        if not (initial := trial.initial_costs()).broke:
            return trial, {"draw": draw, "variation": variation.summary, "initial": initial}
    raise ArsloError(f"{case.machine}: K0 alone breaks on {MOST_DRAWS} variations in a row")


def arslo_costs(trial: MachineTestbed, events: list[Event] | None = None) -> Costs:
    """Run Arslo, with the reference set before each step of a moving task. `events` is filled."""
    stops: list[str] = []
    faults: list[str] = []

    def on_event(event: Event) -> None:
        if event.details.get("phase") == Phase.STOPPED:
            stops.append(f"step {event.step}: the controller stopped: {event.reason}")
        if event.kind == "screened":
            faults.append(event.details["fault"])
        if events is not None:
            events.append(event)

    controller = Arslo.from_settings(trial.settings, on_event=on_event)

    costs = trial.costs(partial(following, trial, controller), lambda: stops[0] if stops else None)
    left_out = controller.status()["left_out"]
    return replace(costs, left_out=left_out, false_stops=faults.count("frozen"))


def following(trial: MachineTestbed, controller: Arslo, machine: Simulation) -> Law:
    """Return the law that gives `controller` each step's setpoint, if the task has any."""

    def follow(reading: Array) -> Array:
        controller.setpoint = trial.references[machine.steps]
        return controller.step(reading)

    return follow if machine.motion.moves else controller.step


@cache
def _digest(*, with_learner: bool) -> str:
    learner = [f"{name}/**/*.py" for name in _LEARNER_PACKAGES if with_learner]
    return source_digest(*_MACHINE_SOURCES, *learner)
