"""Many runs on all cores or on a Dask cluster, with a progress bar, saved as they come."""

import argparse
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor, as_completed
from contextlib import closing, contextmanager
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress
from threadpoolctl import threadpool_limits

from arslo_ros.benchmark.regret.own import with_their_code
from arslo_ros.benchmark.store import Run, Store
from arslo_ros.errors import ArsloError, MissingExtraError, SettingsError

T = TypeVar("T")

CONNECT_TIMEOUT = 10  # seconds
MOST_SEEDS = 100_000


def count_up_to(limit: int) -> Callable[[str], int]:
    """Return an argparse type for a whole number from 1 to `limit`, which may be written 1e4."""

    def count(text: str) -> int:
        number = float(text)
        if not (1 <= number <= limit and number.is_integer()):
            raise argparse.ArgumentTypeError(f"give a whole number from 1 to {limit}, not {text}")
        return int(number)

    return count


def add_batch_arguments(parser: argparse.ArgumentParser, *, seeds: int | None) -> None:
    """Add the options that every experiment on many seeds has; with None, all but --seeds."""
    add = parser.add_argument
    if seeds:
        add(
            "--seeds",
            type=count_up_to(MOST_SEEDS),
            default=seeds,
            help=f"how many seeds to run (default {seeds})",
        )
    add(
        "--out",
        type=Path,
        default=Path("arslo-results"),
        metavar="DIR",
        help="folder for results and plots; runs saved there are reused (default %(default)s)",
    )
    add(
        "--workers",
        type=count_up_to(1024),
        help="how many processes to use (default: one per core)",
    )
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add("--json", action="store_true", help="print one JSON object in place of the tables")


def open_store(arguments: argparse.Namespace, name: str, steps: int, kind: type[T]) -> Store[T]:
    """Open an experiment's results in the folder of `--out`, and say what was left out."""
    store = Store(arguments.out / f"{name}.jsonl", steps, kind)
    if store.ignored:
        print(
            f"{store.path}: left out {store.ignored} saved runs that are cut off, or from another "
            "version of the learner. Those that are needed are run again.",
            file=sys.stderr,
        )
    return store


def complete(
    store: Store[T], runs: Iterable[Run], simulate: Callable[[Run], T], options: argparse.Namespace
) -> None:
    """Make those of the runs that the store lacks, and add each as soon as it ends."""
    wanted = list(dict.fromkeys(runs))
    missing = [run for run in wanted if run not in store.outcomes]
    if not missing:
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    progress = Progress(*columns, console=Console(stderr=True), refresh_per_second=2)
    made = outcomes_of(simulate, missing, options.workers, options.scheduler)
    with progress, closing(made) as outcomes:
        bar = progress.add_task("runs", total=len(wanted), completed=len(wanted) - len(missing))
        for run, outcome in outcomes:
            store.add(run, outcome)
            progress.advance(bar)


def outcomes_of(
    simulate: Callable[[Run], T], runs: Sequence[Run], workers: int | None, scheduler: str | None
) -> Generator[tuple[Run, T], None, None]:
    """Yield each run with its outcome as it ends. With no `workers`, there is one a core."""
    workers = min(workers or _cores(), len(runs))
    if workers == 1 and not scheduler:
        yield from ((run, _on_one_thread(simulate, run)) for run in runs)
        return
    with _cluster(scheduler) if scheduler else _pool(workers) as executor:
        tasks: list[Callable[[], T]] = [partial(_on_one_thread, simulate, run) for run in runs]
        if scheduler:
            tasks = with_their_code(tasks, {run.method for run in runs})
        futures = {executor.submit(task): run for task, run in zip(tasks, runs, strict=True)}
        yield from ((futures[future], future.result()) for future in as_completed(futures))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@contextmanager
def _pool(workers: int) -> Iterator[Executor]:
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _end_with_parent)
    try:
        # The workers inherit this mask, so that Ctrl-C waits until they can end with no traceback.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        for _ in range(workers):
            pool.submit(int)  # any task starts a worker
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        yield pool
    except BrokenExecutor as error:
        raise ArsloError("a worker was killed. Give the same command again to go on.") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError as error:
        raise MissingExtraError("--scheduler needs Dask: pip install 'arslo_ros[dask]'") from error
    try:
        client = Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SettingsError(
            f"--scheduler: no Dask scheduler answers at {address!r} ({error}). "
            "Give the address that `dask scheduler` prints."
        ) from error
    with client:
        yield client.get_executor(pure=False)


def _on_one_thread(simulate: Callable[[Run], T], run: Run) -> T:
    _limit_blas()
    return simulate(run)


@cache
def _limit_blas() -> None:
    threadpool_limits(1)
