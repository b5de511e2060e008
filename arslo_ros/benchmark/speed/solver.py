"""`arslo bench solver`: the fast SDP solver, and a whole update, against cvxpy with Clarabel.

The fast solver gets every problem, and no starting gain. Clarabel gets them in the order that is
worst for the fast solver, slowest first, until its time is up. The conic time is that of the dual,
which is quicker than the primal, with cvxpy's compilation, which every new estimate needs. Each
time is the least CPU time of its repeats, with one BLAS thread.
"""

import argparse
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from arslo_ros.benchmark.batch import count_up_to
from arslo_ros.benchmark.output import print_table, strict_json
from arslo_ros.benchmark.speed.sdp_problems import (
    HISTORIES,
    Data,
    history_problem,
    plain_problem,
    random_plant,
)
from arslo_ros.control.arslo import Arslo
from arslo_ros.errors import SolveError
from arslo_ros.learning.tuning import Solve, SolveOutcome
from arslo_ros.lqr import fast
from arslo_ros.lqr.conic import solve_dual
from arslo_ros.lqr.problem import Form
from arslo_ros.lqr.relaxed import solve_relaxed
from arslo_ros.lqr.riccati import optimal_gain

SIZES = ((4, 1), (12, 4), (24, 8), (36, 12), (48, 16))
UPDATE_SIZE = (12, 4)
UPDATE_RUNS = 3
UPDATE_STEPS = 3000
PATIENCE = 0.1  # seconds, after which a solve is not repeated
TABLES = {
    "sizes": "The trace form, with all the optimism that the paper allows",
    "spectral": "The spectral form of the same problems",
    "history": "The trace form with history, and 1 to 100 times that optimism",
}


