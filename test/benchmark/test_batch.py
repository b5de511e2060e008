from argparse import Namespace

import pytest
from support.blas import Threads, count_threads

from arslo_ros.benchmark.batch import complete
from arslo_ros.benchmark.store import Run, Store


@pytest.mark.slow
def test_each_worker_computes_on_one_thread(monkeypatch, tmp_path):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    store = Store(tmp_path / "threads.jsonl", 1, Threads)
    runs = [Run("scalar", "k0", seed, 1) for seed in range(8)]
    complete(store, runs, count_threads, Namespace(workers=2, scheduler=None))
    assert list(store.outcomes.values()) == [Threads(1)] * 8
