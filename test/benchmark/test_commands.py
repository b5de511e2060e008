"""The experiments as a user runs them, at small sizes."""

import importlib.util
import json
import os
import signal
import socket
import subprocess
import sys
import time

import pytest
from matplotlib.image import imread

from arslo_ros.benchmark import batch
from arslo_ros.benchmark.speed import step
from arslo_ros.cli.bench import BENCHMARKS
from arslo_ros.cli.main import main

SMALL = "regret --plants scalar uav --methods k0 --seeds 3 --steps 300"


def is_a_picture(path):
    return imread(path).std() > 0.01


@pytest.mark.slow
def test_several_processes_give_what_one_gives(bench, tmp_path):
    assert bench(f"{SMALL} --workers 2", out=tmp_path / "two")["plants"] == bench(SMALL)["plants"]


@pytest.mark.slow
def test_a_dask_cluster_does_the_runs(bench, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, processes=False, **local) as cluster:
        there = bench(f"{SMALL} --scheduler {cluster.scheduler_address}", out=tmp_path / "dask")
        assert cluster.workers[0].state.executed_count == 12
    assert there["plants"] == bench(SMALL)["plants"]


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_is_one_message(tmp_path, capsys, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(batch, "CONNECT_TIMEOUT", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert main(["bench", *SMALL.split(), f"--out={tmp_path}", "--scheduler", address]) == 2
    assert "no Dask scheduler answers" in capsys.readouterr().err


@pytest.mark.slow
def test_ctrl_c_keeps_what_is_done_and_the_next_run_adds_only_the_rest(bench, tmp_path):
    line, saved = "regret --plants scalar --methods ce --steps 3000", tmp_path / "regret.jsonl"
    words = [*line.split(), "--seeds=5000", "--workers=2", f"--out={tmp_path}"]
    command = [sys.executable, "-m", "arslo_ros.cli.main", "bench", *words]
    with subprocess.Popen(command, stderr=subprocess.PIPE, start_new_session=True) as process:
        try:
            deadline = time.monotonic() + 120
            while not (saved.exists() and saved.read_text().count("\n") > 30):
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.02)
        finally:
            os.killpg(process.pid, signal.SIGINT)
        errors = process.communicate(timeout=60)[1].decode()
    assert process.returncode == 130
    assert "Traceback" not in errors
    seeds = len(saved.read_text().splitlines()) + 10
    bench(f"{line} --seeds {seeds}")
    rows = [json.loads(row) for row in saved.read_text().splitlines()[1:]]
    assert sorted(row["seed"] for row in rows) == list(range(seeds))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("regret --plants scalar [bold]x", "unknown plant '[bold]x'"),
        ("regret --methods ce arslo:rho=3", "rho_bar"),
        ("growth --steps 50", "at least 1000"),
        ("field --method ce", "use arslo"),
        ("field --method arslo:history=-1", "history"),
    ],
)
def test_a_mistake_is_one_message_before_any_run(tmp_path, capsys, line, message):
    assert main(["bench", *line.split(), f"--out={tmp_path}"]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", BENCHMARKS)
def test_every_benchmark_has_help(name, capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["bench", name, "--help"])
    assert "--json" in capsys.readouterr().out


@pytest.mark.slow
def test_growth_tells_a_learner_from_a_fixed_gain(bench):
    line = "growth --plants scalar --methods ce k0 --seeds 4 --steps 2e4"
    summary = bench(line)
    ce, k0 = (row["increments"]["value"] for row in summary["exponents"][::2])
    assert ce < 0.7
    assert k0 == pytest.approx(1, abs=0.05)
    assert is_a_picture(summary["plot"])
    assert "increments" in bench(line, table=True)


@pytest.mark.slow
def test_a_larger_rho_bar_updates_more_often(bench):
    line = "tradeoff --plants uav --seeds 1 --steps 700"
    summary = bench(line)
    by_rho_bar = summary["plants"]["uav"]
    assert by_rho_bar["7.5"]["updates"] > by_rho_bar["0"]["updates"]
    assert is_a_picture(summary["plot"])
    assert "ARSLO" in bench(line, table=True)


@pytest.mark.slow
def test_step_times_both_laws_while_learning(capsys, monkeypatch):
    monkeypatch.setattr(step, "BLOCK", 100)  # which allows a shorter run
    monkeypatch.setattr(step, "LEARNING_BLOCKS", 3)
    monkeypatch.setattr(step, "TIMED_BLOCKS", 1)
    assert main(["bench", "step", "--steps=2e4", "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["steps"], summary["phase"]) == (20_000, "learning")
    assert min(summary["microseconds"]["median"].values()) > 0
    assert summary["memory"]["early_mb"] > 10
    arm = summary["arm"]
    assert (arm["states"], arm["inputs"], arm["phase"]) == (14, 7, "learning")
    assert arm["history"] >= 2
    for task in ("holding", "following"):
        assert min(arm["microseconds"][task]["mean"].values()) > 0
    assert arm["update_seconds"]["longest"] > arm["update_seconds"]["median"] > 0
    if importlib.util.find_spec("pinocchio") and importlib.util.find_spec("mujoco"):
        assert summary["urdf_arm"]["updates"] > 0 and summary["urdf_arm"]["memory"] is None
        assert min(summary["urdf_arm"]["microseconds"]["mean"].values()) > 0
