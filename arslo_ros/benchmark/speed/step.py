"""`arslo bench step`: the time of `Arslo.step` against plain NumPy, and memory in a long run.

`Arslo.step`, with limits on, and `np.clip(K @ x + F @ noise)` take turns on the same states, in
blocks of 1000 steps that hold no solve. The mean includes the bookkeeping that `step` does only now
and then. Resident memory is read, on Linux, after 10⁵ and 10⁶ steps. The exit status is 1 if a run
does not end in `learning`. An arm with a URDF is timed too, if Pinocchio and MuJoCo are installed.
"""

import argparse
import math
import mmap
import sys
import time
from collections.abc import Callable
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.benchmark.arms.catalog import own_arm
from arslo_ros.benchmark.arms.trial import trial_of
from arslo_ros.benchmark.batch import count_up_to
from arslo_ros.benchmark.output import print_table, strict_json
from arslo_ros.benchmark.problems import PosedPlant, named_problem
from arslo_ros.benchmark.speed.step_arm import CYCLE, TASKS, TimedArm
from arslo_ros.benchmark.speed.step_urdf_arm import ARM, ARM_BLOCK, UrdfArmLoop
from arslo_ros.errors import MissingExtraError, SettingsError
from arslo_ros.learning.events import Event

PLANT = "crazyflie_hover"  # 12 states and 4 inputs
LIMIT = 1e6  # checked at each step, and never reached
BLOCK = 1000
MOST_STEPS = 10**8
LEARNING_BLOCKS, TIMED_BLOCKS = 12, 8  # of the arm with a URDF: a minute of its job, then 40 s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench step`."""
    parser.add_argument(
        "--steps",
        type=count_up_to(MOST_STEPS),
        default=10**6,
        help="steps in each long run, of which a tenth is timed (default %(default)s)",
    )
    parser.add_argument(
        "--arm-memory",
        action="store_true",
        help="make a long run of the arm with a URDF too, which takes some minutes",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    """Measure, and print the ratios."""
    if arguments.steps < 100 * BLOCK:
        raise SettingsError(f"--steps: give at least {100 * BLOCK}, so that warm-up is long past")
    print(f"Running {arguments.steps:,} steps of {PLANT}, then of an arm ...", file=sys.stderr)
    with threadpool_limits(1):
        summary = measure(arguments.steps) | {"arm": measure_arm(arguments.steps)}
        try:
            summary["urdf_arm"] = measure_urdf_arm(arguments.steps if arguments.arm_memory else 0)
        except MissingExtraError as error:
            if arguments.arm_memory:
                raise
            print(f"The arm with a URDF is left out: {error}", file=sys.stderr)
    if arguments.json:
        print(strict_json(summary))
    else:
        _print(summary)
    # The arm with a URDF has its model long before its first gain.
    has_model = "urdf_arm" not in summary or summary["urdf_arm"]["has_model"]
    if {summary["phase"], summary["arm"]["phase"]} != {"learning"} or not has_model:
        print("A controller was not learning, so its times do not count.", file=sys.stderr)
        return 1
    return 0


def _parts(summary: dict[str, Any]) -> dict[str, Any]:
    parts = {PLANT: summary, "arm": summary["arm"], ARM: summary.get("urdf_arm")}
    return {name: part for name, part in parts.items() if part}


def _print(summary: dict[str, Any]) -> None:
    arm, steps = summary["arm"], summary["steps"]
    print_table(
        f"Microseconds per step between updates, on {PLANT} in the phase {summary['phase']}",
        ("", "Arslo.step", "clip(K @ x + F @ noise)", "ratio"),
        ((name, *row.values()) for name, row in summary["microseconds"].items()),
    )
    print_table(
        f"The same on an arm of {arm['states']} states and {arm['inputs']} inputs, "
        f"with a history of {arm['history']}, in the phase {arm['phase']}",
        ("", "", "Arslo", "plain NumPy", "ratio"),
        (
            (task, name, *row.values())
            for task, times in arm["microseconds"].items()
            for name, row in times.items()
        ),
    )
    print_table(
        "CPU seconds of an update on the arm, on one core",
        ("updates", "median", "longest"),
        [tuple(arm["update_seconds"].values())],
    )
    if learned := summary.get("urdf_arm"):
        print_table(
            f"Microseconds per step on {ARM}, which has a URDF, in the phase {learned['phase']}",
            ("", "Arslo", "rnea and a NumPy PD", "ratio"),
            ((name, *row.values()) for name, row in learned["microseconds"].items()),
        )
    print_table(
        "Resident memory in MB",
        ("", f"after {steps // 10:,} steps", f"after {steps:,}", "ratio"),
        (
            (name, memory["early_mb"], memory["late_mb"], f"{memory['ratio']:.3f}")
            for name, part in _parts(summary).items()
            if (memory := part["memory"])
        ),
    )


def measure(steps: int) -> dict[str, Any]:
    """Run the closed loop for `steps`, timing both laws on the same states in the second tenth."""
    loop = _Loop(named_problem(PLANT))
    blocks = steps // BLOCK
    for _ in range(blocks // 10):
        loop.advance(BLOCK)
    early = resident_megabytes()
    timings = [loop.timed_block() for _ in range(blocks // 10)]
    for _ in range(blocks - 2 * (blocks // 10)):
        loop.advance(BLOCK)
    late = resident_megabytes()
    return {
        "steps": loop.controller.steps,
        "phase": loop.controller.phase,
        "microseconds": _typical([timing for timing in timings if timing is not None]),
        "memory": {"early_mb": early, "late_mb": late, "ratio": late / early},
    }


def measure_arm(steps: int) -> dict[str, Any]:
    """Do the same on the arm, holding and following, and time each of its updates."""
    loop = TimedArm()
    cycles = steps // CYCLE
    for _ in range(cycles // 10):
        loop.advance()
    early = resident_megabytes()
    timings = [loop.timed_cycle() for _ in range(cycles // 10)]
    history = loop.controller.status()["history"]
    for _ in range(cycles - 2 * (cycles // 10)):
        loop.advance()
    late = resident_megabytes()
    controller = loop.controller
    updates = loop.update_seconds
    return {
        "states": controller.settings.n,
        "inputs": controller.settings.m,
        "history": history,
        "steps": controller.steps,
        "phase": controller.phase,
        "microseconds": {
            task: _typical([timing for done, timing in timings if done == task]) for task in TASKS
        },
        "update_seconds": {
            "count": len(updates),
            "median": np.median(updates),
            "longest": max(updates),
        },
        "memory": {"early_mb": early, "late_mb": late, "ratio": late / early},
    }


def measure_urdf_arm(long_run: int) -> dict[str, Any]:
    """Time the arm with a URDF once it has learned. Memory needs a `long_run` of steps."""
    blocks = max(long_run // ARM_BLOCK, LEARNING_BLOCKS + TIMED_BLOCKS)
    with trial_of(own_arm(ARM), seed=0, seconds=24.0) as trial:  # which sets its rest to 3 s
        loop = UrdfArmLoop(trial, blocks * ARM_BLOCK)
    timings = [loop.timed_block() for _ in range(blocks // 10)]
    early = resident_megabytes()
    timings += [loop.timed_block() for _ in range(blocks - blocks // 10)]
    late = resident_megabytes()
    return {
        "steps": loop.controller.steps,
        "phase": loop.controller.phase,
        "updates": loop.controller.updates,
        "has_model": loop.controller.updates > 0 and loop.controller.phase != "stopped",
        "microseconds": _typical(timings[LEARNING_BLOCKS:]),
        "memory": {"early_mb": early, "late_mb": late, "ratio": late / early} if long_run else None,
    }


def _typical(timings: list[Array]) -> dict[str, dict[str, float]]:
    """Take the median over blocks, which leaves out those that another process disturbed."""
    return {
        name: {"arslo": ours, "numpy": plain, "ratio": ours / plain}
        for name, (ours, plain) in zip(("median", "mean"), np.median(timings, axis=0), strict=True)
    }


class _Loop:
    """Arslo with its limits on, in closed loop with a linear problem."""

    def __init__(self, problem: PosedPlant) -> None:
        self._problem = problem
        self._rng = np.random.default_rng(1)
        self._x = np.zeros(len(problem.A))
        self._solves = 0
        limits: dict[str, Any] = {"input_limit": LIMIT, "state_limit": LIMIT}
        self.controller = Arslo(problem.K0, problem.Q, problem.R, on_event=self._count, **limits)

    def advance(self, steps: int, law: Callable[[Array], Array] | None = None) -> None:
        A = self._problem.A
        B = self._problem.B
        law = law or self.controller.step
        for w in self._rng.standard_normal((steps, len(A))):
            self._x = A.dot(self._x) + B.dot(law(self._x)) + w

    def timed_block(self) -> Array | None:
        """Return the median and the mean µs of both laws, or None if a solve fell in the block.

        The mean includes the work that `step` does only now and then. The plain law is given
        its noise ready-made.
        """
        K = self._problem.K0
        F = np.diag(self._problem.excitation)
        noises = cycle(list(self._rng.standard_normal((BLOCK, len(F)))))
        step = self.controller.step
        clock = time.perf_counter_ns
        solves = self._solves
        spent = []

        def both(x: Array) -> Array:
            noise = next(noises)
            before = clock()
            start = clock()
            u = step(x)
            middle = clock()
            np.clip(K @ x + F @ noise, -LIMIT, LIMIT)
            spent.append((middle - start, clock() - middle, start - before))
            return u

        self.advance(BLOCK, both)
        if self._solves != solves:
            return None
        nanoseconds = np.array(spent)
        microseconds = (nanoseconds[:, :2] - np.median(nanoseconds[:, 2])) / 1e3  # less the clock
        return np.array([np.median(microseconds, axis=0), microseconds.mean(axis=0)])

    def _count(self, event: Event) -> None:
        if event.kind in ("accepted", "refused", "failed"):
            self._solves += 1


def resident_megabytes(pid: int | str = "self") -> float:
    """Return the memory of a process. Only Linux tells: elsewhere it is not a number."""
    pages = Path(f"/proc/{pid}/statm")
    return int(pages.read_text().split()[1]) * mmap.PAGESIZE / 1e6 if pages.exists() else math.nan
