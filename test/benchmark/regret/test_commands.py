"""The regret experiments as a user runs them, at small sizes."""

from argparse import Namespace

import numpy as np
import pytest
from matplotlib.image import imread

from arslo_ros.benchmark.regret.experiment import chosen_plants
from arslo_ros.benchmark.runs import Run, simulate
from arslo_ros.cli.main import main

SMALL = "regret --plants scalar uav --methods k0 --seeds 3 --steps 300"


def is_a_picture(path):
    return imread(path).std() > 0.01


@pytest.mark.slow
def test_regret_reports_the_medians_of_the_runs_and_draws_them(bench):
    summary = bench(SMALL)
    medians = {
        (plant, method): np.median([simulate(Run(plant, method, s, 300)).regret for s in range(3)])
        for plant in ("scalar", "uav")
        for method in ("k0", "ce")
    }
    ratios = [medians[plant, "k0"] / medians[plant, "ce"] for plant in ("scalar", "uav")]
    assert summary["plants"]["uav"]["ce"]["regret"]["value"] == medians["uav", "ce"]
    assert summary["methods"]["k0"]["over_ce"]["value"] == pytest.approx(np.prod(ratios) ** 0.5)
    assert summary["methods"]["k0"]["worst_over_ce"] == max(ratios)
    assert is_a_picture(summary["plot"])
    assert "geometric mean" in bench(SMALL, table=True)


@pytest.mark.slow
def test_diverged_runs_are_counted_and_null_in_json(bench):
    line = "regret --plants large_transient --methods ce:warmup=3 optimal --seeds 5 --steps 300"
    total = bench(line)["methods"]["ce:warmup=3"]
    assert total["destabilised"] >= total["diverged"] >= 1
    assert "ce:warmup=3" in bench(line, table=True)


@pytest.mark.slow
def test_the_random_set_gets_one_row_a_method(bench):
    summary = bench("regret --plants random --methods k0 --seeds 1 --steps 20")
    assert summary["methods"]["k0"]["runs"] == len(summary["plants"]) == 100
    assert is_a_picture(summary["plot"])


@pytest.mark.slow
def test_hindsight_finds_a_shorter_warm_up_for_an_easy_plant(bench):
    line = "tuned --plants scalar --methods ce --seeds 3 --steps 300"
    summary = bench(line)
    assert summary["over_tuned"]["ce"]["value"] > 2
    assert summary["plants"]["scalar"][summary["tuned"]["scalar"]]["warmup_steps"] < 100
    assert summary["tuned"]["scalar"] in bench(line, table=True)


@pytest.mark.slow
def test_dean_pairs_the_seeds(bench):
    line = "dean --methods optimal nominal --seeds 20 --steps 300"
    nominal = bench(line)["methods"]["nominal"]
    paired = nominal["cost_regret_above_first"]
    assert paired["error"] < nominal["cost_regret"]["error"] / 3
    assert paired["mean"] == pytest.approx(nominal["regret"]["mean"], abs=3 * paired["error"])
    assert "±" in bench(line, table=True)


@pytest.mark.slow
def test_field_sees_a_delay_learned_and_a_weak_motor_noticed(bench):
    # Long, since the updates of a young model take up a moderate change before it shows.
    line = "field --cases delay1 weak_motor --seeds 1 --steps 10000"
    cases = bench(line)["cases"]
    assert cases["delay1"]["passed_limit_seeds"] == []
    assert cases["delay1"]["over_k0"]["median"] < 0.5
    assert cases["delay1"]["measured_over_k0"]["median"] < 1
    assert cases["weak_motor"]["noticed"] == 1
    assert "1 of 1" in bench(line, table=True)


def test_field_reports_a_run_that_passes_its_limit(bench):
    line = "field --cases noise --seeds 1 --steps 500 --method arslo:state_limit=0.01"
    case = bench(line)["cases"]["noise"]
    assert case["passed_limit_seeds"] == [0]
    assert case["over_k0"]["median"] is None
    assert "exceeded a limit with seeds [0]" in bench(line, table=True)


def test_a_range_names_random_plants():
    arguments = Namespace(plants=["random7-9", "uav", "random8"])
    assert chosen_plants(arguments) == ["random7", "random8", "random9", "uav"]


def test_a_range_that_runs_backwards_is_refused(tmp_path, capsys):
    assert main(["bench", "safe", "--plants", "random9-7", f"--out={tmp_path}"]) == 2
    assert "random9-7: give the first and last" in capsys.readouterr().err


def test_safe_scores_the_tuned_rival_on_the_same_seeds_and_tunes_it_once(bench, tmp_path):
    line = "safe --plants scalar --methods ce --seeds 3 --steps 100"
    summary = bench(line)
    plain, tuned = (
        np.median([simulate(Run("scalar", method, seed, 100)).regret for seed in range(3)])
        for method in ("ce", summary["tuned"]["scalar"])
    )
    total = summary["methods"]["ce"]
    assert total["over_safe"]["value"] == pytest.approx(plain / tuned)
    assert total["over_safe_by_plants"]["value"] == pytest.approx(plain / tuned)
    assert total["worst_over_safe"] == plain / tuned > 3
    assert summary["tuned"]["scalar"] in bench(line, table=True)
    assert len((tmp_path / "safe.jsonl").read_text().splitlines()) == 2


def test_medlq_hands_over_the_free_steps_but_not_their_gain(bench):
    line = "medlq --plants laplacian --methods k0 greedy medlq arbmle robust --seeds 2 --steps 30"
    timid, informed = (bench(line + flag)["plants"]["laplacian"] for flag in ("", " --informed"))
    assert informed["k0"]["regret"]["mean"] == pytest.approx(0, abs=1e-9)
    assert informed["greedy"]["regret"] == timid["greedy"]["regret"]
    for method in ("greedy", "medlq", "arbmle", "robust"):
        assert 0 < timid[method]["regret"]["mean"] < timid["k0"]["regret"]["mean"] / 3
    assert "±" in bench(line, table=True)


@pytest.mark.slow
def test_the_ablation_compares_paired_runs_with_and_without_optimism(bench):
    line = "optimism --plants scalar --seeds 1 --steps 60"
    on, off = (simulate(Run("scalar", method, 0, 60)) for method in ("arslo", "arslo:optimism=0"))
    summary = bench(line)
    assert summary["gain_change"]["value"] == on.optimism > off.optimism == 0
    assert summary["regret"]["value"] == pytest.approx(on.regret / off.regret)
    assert "geometric mean" in bench(line, table=True)
