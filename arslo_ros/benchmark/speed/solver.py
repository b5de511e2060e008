"""`arslo bench solver`: the fast SDP solver, and a whole update, against cvxpy with Clarabel.

Both solvers get the same problems and no starting gain. The conic time is that of the dual, which
is quicker than the primal, with cvxpy's compilation, which every new estimate needs. Each time
is the least of its repeats, with one BLAS thread; each figure is the median over the problems.
"""

import argparse
import timeit
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

import numpy as np
from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from arslo_ros.arrays import Array
from arslo_ros.benchmark.batch import count_up_to
from arslo_ros.benchmark.output import print_table, strict_json
from arslo_ros.control.arslo import Arslo
from arslo_ros.learning.tuning import Outcome, Solve
from arslo_ros.lqr.conic import solve_dual
from arslo_ros.lqr.relaxed import solve_relaxed
from arslo_ros.lqr.riccati import optimal_gain, spectral_radius

SIZES = ((4, 1), (12, 4), (24, 8), (36, 12), (48, 16))
UPDATE_SIZE = (12, 4)
UPDATE_STEPS = 3000
PATIENCE = 1.0  # seconds; a solve that takes longer is timed once


class _Recorder:
    """An executor that solves at once, and keeps each solve that gave a gain."""

    def __init__(self) -> None:
        self.solves: list[Solve] = []

    def submit(self, solve: Solve, /) -> "Future[Outcome]":
        future: Future[Outcome] = Future()
        future.set_result(solve())
        if future.result().policy:
            self.solves.append(solve)
        return future


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench solver`."""
    parser.add_argument(
        "--problems",
        type=count_up_to(1000),
        default=9,
        help="random problems of each size up to 12 states (default 9); fewer of the larger",
    )
    parser.add_argument(
        "--max-states",
        type=count_up_to(48),
        default=48,
        help="from 12 to 48 (the default, where Clarabel needs minutes)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    """Measure, and print the tables."""
    sizes = [size for size in SIZES if size[0] <= max(arguments.max_states, UPDATE_SIZE[0])]
    with threadpool_limits(1):
        rows = [
            compare_solvers(n, m, max(1, min(arguments.problems, arguments.problems * 144 // n**2)))
            for n, m in track(sizes, "solving", console=Console(stderr=True), transient=True)
        ]
        update = time_updates(arguments.problems, rows[sizes.index(UPDATE_SIZE)]["conic_ms"])
    if arguments.json:
        print(strict_json({"sizes": rows, "update": update}))
        return 0
    columns = [name.replace("_", " ") for name in rows[0]]
    print_table("The relaxed SDP", columns, [list(row.values()) for row in rows])
    title = f"A whole practical update at n, m = {UPDATE_SIZE}, certificate included"
    print_table(title, [name.replace("_", " ") for name in update], [list(update.values())])
    return 0


def compare_solvers(n: int, m: int, problems: int) -> dict[str, Any]:
    """Time both solvers on random problems, and say how far apart their answers ever are."""
    times, value_errors, gain_errors, fallbacks = [], [], [], 0
    for seed in range(problems):
        data = _relaxed_problem(np.random.default_rng(seed), n, m)
        fast_time, fast = _timed(partial(solve_relaxed, *data), 50)
        conic_time, reference = _timed(partial(solve_dual, *data, "trace"), 3)
        times.append((fast_time, conic_time))
        value_errors.append(abs(fast.P.trace() / reference.P.trace() - 1))
        gain_errors.append(np.linalg.norm(fast.K - reference.K) / np.linalg.norm(reference.K))
        fallbacks += fast.solver != "fast"
    fast_times, conic_times = np.transpose(times)
    return {
        "n": n,
        "m": m,
        "problems": problems,
        "fast_ms": 1e3 * np.median(fast_times),
        "conic_ms": 1e3 * np.median(conic_times),
        "speedup": np.median(conic_times / fast_times),
        "least_speedup": np.min(conic_times / fast_times),
        "value_error": max(value_errors),
        "gain_error": max(gain_errors),
        "fallbacks": fallbacks,
    }


def time_updates(problems: int, conic_ms: float) -> dict[str, Any]:
    """Time every update that gave a gain, in runs with default settings, warm-up included."""
    n, m = UPDATE_SIZE
    recorder = _Recorder()
    for seed in range(problems):
        rng = np.random.default_rng(seed)
        A, B = _plant(rng, n, m)
        K0, _ = optimal_gain(A, B, np.eye(n), 1000 * np.eye(m))
        controller, x = Arslo(K0, 1.0, 1.0, executor=recorder, seed=1000 + seed), np.zeros(n)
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


def _plant(rng: np.random.Generator, n: int, m: int) -> tuple[Array, Array]:
    A = rng.standard_normal((n, n))
    return A * rng.uniform(0.8, 1.2) / spectral_radius(A), rng.standard_normal((n, m))


def _relaxed_problem(rng: np.random.Generator, n: int, m: int) -> tuple[Array, Array, Array, Array]:
    """A, B, C, U, with all the optimism that the paper's loosest condition allows: ‖P‖U ⪯ α₀/4."""
    A, B = _plant(rng, n, m)
    Z = rng.standard_normal((3 * (n + m), n + m))
    U = np.linalg.inv(Z.T @ Z)
    _, P = optimal_gain(A, B, np.eye(n), np.eye(m))
    return A, B, np.eye(n + m), U / (4 * np.linalg.norm(U, 2) * np.linalg.norm(P, 2))


def _timed(call: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The least time of the call, in seconds, and its result."""
    start = timeit.default_timer()
    result = call()
    first = timeit.default_timer() - start
    more = timeit.repeat(call, number=1, repeat=repeats - 1) if first < PATIENCE else []
    return min([first, *more]), result
