"""`arslo bench mishaps`: glitches, pushes, blocked joints, brakes and outages, after learning.

A mishap is left out if K0 alone does not survive it, or if the reference moves 90% of a limit away
from a blocked machine. It has recovered if, within 2 s of its end, half a second begins that
costs under 2.5 times the 2 s before it. Before each mishap all signals freeze, and then one that
moves or is noisy, each for a copy of the controller and its machine.
"""

import argparse
import itertools
from dataclasses import asdict, dataclass

import numpy as np

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.benchmark.batch import add_batch_arguments, complete, count_up_to, open_store
from arslo_ros.benchmark.machines.freezes import Freeze, Freezer
from arslo_ros.benchmark.machines.mishaps import KINDS, Mishap, run_with_mishaps, schedule, steps_of
from arslo_ros.benchmark.machines.ratios import Row
from arslo_ros.benchmark.machines.runs import TASKS, MachineCase, make_trial
from arslo_ros.benchmark.machines.trial import MachineTestbed
from arslo_ros.benchmark.output import print_table, strict_json
from arslo_ros.benchmark.store import Run
from arslo_ros.learning.events import Event
from arslo_ros.plants.judge import initial_law
from arslo_ros.plants.options import MACHINES, plant_options
from arslo_ros.plants.simulation import Simulation

RECOVERED = 2.5  # times the cost before
DEADLINE, SPAN, BEFORE = 2.0, 0.5, 2.0  # seconds: to recover, to judge by, and to compare with
COUNTS = ("met", "broke", "warmed_up", "gain_lost", "recovered")


@dataclass(frozen=True)
class MishapVerdict:
    """What became of one mishap."""

    kind: str
    start: int
    broke: bool
    warmed_up: bool
    gain_lost: bool
    """A validated gain was given up, or a new model begun."""
    recovered: bool


@dataclass(frozen=True)
class Recovery:
    """What one run measured."""

    verdicts: list[MishapVerdict]
    fatal: int
    """Mishaps that were left out, as K0 or any other controller does not survive them."""
    freezes: list[Freeze]


