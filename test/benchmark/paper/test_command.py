"""`arslo bench paper` as a user runs it, and the formulas behind its figures."""

import json
import math
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.image import imread
from scipy import stats

from arslo_ros.benchmark.paper import figures
from arslo_ros.benchmark.paper.cases import theory_cases
from arslo_ros.benchmark.paper.course import simulate
from arslo_ros.benchmark.paper.scaling import LAST_SHARE, problem_of
from arslo_ros.benchmark.runs import Run, log_times
from arslo_ros.cli.main import main
from arslo_ros.lqr.riccati import average_cost, optimal_gain


@pytest.mark.slow
def test_the_page_has_both_tunings_and_resumes(tmp_path, capsys):
    line = "bench paper --plants chained_integrator --steps 1000 --theory-steps 1000 --workers 1"
    words = [*line.split(), "--seeds=1", "--other-seeds=2", "--first-seed=4", f"--out={tmp_path}"]
    assert main([*words, "--json"]) == 0
    page = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    (default,), (plus, arslo) = page["practical"]["growth"], page["theory"]["growth"]
    assert default["over_floor"]["value"] < default["k0_over_floor"]
    assert default["over_floor"]["low"] is None  # one seed gives no interval
    assert arslo["exponent"]["low"] < arslo["exponent"]["high"]
    assert arslo["updates"] > plus["updates"]
    assert imread(page["plot"]).std() > 0.01
    saved = (tmp_path / "paper_practical.jsonl").read_text()
    assert json.loads(saved.splitlines()[1])["seed"] == 4
    assert main([*words, "--tunings=practical"]) == 0
    assert "sequentially stable" in capsys.readouterr().out
    assert (tmp_path / "paper_practical.jsonl").read_text() == saved


@pytest.mark.parametrize(
    ("option", "message"),
    [("--steps=50", "at least 1000"), ("--first-seed=-1", "not -1"), ("--plants=x", "plant 'x'")],
)
def test_a_mistake_is_one_message_before_any_run(tmp_path, capsys, option, message):
    assert main(["bench", "paper", option, f"--out={tmp_path}"]) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_with_its_factors_arslo_pays_the_root_that_was_derived():
    case, steps = theory_cases([])["growth"][1], 10**6
    run = simulate(Run(case.plant, case.method, 0, steps))
    row = figures.figures(case, [run], steps)
    assert 0.5 < row["exponent"]["value"] < 0.65
    c_bar = 2700
    ridge, tau = c_bar / 80, math.sqrt(steps / c_bar)
    growth = math.log(steps / ridge) + math.log(1 + run.regret[-1] / 20 / ridge)
    radius = (math.sqrt(2 * (math.log(20) + growth)) + 2) ** 2
    mu = 2 * math.sqrt(0.02 * radius * steps)
    assert run.regret[-1] == pytest.approx(mu / LAST_SHARE * (1 - math.atan(tau) / tau), rel=0.15)


def test_the_floor_prices_an_error_of_b_as_a_riccati_solver_does():
    plant = problem_of("uav")
    A, B, Q, R = plant.A, plant.B, plant.Q, plant.R
    K, P = optimal_gain(A, B, Q, R)
    whiten, size, loss = np.linalg.cholesky(R + B.T @ P @ B).T, 1e-4, 0.0
    for error in np.eye(B.size).reshape(-1, *B.shape) @ whiten * size:  # A + BK is known
        guess = optimal_gain(A - error @ K, B + error, Q, R)[0]
        loss += (average_cost(A, B, Q, R, guess, plant.W) - P.trace()) / size**2
    assert figures.floor(plant, 100) == pytest.approx(2 * math.sqrt(2 * loss * 100), rel=0.01)


def test_an_early_cost_lowers_the_exponent_but_not_that_of_the_increments():
    roots = np.sqrt(log_times(10**6))
    plain, shifted = (
        figures.mean_exponents([[SimpleNamespace(regret=roots + early)]], 10**6)
        for early in (0, 1000)
    )
    assert plain["exponent"]["value"] == pytest.approx(0.5)
    assert shifted["exponent"]["value"] < 0.2
    assert shifted["increments"]["value"] == pytest.approx(0.5)


def test_the_interval_is_scipys():
    samples = np.random.default_rng(0).normal(size=5)
    ours = figures.mean(samples)
    theirs = stats.ttest_1samp(samples, 0).confidence_interval()
    assert (ours["low"], ours["high"]) == pytest.approx(theirs)
