import math
import os
import signal
import time
from functools import partial

import pytest

from arslo_ros.errors import SolveError
from arslo_ros.nodes.worker import Worker


@pytest.fixture
def worker():
    worker = Worker(timeout=2.0)
    yield worker
    worker.close()


def run(worker, function, *arguments):
    return worker.submit(partial(function, *arguments)).result(timeout=90)


def test_results_and_errors_come_back_from_one_other_process(worker):
    pid = run(worker, os.getpid)
    assert pid != os.getpid()
    assert run(worker, os.getenv, "OPENBLAS_NUM_THREADS") == "1"
    with pytest.raises(ValueError, match="domain"):
        run(worker, math.sqrt, -1)
    assert "pickle" in str(worker.submit(lambda: 0).exception(timeout=90))
    assert run(worker, os.getpid) == pid


@pytest.mark.slow
def test_a_solve_that_takes_a_minute_is_ended_and_the_next_gets_longer(worker):
    with pytest.raises(SolveError, match="no answer in 2 s"):
        run(worker, time.sleep, 60)
    assert run(worker, time.sleep, 2.1) is None


@pytest.mark.slow
def test_a_stopped_process_is_replaced_even_if_the_job_is_too_big_to_send(worker):
    pid = run(worker, os.getpid)
    os.kill(pid, signal.SIGSTOP)
    with pytest.raises(SolveError, match="no answer"):
        run(worker, len, bytes(10**7))
    assert run(worker, os.getpid) != pid


@pytest.mark.slow
def test_a_process_that_dies_is_replaced(worker):
    with pytest.raises(SolveError, match="died"):
        run(worker, os._exit, 1)
    assert run(worker, abs, -1) == 1 and worker.restarts == 1


def test_closing_ends_a_busy_process(worker):
    pid = run(worker, os.getpid)
    worker.submit(partial(time.sleep, 60))
    worker.close()
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


def test_a_process_that_cannot_start_is_reported():
    worker = Worker(partial(os._exit, 1))
    assert "did not start" in str(worker.started.exception(timeout=90))
    worker.close()