class _Initial:
    """K0 alone, which knows nothing of mishaps."""

    enabled, setpoint = True, None

    def __init__(self, trial: MachineTestbed, machine: Simulation) -> None:
        self.step = initial_law(machine, trial.settings)

    def interrupt(self) -> None:
        pass

    skip = interrupt


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench mishaps`."""
    add = parser.add_argument
    names = f"any of {', '.join(MACHINES)} (default: the first seven)"
    add("--machines", nargs="+", choices=MACHINES, default=MACHINES[:7], metavar="NAME", help=names)
    add(
        "--tasks",
        nargs="+",
        choices=TASKS,
        default=TASKS,
        help="hold the setpoint, or follow a moving reference (default: both)",
    )
    add(
        "--mishaps",
        type=count_up_to(1000),
        default=2 * len(KINDS),
        help="mishaps in each run (default %(default)s)",
    )
    add(
        "--first-seed",
        type=count_up_to(2**62),
        default=1,
        metavar="S",
        help="the first seed (default %(default)s)",
    )
    add_batch_arguments(parser, seeds=4)


def run(arguments: argparse.Namespace) -> int:
    """Make the missing runs, then print the counts by kind and by machine, and each break."""
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    grid = itertools.product(seeds, arguments.machines, arguments.tasks)
    cases = list(
        dict.fromkeys(MachineCase(name, task, seed, arguments.mishaps) for seed, name, task in grid)
    )
    store = open_store(arguments, "mishaps", 0, Recovery)
    complete(store, (case.run_of("arslo") for case in cases), simulate, arguments)
    found = [(case, store.outcomes[case.run_of("arslo")]) for case in cases]
    rows: list[Row] = [
        {"machine": case.machine, "task": case.task, "seed": case.seed, "met": True} | asdict(each)
        for case, outcome in found
        for each in outcome.verdicts
    ]
    real = [row for row in rows if row["kind"] != "none"]
    fatal = sum(outcome.fatal for _, outcome in found)
    freezes = [each for _, outcome in found for each in outcome.freezes]
    if arguments.json:
        totals = {key: sum(row[key] for row in real) for key in COUNTS}
        print(
            strict_json(
                {
                    "summary": totals | {"fatal_to_k0": fatal},
                    "mishaps": rows,
                    "freezes": [*map(asdict, freezes)],
                }
            )
        )
        return 0
    for key, names, among in (("kind", KINDS, rows), ("machine", arguments.machines, real)):
        groups = {name: [row for row in among if row[key] == name] for name in names}
        counts = (
            [name, *(sum(r[c] for r in group) for c in COUNTS)] for name, group in groups.items()
        )
        print_table(f"Mishaps by {key}", (key, *(c.replace("_", " ") for c in COUNTS)), counts)
    print(f"Mishaps run: {len(real)}. Left out, as K0 does not survive them: {fatal}.")
    for whole, name in ((True, "All signals"), (False, "One signal")):
        print(f"{name} froze: {_in_words([each for each in freezes if each.whole == whole])}")
    for row in (row for row in rows if row["broke"]):
        print("{machine} {task}, seed {seed}: broke after the {kind} at step {start}".format(**row))
    return 0


def _in_words(freezes: list[Freeze]) -> str:
    caught = [each.steps for each in freezes if each.steps is not None]
    soon = (
        f", after {np.median(caught):g} steps in the median and {max(caught)} at most"
        if caught
        else ""
    )
    return (
        f"{len(freezes)}. The safe command came: {len(caught)}{soon}. "
        f"The machine exceeded a limit first: {sum(each.broke for each in freezes)}."
    )


def simulate(run: Run) -> Recovery:
    """Learn for half of the machine's own run, then meet `run.steps` mishaps."""
    trial, mishaps, fatal = survivable(MachineCase.of(run))
    events: list[Event] = []
    controller = Arslo.from_settings(trial.settings, on_event=_Log(events))
    machine = trial.simulation.again()
    freezer = Freezer(trial, machine, controller, (each.start - 1 for each in mishaps))
    rows = run_with_mishaps(trial, machine, controller, mishaps, freezer)
    return Recovery(judge(trial, rows, mishaps, events, trial.steps), fatal, freezer.freezes)


class _Log:
    """Keeps the events, but for a stream's setpoints, and none of a copy of the controller."""

    def __init__(self, events: list[Event]) -> None:
        self._events = events

    def __call__(self, event: Event) -> None:
        if event.kind != "control":
            self._events.append(event)

    def __deepcopy__(self, _: object) -> "_Log":
        return _Log([])


def survivable(case: MachineCase) -> tuple[MachineTestbed, list[Mishap], int]:
    """Return a trial, those of its mishaps that K0 survives, and the count of the others."""
    own = plant_options(case.machine).steps
    nominal = Simulation(case.machine)
    drawn = list(itertools.islice(schedule(nominal, own // 2, case.seed), case.steps))
    steps = drawn[-1].end + steps_of(5, nominal.plant.period)
    trial = make_trial(case._replace(steps=steps), move_at=own // 5)
    # A machine with no brakes cannot be blocked.
    mishaps = [each for each in drawn if each.kind != "hold" or hasattr(nominal.plant, "brake")]
    count = len(mishaps)
    mishaps = [each for each in mishaps if not _is_left_behind(trial, each)]
    while True:
        machine = trial.simulation.again()
        lasted = len(run_with_mishaps(trial, machine, _Initial(trial, machine), mishaps))
        met = [each for each in mishaps if each.start < lasted]
        if lasted == steps or not met:
            return trial, mishaps, count - len(mishaps)
        mishaps.remove(met[-1])


def _is_left_behind(trial: MachineTestbed, mishap: Mishap) -> bool:
    """Say whether the reference leaves a blocked machine, whatever the controller."""
    way = trial.references[mishap.start : mishap.end + 1] - trial.references[mishap.start]
    return mishap.kind in ("hold", "brake", "stop") and bool((abs(way) > 0.9 * trial.limits).any())


def judge(
    trial: MachineTestbed, rows: Array, mishaps: list[Mishap], events: list[Event], last: int
) -> list[MishapVerdict]:
    """Give each mishap that was met the blame for all up to the next, or to step `last`."""
    deadline, span, before = (steps_of(t, trial.settings.period) for t in (DEADLINE, SPAN, BEFORE))
    costs = trial.step_costs(*np.hsplit(rows, [trial.settings.n]))
    means = np.convolve(costs, np.ones(span) / span, "valid")
    verdicts = []
    # The controller counts no steps in an outage.
    outages = [each.end - each.start if each.kind == "outage" else 0 for each in mishaps]
    lost = np.cumsum([0, *outages])
    ends = [each.start for each in mishaps[1:]] + [last]
    for i, (mishap, end) in enumerate(zip(mishaps, ends, strict=True)):
        if mishap.start >= len(rows):
            break
        later = [e for e in events if mishap.start - lost[i] <= e.step < end - lost[i + 1]]
        phases = {event.details.get("phase") for event in later}
        was_warm = any(
            e.details.get("phase") == "learning" for e in events if e.step < mishap.start
        )
        usual = costs[mishap.start - before : mishap.start].mean()
        verdict = MishapVerdict(
            mishap.kind,
            mishap.start,
            broke=len(rows) < end or "stopped" in phases,
            warmed_up=was_warm and "warmup" in phases,
            gain_lost=sum(map(_loses_gain, later)) > sum("is back" in e.reason for e in later),
            recovered=bool((means[mishap.end : mishap.end + deadline] < RECOVERED * usual).any()),
        )
        verdicts.append(verdict)
        if verdict.broke:
            break
    return verdicts


def _loses_gain(event: Event) -> bool:
    only_the_trial = "trial" in event.reason
    return event.kind == "changed" or (event.kind == "rolled_back" and not only_the_trial)
