"""One run of Arslo on a simulated machine with its default settings, and what is measured of it.

Solves are inline, and there is no ROS. The cost of the last gain is exact for the true linearised
plant, with its delay and sensor noise, and J* is the LQG optimum. The cost paid in the last quarter
is measured too, against K0 on the same disturbances. An alarm is a fallback, or a `changed` event
before any change. A change is noticed at the first such event after it. Roll-backs are counted
apart.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.benchmark.regret.methods import parse_method
from arslo_ros.benchmark.store import Run
from arslo_ros.control.modes import Phase
from arslo_ros.learning.events import Event
from arslo_ros.plants import judge
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.model import Settings

BLOCK = 100  # steps between two looks at the phase: too few for a fallen pole to overflow


@dataclass(frozen=True)
class FieldCase:
    """A shipped plant with imperfections, or with a change halfway through the run."""

    plant: str
    imperfections: dict[str, Any] = field(default_factory=dict)
    change: dict[str, float] = field(default_factory=dict)
    seed_percent: int = 100
    length: int = 1
    """A factor on the steps."""


_NOISE = {"sensor_noise": (1e-3, 2e-3, 2e-2, 4e-2)}
CASES = {
    "delay1": FieldCase("cartpole", {"delay": 1}),
    "delay2": FieldCase("cartpole", {"delay": 2}),
    "noise": FieldCase("cartpole", _NOISE),
    "delay1_noise": FieldCase("cartpole", {"delay": 1, **_NOISE}),
    "delay2_noise": FieldCase("cartpole", {"delay": 2, **_NOISE}),
    "weak_motor": FieldCase("cartpole", change={"motor_strength": 0.7}, seed_percent=40, length=2),
    "arm_load": FieldCase("arm", change={"load": 0.5}, seed_percent=40, length=2),
    "cartpole_mujoco": FieldCase("cartpole_mujoco", seed_percent=40),
    "arm": FieldCase("arm", seed_percent=40),
    "steady": FieldCase("cartpole", seed_percent=2, length=100),
}


@dataclass(frozen=True)
class FieldOutcome:
    """What one run measured. Costs are for the true plant, with its delay and sensor noise."""

    passed_limit: bool
    """Whether the true state exceeded `state_limit`, or the controller stopped: costs are inf."""
    warmup_steps: int | None
    alarms: list[tuple[int, str]]
    """The step and reason of each fallback and each report of a change, before any true one."""
    noticed_after: int | None
    """The steps from the change to the first report of it."""
    rollbacks: int = 0
    """How often an earlier gain came back, in the whole run. Release 0.1.0 saved none."""
    cost_ratio: float = math.inf
    """J(K)/J* of the last gain, exactly."""
    over_k0: float = math.inf
    """J(K)/J(K0) of the last gain, exactly."""
    measured_over_k0: float = math.inf
    """The cost paid in the last quarter of the run, over K0's on the same disturbances."""
    measured_ratio: float = math.inf
    """1 + the regret a step in the last quarter over J*. It sees offsets and exploration too."""
    stale_ratio: float = math.inf
    """J(K)/J* of the gain in use halfway through, on the plant as it is at the end."""


def prepare(run: Run) -> tuple[Simulation, Settings]:
    """Build a run's plant and settings. Raises SettingsError or MissingExtraError."""
    case = CASES[run.plant]
    change = case.change and case.change | {"change_at": run.steps * case.length // 2}
    simulation = Simulation(case.plant, seed=run.seed, **case.imperfections, **change)
    return simulation, controller_settings(simulation, parse_method(run.method)[1], run.method)


def simulate_field(run: Run) -> FieldOutcome:
    """Run Arslo on the case `run.plant`."""
    simulation, settings = prepare(run)
    steps = run.steps * CASES[run.plant].length
    events: list[Event] = []
    controller = Arslo.from_settings(settings, on_event=events.append)
    first_half = _drive(simulation, controller, steps // 2)
    halfway_gain = np.array(controller.gain)
    warmup_steps = controller.warmup_steps
    states, commands = map(
        np.vstack, zip(*first_half, *_drive(simulation, controller, steps), strict=True)
    )
    change_at = simulation.options.change_at or steps + 1
    noticed = (e.step - change_at for e in events if e.kind == "changed" and e.step >= change_at)
    seen: dict[str, Any] = {
        "warmup_steps": warmup_steps or controller.warmup_steps,
        "alarms": [(e.step, e.reason) for e in events if _is_alarm(e) and e.step < change_at],
        "noticed_after": next(noticed, None),
        "rollbacks": sum(event.kind == "rolled_back" for event in events),
    }
    limits = [limit or math.inf for limit in settings.state_limit or [None]]
    if controller.phase == Phase.STOPPED or (abs(states - settings.setpoint) > limits).any():
        return FieldOutcome(passed_limit=True, **seen)
    truth = judge.Judge(simulation, settings)
    last = slice(steps * 3 // 4, None)
    with np.errstate(all="ignore"):  # a change can leave K0 unstable
        under_k0 = truth.step_costs(*judge.run_under_initial_gain(simulation, settings, steps))
        measured = truth.step_costs(states, commands)[last].mean() / under_k0[last].mean()
    cost_ratio = truth.cost_ratio(controller.gain)
    return FieldOutcome(
        passed_limit=False,
        **seen,
        cost_ratio=cost_ratio,
        over_k0=cost_ratio / truth.cost_ratio(np.array(settings.initial_gain)),
        measured_over_k0=float(measured),
        measured_ratio=1 + truth.step_regrets(states, commands)[last].mean() / truth.optimal_cost,
        stale_ratio=truth.cost_ratio(halfway_gain),
    )


def _is_alarm(event: Event) -> bool:
    return event.kind == "changed" or event.details.get("phase") == Phase.FALLBACK


def _drive(simulation: Simulation, controller: Arslo, until: int) -> list[tuple[Array, Array]]:
    """Return blocks of true states and commands, up to step `until` or the controller's stop."""
    blocks = []
    while simulation.steps < until and controller.phase != Phase.STOPPED:
        blocks.append(judge.run(simulation, controller.step, min(BLOCK, until - simulation.steps)))
    return blocks
