"""A researcher's own plant file and class, from the command line."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.manual import ROOT

from arslo_ros.benchmark.own_plants import resolved_plant
from arslo_ros.benchmark.regret.laws import mean_cost
from arslo_ros.benchmark.runs import Run, simulate
from arslo_ros.cli.main import main
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.judge import Judge
from arslo_ros.plants.simulation import Simulation

PLANT = "A: [[0.9, 0.2], [0, 0.8]]\nB: [[0], [1]]\n"
CLASS = """
from own_helper import FACTOR

class Mine:
    def __init__(self, K0, Q, R, seed, fails=False):
        self.gain, self.fails = FACTOR * K0, fails and seed == 1

    def step(self, x):
        assert not self.fails, "bad seed"
        return self.gain @ x
"""
LINE = "regret --plants plant.yaml --seeds 3 --steps 200"


def forget_modules():
    for name in ("own_method", "own_helper", "mine"):
        sys.modules.pop(name, None)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("plant.yaml").write_text(PLANT)
    Path("own_method.py").write_text(CLASS)
    Path("own_helper.py").write_text("FACTOR = 1")
    yield
    forget_modules()


def regrets(summary):
    return {m: cell["regret"]["value"] for m, cell in summary["plants"]["plant.yaml"].items()}


@pytest.mark.slow
def test_an_edit_to_the_plant_or_the_class_is_never_answered_from_saved_runs(bench):
    line = f"{LINE} --methods own_method:Mine k0"
    first = regrets(bench(line))
    assert first["own_method:Mine"] == first["k0"]
    saved = Path("regret.jsonl").read_text()
    Path("own_helper.py").write_text("FACTOR = 2")
    forget_modules()
    assert regrets(bench(line))["own_method:Mine"] < first["k0"]
    assert Path("regret.jsonl").read_text() == saved
    Path("plant.yaml").write_text(PLANT + "disturbance: 2")
    assert regrets(bench(line))["k0"] == pytest.approx(4 * first["k0"])


@pytest.mark.slow
def test_a_class_that_raises_in_a_worker_is_reported_and_the_other_runs_are_kept(capsys):
    method = "own_method.py:Mine:fails=true"
    assert main(["bench", *LINE.split(), "--methods", method, "--workers=2", "--json"]) == 0
    printed = capsys.readouterr()
    assert "Seed 1, at step 0: AssertionError: bad seed (own_method.py, line 9)" in printed.err
    summary = json.loads(printed.out)
    total = summary["methods"][method]
    assert (total["runs"], total["raised"], total["diverged"]) == (3, 1, 0)
    assert regrets(summary)[method] > 0


@pytest.mark.slow
def test_a_cluster_needs_neither_the_plant_file_nor_the_classs_files(bench, tmp_path):
    distributed = pytest.importorskip("distributed")
    line = f"{LINE} --methods own_method:Mine"
    (elsewhere := tmp_path / "elsewhere").mkdir()
    dashboard = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    local = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "dashboard_address": None}
    with distributed.LocalCluster(
        n_workers=0, processes=False, scheduler_kwargs=dashboard, **local
    ) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--no-dashboard", "--host=127.0.0.1", "--dashboard-address=127.0.0.1:0"]
        with subprocess.Popen([*command, "--nthreads=1"], cwd=elsewhere) as worker:
            try:
                there = bench(f"{line} --scheduler {address}", out=tmp_path / "dask")
            finally:
                worker.kill()
    assert there["plants"] == bench(line)["plants"]


@pytest.mark.slow
def test_the_legend_says_which_tuning_each_curve_has(bench):
    bench(f"{LINE} --seeds 1 --methods arslo arslo_plus:rho_bar=4 arslo_plain --plot new/f.svg")
    texts = re.findall(r"<text.*?</text>", Path("new/f.svg").read_text("utf-8"), re.S)
    shown = {"".join(re.sub("<.*?>", "", text).split()) for text in texts}
    wanted = ("ARSLO(2),practicaltuning", "ARSLO(4),scaledtuning", "ARSLO,scaledtuning")
    assert set(wanted) <= {text.replace("+", "") for text in shown}


def test_a_delay_is_judged_as_arslo_sim_judges_it():
    Path("plant.yaml").write_text(PLANT + "delay: 2\ndisturbance: [0, 0.5]")
    plant, simulation = resolved_plant("plant.yaml"), Simulation("plant.yaml")
    judge = Judge(simulation, controller_settings(simulation))
    idle, best = (simulate(Run(plant, method, 0, 20_000)) for method in ("k0", "optimal"))
    assert idle.cost_ratio == pytest.approx(judge.cost_ratio(plant.problem.K0))
    assert mean_cost(plant.problem, judge.optimal_gain) == pytest.approx(judge.optimal_cost)
    assert idle.regret == pytest.approx(2e4 * (idle.cost_ratio - 1) * judge.optimal_cost, rel=0.1)
    assert best.regret < 1e-20


def test_a_file_brings_its_costs_its_gain_and_its_period():
    costs = "controller: {state_cost: 3, input_cost: 2, initial_gain: [[-4]]}"
    Path("plant.yaml").write_text(f"A: 1\nB: 1\ncontinuous: true\nperiod: 0.1\n{costs}")
    problem = resolved_plant("plant.yaml").problem
    found = [M.item() for M in (problem.A, problem.B, problem.Q, problem.R, problem.K0)]
    assert found == pytest.approx([np.exp(0.1), np.expm1(0.1), 3, 2, -4])


@pytest.mark.parametrize(
    ("more", "words", "message"),
    [
        ("sensor_noise: [0, 0.1]", "", "sensor_noise: regret needs"),
        ("change_at: 5\nmotor_strength: 0", "", "regret needs"),
        ("disturbance: 0", "", "disturbance"),
        ("controller: {initial_gain: [[1, 1]]}", "", "does not stabilise"),
        ("", "--methods nowhere:Mine", "cannot import nowhere"),
        ("", "--methods own_method:Yours", "no class Yours in"),
        ("", "--methods ce:warmup", "key=value"),
        ("", "--plot f.gif", ".pdf, .svg, .png"),
        ("", "--plot data.csv/f.pdf", "cannot use data.csv"),
        ("", "--plot data.pdf", "would replace data.csv"),
    ],
)
def test_a_mistake_is_one_message_before_any_run(capsys, more, words, message):
    Path("plant.yaml").write_text(PLANT + more)
    Path("data.csv").write_text("time,x\n")
    assert main(["bench", *LINE.split(), *words.split()]) == 2
    assert message in capsys.readouterr().err
    assert not Path("arslo-results").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "line", ["safe --methods ce", "constants --variants p_scale=9", "paper --tunings scaled"]
)
def test_the_other_benchmarks_take_a_plant_file_but_no_delay(bench, capsys, line):
    line += " --plants plant.yaml --seeds 1 --steps 1000"
    assert bench(line)
    Path("plant.yaml").write_text(PLANT + "delay: 1")
    assert main(["bench", *line.split()]) == 2
    assert "delay: this benchmark takes none" in capsys.readouterr().err


@pytest.mark.slow
def test_the_manuals_plant_file_and_class_give_a_table_and_a_pdf(capsys):
    page = (ROOT / "docs/example-research.md").read_text("utf-8")
    plant, own = (
        re.search(rf"^```{kind}\n(.*?)^```", page, re.S | re.M)[1] for kind in ("yaml", "python")
    )
    Path("plant.yaml").write_text(plant)
    Path("mine.py").write_text(own)
    words = re.search("^arslo (bench .*)", page, re.M)[1].split()
    assert main([*words, "--steps=400", "--seeds=2", "--workers=1"]) == 0
    printed = capsys.readouterr()
    assert "mine:Mine" in printed.out and "raised an exception in" not in printed.err
    assert Path("regret.pdf").read_bytes().startswith(b"%PDF") and Path("regret.csv").exists()
