"""`arslo bench latency`: from state published to command received, against a bare echo node.

The nodes take turns in short blocks, so that whatever else the machine does falls on all alike.
"""

import argparse
import json
import math
import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from unittest.mock import patch

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.benchmark.batch import count_up_to
from arslo_ros.benchmark.output import print_table, strict_json
from arslo_ros.benchmark.problems import PosedPlant, named_problem
from arslo_ros.benchmark.speed.step import resident_megabytes
from arslo_ros.launching.domain import private_domain
from arslo_ros.launching.processes import children
from arslo_ros.nodes.programs import command_line, require_ros

if TYPE_CHECKING:
    from arslo_ros.nodes.latency.probe import Probe

PLANT = "crazyflie_hover"  # 12 states and 4 inputs
PERIOD = 0.001
PAUSE = 0.002  # between timed states, so that each finds the node asleep
BLOCK = 500
LIMIT = 1e6  # checked at each step, and never reached
SETTLING_STEPS = 3000
# "solving" is a second controller, reset before each block so that it is solving most of the time.
NODES = ("echo", "controller", "solving")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench latency`."""
    for name, limit, default, meaning in (
        ("--samples", 10**6, 10_000, "how many states to time for each node"),
        ("--seconds", 3600, 60, "seconds that each node runs at 1 kHz"),
        ("--steps", 10**8, 10**6, "steps of the lockstep run that measures memory"),
    ):
        parser.add_argument(
            name, type=count_up_to(limit), default=default, help=f"{meaning} (default %(default)s)"
        )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    """Measure, and print the ratios."""
    require_ros()
    problem = named_problem(PLANT)
    with _running(problem, NODES) as (probes, _):
        _say(f"Timing {arguments.samples:,} states for each node")
        summary = {"latency": _latency(probes, arguments.samples)}
        _say(f"Running the echo and the controller at 1 kHz, {arguments.seconds} s each")
        summary["missed"] = _missed(probes, arguments.seconds)
    with _running(problem, ("controller",)) as (probes, pids):
        _say(f"Running a new controller for {arguments.steps:,} steps")
        summary["memory"] = _memory(probes["controller"], pids["controller"], arguments.steps)
    if arguments.json:
        print(strict_json(summary))
    else:
        _print(summary)
    return 0


def _latency(probes: dict[str, "Probe"], samples: int) -> dict[str, Any]:
    for _ in range(min(SETTLING_STEPS, samples)):
        probes["controller"].ask()
    timed: dict[str, dict[int, float]] = {name: {} for name in probes}
    for done in range(0, samples, BLOCK):
        for name, probe in probes.items():
            if name == "solving":
                probe.reset()
            for _ in range(min(BLOCK, samples - done)):
                time.sleep(PAUSE)
                step = probe.steps
                timed[name][step] = probe.ask()
    quiet, busy = timed["controller"], timed["solving"]
    for step in probes["controller"].solving_steps():
        quiet.pop(step, None)
    echo = _quantiles(list(timed["echo"].values()))
    idle = _quantiles(list(quiet.values()))
    solving = _quantiles([busy[step] for step in probes["solving"].solving_steps() if step in busy])
    return {
        "echo": echo,
        "without_solves": idle,
        "with_solves": solving,
        "median_ratio": idle["median_ms"] / echo["median_ms"],
        "p99_ratio": solving["p99_ms"] / idle["p99_ms"],
    }


def _quantiles(seconds: list[float]) -> dict[str, float]:
    median, p99 = np.quantile(seconds or [math.nan], [0.5, 0.99]) * 1e3
    return {"samples": len(seconds), "median_ms": median, "p99_ms": p99}


def _missed(probes: dict[str, "Probe"], seconds: int) -> dict[str, Any]:
    missed = {"echo": 0, "controller": 0}
    periods = round(1 / PERIOD)
    for _ in range(seconds):
        for name in missed:
            missed[name] += probes[name].run_freely(periods)
    excess = (missed["controller"] - missed["echo"]) / (seconds * periods)
    return {"periods": seconds * periods, **missed, "excess_percent": 100 * excess}


def _memory(probe: "Probe", pid: int, steps: int) -> dict[str, Any]:
    sizes = []
    for until in (steps // 10, steps):
        while probe.steps < until:
            probe.ask()
        sizes.append(resident_megabytes(pid))
    return {"steps": steps, "early_mb": sizes[0], "late_mb": sizes[1], "ratio": sizes[1] / sizes[0]}


@contextmanager
def _running(
    problem: PosedPlant, names: tuple[str, ...]
) -> Iterator[tuple[dict[str, "Probe"], dict[str, int]]]:
    """Start the nodes, each in its own namespace. Yield their probes and process ids."""
    from arslo_ros.nodes.latency.probe import (
        open_probe,
        state_signals,
    )  # only once ROS is known to be there

    n, m = problem.B.shape
    settings = {
        "period": PERIOD,
        "state": state_signals(n),
        "command": [f"command:data[{index}]" for index in range(m)],
        "initial_gain": problem.K0,
        "state_cost": problem.Q,
        "input_cost": problem.R,
        "input_limit": LIMIT,
        "state_limit": LIMIT,
        "state_timeout": 3600,  # each node waits while the others have their turn
    }
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="arslo_latency_")))
        variables = stack.enter_context(private_domain())
        stack.enter_context(patch.dict(os.environ, variables, ROS_LOG_DIR=str(folder)))
        (config := folder / "settings.yaml").write_text(strict_json(settings))
        commands = {}
        for name in names:
            program = "arslo_controller"
            parameter = f"config:={json.dumps(str(config))}"
            if name == "echo":
                program = "echo"
                parameter = f"inputs:={m}"
            remapping = f"__ns:=/{name}"
            commands[name] = [
                *command_line(program),
                "--ros-args",
                "-r",
                remapping,
                "-p",
                parameter,
            ]
        started = stack.enter_context(children(commands, folder))
        probes = {
            name: stack.enter_context(open_probe(name, _plant(problem), PERIOD)) for name in names
        }
        for probe in probes.values():
            probe.connect()
        yield probes, {name: child.pid for name, child in started.items()}


def _plant(problem: PosedPlant) -> Callable[[Any], Array]:
    random, state = np.random.default_rng(0), np.zeros(len(problem.A))
    spread = np.linalg.cholesky(problem.W)

    def advance(command: Any) -> Array:
        nonlocal state
        state = problem.A @ state + spread @ random.standard_normal(len(state))
        if command is not None:
            state += problem.B @ np.asarray(command)
        return state

    return advance


def _say(progress: str) -> None:
    print(f"{progress} ...", file=sys.stderr)


def _print(summary: dict[str, Any]) -> None:
    latency = summary["latency"]
    missed = summary["missed"]
    memory = summary["memory"]
    print_table(
        f"Milliseconds from state published to command received, on {PLANT}",
        ("", "samples", "median", "p99", "ratio"),
        [
            ("bare echo", *latency["echo"].values(), ""),
            (
                "controller",
                *latency["without_solves"].values(),
                f"{latency['median_ratio']:.2f}, of medians",
            ),
            (
                "controller, during solves",
                *latency["with_solves"].values(),
                f"{latency['p99_ratio']:.2f}, of p99s",
            ),
        ],
    )
    print_table(
        "Periods with no command, at 1 kHz",
        ("periods", "echo", "controller", "excess, %"),
        [list(missed.values())],
    )
    print_table(
        "The controller's resident memory in MB",
        (f"after {memory['steps'] // 10:,} steps", f"after {memory['steps']:,}", "ratio"),
        [(memory["early_mb"], memory["late_mb"], f"{memory['ratio']:.3f}")],
    )
