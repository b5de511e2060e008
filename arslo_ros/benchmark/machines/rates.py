"""`arslo bench rates`: the same machine at several rates.

Each machine follows its sines for its own length in seconds, with its delay of whole periods. A
rate at which K0 alone exceeds a limit is left out. A paused copy of the controller is then given
swings of one joint that grow by 15% a cycle, and the table has the largest share of a limit that
they reached before it said that something oscillates.
"""

import argparse
import itertools
import math
from copy import deepcopy
from dataclasses import asdict, dataclass

import numpy as np

from arslo_ros import Arslo, Event
from arslo_ros.benchmark.batch import add_batch_arguments, complete, count_up_to, open_store
from arslo_ros.benchmark.machines.runs import MachineCase, following, make_trial
from arslo_ros.benchmark.machines.variations import Variation
from arslo_ros.benchmark.output import figure, print_table, strict_json
from arslo_ros.benchmark.store import Run
from arslo_ros.plants.options import MACHINES, plant_options

NAMES = ("joint", *MACHINES)
FREQUENCIES = (1.0, 2.0, 3.0, 5.0)  # Hz
GROWTH = 1.15  # in a cycle
FIRST_SHARE = 0.002  # of a limit


@dataclass(frozen=True)
class RateOutcome:
    """What one run measured. All is None if K0 alone does not stabilise the machine."""

    broke: str | None = None
    late: float | None = None
    warmup_seconds: float | None = None
    swing: float | None = None
    """The largest share of a limit that a growing oscillation reached unnoticed."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench rates`."""
    add = parser.add_argument
    default = ("joint", "panda")
    add(
        "--machines",
        nargs="+",
        choices=NAMES,
        default=default,
        metavar="NAME",
        help="the machines to run (default: joint panda)",
    )
    add(
        "--rates",
        nargs="+",
        type=count_up_to(10_000),
        default=(50, 200, 1000),
        help="the control rates, in Hz",
    )
    add(
        "--first-seed",
        type=count_up_to(2**62),
        default=1,
        metavar="S",
        help="the first seed (default %(default)s)",
    )
    add_batch_arguments(parser, seeds=3)


def run(arguments: argparse.Namespace) -> int:
    """Make the missing runs, then print a row for each machine and rate."""
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    cells = {
        (name, rate): [MachineCase(name, "move", seed, rate).run_of("arslo") for seed in seeds]
        for name, rate in itertools.product(arguments.machines, arguments.rates)
    }
    store = open_store(arguments, "rates", 0, RateOutcome)
    complete(store, itertools.chain(*cells.values()), simulate, arguments)
    found = {cell: [store.outcomes[each] for each in runs] for cell, runs in cells.items()}
    if arguments.json:
        rows = [
            {"machine": name, "rate": rate, "seed": seed} | asdict(outcome)
            for (name, rate), outcomes in found.items()
            for seed, outcome in zip(seeds, outcomes, strict=True)
        ]
        print(strict_json({"runs": rows}))
        return 0
    print_table(
        "Medians over the seeds, and the worst swing",
        ("machine", "Hz", "runs", "broke", "late cost", "warm-up, s", "swing, of a limit"),
        ([*cell, *_columns(outcomes)] for cell, outcomes in found.items()),
    )
    return 0


def _columns(outcomes: list[RateOutcome]) -> list[object]:
    stable = [each for each in outcomes if each.late is not None]
    if not stable:
        return [0, 0, "K0 does not stabilise it", "", ""]
    late = np.median([each.late for each in stable if each.late is not None])
    warmup = np.median([each.warmup_seconds or math.inf for each in stable])
    swing = max(each.swing or math.inf for each in stable)
    broke = sum(each.broke is not None for each in stable)
    return [len(stable), broke, *(figure(float(value)) for value in (late, warmup, swing))]


def simulate(run: Run) -> RateOutcome:
    """Make a run whose `steps` are its rate."""
    case = MachineCase.of(run)
    period = 1 / run.steps
    options = plant_options(case.machine)
    steps = round(options.steps * (options.period or period) / period)
    trial = make_trial(case._replace(steps=steps), variation=Variation({"period": period}, {}, ""))
    if trial.initial_costs().broke:
        return RateOutcome()
    controller = Arslo.from_settings(trial.settings)
    costs = trial.costs(
        lambda machine: following(trial, controller, machine),
        lambda: "the controller stopped" if controller.phase == "stopped" else None,
    )
    warmup = controller.warmup_steps and controller.warmup_steps * period
    swing = max(_unnoticed_share(controller, frequency) for frequency in FREQUENCIES)
    return RateOutcome(costs.broke, costs.late, warmup, swing)


def _unnoticed_share(learned: Arslo, frequency: float) -> float:
    settings = learned.settings
    events = list[Event]()
    controller = Arslo.from_settings(settings, on_event=events.append)
    controller.restore(deepcopy(learned.checkpoint()))
    controller.freeze()
    rate = math.tau * frequency
    limit = np.array(settings.state_limit, dtype=float)
    joint = [0, *settings.velocities[:1]]
    size = (limit[joint] / [1.0, rate][: len(joint)]).min()  # of a swing that reaches a limit
    for step in itertools.count():
        time = step * settings.period
        share = FIRST_SHARE * GROWTH ** (frequency * time)
        if share > 1 or any("oscillates" in event.reason for event in events[-2:]):
            break
        state = np.array(settings.setpoint)
        swing = math.sin(rate * time), rate * math.cos(rate * time)
        state[joint] += share * size * np.array(swing[: len(joint)])
        controller.step(state)
    return share
