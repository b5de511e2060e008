"""A process for slow work, so that no solve and no disk can delay a command.

A thread would hold the GIL, and a fork hangs under DDS. concurrent.futures' process pool can
neither end a stuck worker nor outlive a killed one.

The controller has one for solves, which is replaced if it is stuck for 10 s, and one for
checkpoints. On Linux both end with the node, however it ends.
"""

import contextlib
import ctypes
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any

from arslo_ros.errors import SolveError

__all__ = ["Worker"]

_NICENESS = 10
_SESSION_NICENESS = 5  # milder: a whole session of other programs must not starve the solves
_WARM_UP_TIMEOUT = 120.0
_CHECK_PERIOD = 0.5  # seconds between looks at an idle process, and between restarts
_PR_SET_PDEATHSIG = 1
# Does what `-P -m` does from Python 3.11 on: it imports nothing from the user's folder.
_RUN_MODULE = (
    "import sys; sys.path[:] = filter(None, sys.path); import runpy; "
    "runpy.run_module(sys.argv.pop(1), run_name='__main__', alter_sys=True)"
)

Job = tuple[Callable[[], Any], Future[Any]]


class Worker:
    """Runs picklable functions, one at a time, in a low-priority process of its own.

    Each new process first calls `warm_up`, if there is one. A process that
    dies, or is silent for `timeout` seconds, fails its job with a SolveError and is replaced. Each
    timeout doubles the next, so that a problem that is merely large gets solved in the end.
    """

    def __init__(self, warm_up: Callable[[], object] | None = None, timeout: float = 10.0) -> None:
        self.restarts = 0
        self.started: Future[None] = Future()  # done once the first process is warm, or has failed
        self._warm_up = warm_up
        self._timeout = timeout
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._closed = threading.Event()
        self._process: subprocess.Popen[bytes] | None = None
        self._thread = threading.Thread(target=self._supervise, name="worker", daemon=True)
        self._thread.start()

    def submit(self, function: Callable[[], Any]) -> Future[Any]:
        """Queue a job. This never waits."""
        future: Future[Any] = Future()
        self._jobs.put((function, future))
        return future

    def close(self) -> None:
        """End the process, whatever it is doing."""
        self._closed.set()
        self._jobs.put(None)
        while self._thread.is_alive():  # again, in case a new process was just being started
            if self._process:
                self._process.kill()
            self._thread.join(0.05)

    def _supervise(self) -> None:
        while not self._closed.is_set():
            try:
                self._run_process()
            except (EOFError, OSError) as error:
                if not self.started.done():
                    reason = str(error) or "it ended"
                    self.started.set_exception(
                        SolveError(f"the worker process did not start: {reason}")
                    )
            if not self._closed.wait(_CHECK_PERIOD):
                self.restarts += 1

    def _run_process(self) -> None:
        ours, theirs = Pipe()
        with ours:
            with theirs:
                self._process = process = _spawn(theirs)
            try:
                if self.started.done():  # the first warms up before control begins, and may hurry
                    _lower_priority(process.pid)
                ours.send(self._warm_up)
                _receive(ours, _WARM_UP_TIMEOUT)
                if not self.started.done():
                    _lower_priority(process.pid)
                    self.started.set_result(None)
                while process.poll() is None and not self._closed.is_set():
                    with contextlib.suppress(queue.Empty):
                        if job := self._jobs.get(timeout=_CHECK_PERIOD):
                            self._run_job(ours, process, job)
            finally:
                process.kill()
                process.wait()

    def _run_job(self, connection: Connection, process: subprocess.Popen[bytes], job: Job) -> None:
        function, future = job
        if not future.set_running_or_notify_cancel():
            return
        # A timer, because sending to a stopped process can block as well as receiving.
        deadline = threading.Timer(self._timeout, process.kill)
        deadline.daemon = True
        deadline.start()
        try:
            connection.send(function)
            error, result = connection.recv()
        except (EOFError, OSError):
            stuck = deadline.finished.wait(0.1)
            fate = f"gave no answer in {self._timeout:g} s" if stuck else "died"
            self._timeout *= 2 if stuck else 1
            future.set_exception(SolveError(f"the worker process {fate}, and is being replaced"))
            raise
        except Exception as pickling_error:
            error, result = pickling_error, None
        finally:
            deadline.cancel()
        if error:
            future.set_exception(error)
        else:
            future.set_result(result)


def _spawn(connection: Connection) -> subprocess.Popen[bytes]:
    descriptor = connection.fileno()
    return subprocess.Popen(
        [sys.executable, "-c", _RUN_MODULE, __name__, str(descriptor), str(os.getpid())],
        pass_fds=[descriptor],
        stdin=subprocess.DEVNULL,
        # Ctrl-C is left to the node. And Linux shares the CPU out by session first: in ours, a
        # solve would use up the node's share, however nice it was.
        start_new_session=True,
        env={
            **os.environ,
            **{f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL", "RAYON")},
            "PYTHONPATH": os.pathsep.join(sys.path),
        },
    )


def _receive(connection: Connection, timeout: float) -> None:
    if not connection.poll(timeout):
        raise TimeoutError(f"it was silent for {timeout:g} s")
    connection.recv()


def _lower_priority(pid: int) -> None:
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS)
        if sys.platform == "linux":  # never pre-empt on waking, nor keep a real-time policy
            os.sched_setscheduler(pid, os.SCHED_BATCH, os.sched_param(0))
            Path(f"/proc/{pid}/autogroup").write_text(str(_SESSION_NICENESS))


def _serve(connection: Connection, parent: int) -> None:
    if sys.platform == "linux":  # the kernel ends us with the parent, even in mid-solve
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        return
    with contextlib.suppress(EOFError, ConnectionError):
        if warm_up := connection.recv():
            warm_up()
        connection.send(None)
        while True:
            function = connection.recv()
            try:
                answer: tuple[Exception | None, Any] = None, function()
            except Exception as error:
                answer = error, None
            connection.send(answer)


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])), int(sys.argv[2]))