class _Recorder:
    """An executor that solves at once, and keeps each solve that gave a gain."""

    def __init__(self) -> None:
        self.solves: list[Solve] = []

    def submit(self, solve: Solve, /) -> "Future[SolveOutcome]":
        future: Future[SolveOutcome] = Future()
        future.set_result(solve())
        if future.result().policy:
            self.solves.append(solve)
        return future


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench solver`."""
    parser.add_argument(
        "--problems",
        type=count_up_to(1000),
        default=20,
        help="random problems of each size (default %(default)s)",
    )
    parser.add_argument(
        "--first-seed",
        type=count_up_to(10**9),
        default=1000,
        help="the seed of the first problem (default %(default)s)",
    )
    parser.add_argument(
        "--max-states",
        type=count_up_to(48),
        default=48,
        help="the largest number of states, from 12 to 48 (the default, where Clarabel needs "
        "minutes)",
    )
    parser.add_argument(
        "--conic-seconds",
        type=count_up_to(10**6),
        default=15,
        help="at each size, Clarabel begins no problem after this long (default %(default)s)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    """Measure, and print the tables."""
    sizes = [size for size in SIZES if size[0] <= max(arguments.max_states, UPDATE_SIZE[0])]
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.problems)
    cases = [
        (name, n, m) for name in TABLES for n, m in sizes if name != "history" or n in HISTORIES
    ]
    tables: dict[str, list[dict[str, Any]]] = {name: [] for name in TABLES}
    with threadpool_limits(1):
        for name, n, m in track(cases, "solving", console=Console(stderr=True), transient=True):
            if name == "history":
                problems = [history_problem(seed, *HISTORIES[n]) for seed in seeds]
            else:
                problems = [plain_problem(seed, n, m) for seed in seeds]
            form: Form = "spectral" if name == "spectral" else "trace"
            # At the largest size Clarabel takes minutes, so only the first table asks it.
            seconds = arguments.conic_seconds if n < SIZES[-1][0] or name == "sizes" else 0
            tables[name].append(compare_solvers(problems, form, seconds))
        conic_ms = tables["sizes"][sizes.index(UPDATE_SIZE)]["conic_ms"]
        update = time_updates(min(arguments.problems, UPDATE_RUNS), conic_ms)
    if arguments.json:
        print(strict_json({**tables, "update": update}))
        return 0
    for name, rows in tables.items():
        # A column for each size, as there are more figures than a terminal's width holds.
        figures = [[key.replace("_", " "), *(row[key] for row in rows)] for key in rows[0]]
        print_table(TABLES[name], [str(entry) for entry in figures[0]], figures[1:])
    title = f"A whole practical update at n, m = {UPDATE_SIZE}, certificate included"
    print_table(title, [name.replace("_", " ") for name in update], [list(update.values())])
    return 0


def compare_solvers(problems: list[Data], form: Form, conic_seconds: float) -> dict[str, Any]:
    """Time both solvers, and say how far apart their answers ever are.

    Gains are compared where the optimum is a stabilising Riccati solution, and so is unique.
    """
    timed = [_timed(partial(solve_relaxed, *data, form=form), 50) for data in problems]
    fast_times = [seconds for seconds, _ in timed]
    unique = [_has_stabilising_optimum(data, form) for data in problems]
    conic_times: list[float] = []
    ratios = []
    value_errors = []
    gain_errors = []
    for index in np.argsort(fast_times)[::-1]:
        if sum(conic_times) >= conic_seconds:
            break
        answer = timed[index][1]
        (A, B, C, U) = problems[index]
        conic_time, reference = _timed(partial(solve_dual, A, B, C, U, form), 3)
        conic_times.append(conic_time)
        fast_time = _timed(partial(solve_relaxed, A, B, C, U, form=form), 50)[0]  # at the same load
        ratios.append(conic_time / fast_time)
        value_errors.append(abs(answer.P.trace() / reference.P.trace() - 1))
        if unique[index]:
            gain_errors.append(np.linalg.norm(answer.K - reference.K) / np.linalg.norm(reference.K))
    fallbacks = sum(answer.solver != "fast" for _, answer in timed)
    n, m = problems[0][1].shape
    return {
        "n": n,
        "m": m,
        "problems": len(problems),
        "answered": 1 - fallbacks / len(problems),
        "fallbacks": fallbacks,
        "stabilising": sum(unique),
        "fast_ms": 1e3 * np.median(fast_times),
        "slowest_ms": 1e3 * max(fast_times),
        "compared": len(ratios),
        "conic_ms": 1e3 * np.median(conic_times) if ratios else None,
        "speedup": np.median(ratios) if ratios else None,
        "least_speedup": min(ratios, default=None),
        "value_error": max(value_errors, default=None),
        "gain_error": max(gain_errors, default=None),
    }


def time_updates(problems: int, conic_ms: float) -> dict[str, Any]:
    """Time every update that gave a gain, in runs with default settings, warm-up included."""
    n, m = UPDATE_SIZE
    recorder = _Recorder()
    for seed in range(problems):
        rng = np.random.default_rng(seed)
        A, B = random_plant(rng, n, m)
        K0, _ = optimal_gain(A, B, np.eye(n), 1000 * np.eye(m))
        controller = Arslo(K0, 1.0, 1.0, executor=recorder, seed=1000 + seed)
        x = np.zeros(n)
        for noise in rng.standard_normal((UPDATE_STEPS, n)):
            x = A @ x + B @ controller.step(x) + noise
    times = [1e3 * _timed(solve, 3)[0] for solve in recorder.solves]
    return {
        "updates": len(times),
        "median_ms": np.median(times),
        "slowest_ms": max(times),
        "median_over_conic": np.median(times) / conic_ms,
        "slowest_over_conic": max(times) / conic_ms,
    }


def _has_stabilising_optimum(data: Data, form: Form) -> bool:
    try:
        fast.solve(*data, form, None)
    except SolveError:
        return False
    return True


def _timed(call: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The least CPU time of the call, in seconds, and its result."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < PATIENCE:
        start = time.process_time()
        result = call()
        times.append(time.process_time() - start)
    return min(times), result
