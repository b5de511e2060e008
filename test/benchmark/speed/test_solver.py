import json

import pytest

from arslo_ros.benchmark.speed.sdp_problems import history_problem
from arslo_ros.benchmark.speed.solver import compare_solvers
from arslo_ros.cli.main import main


@pytest.mark.slow
def test_the_benchmark_compares_equal_answers_and_times_real_updates(capsys):
    assert main(["bench", "solver", "--problems=1", "--max-states=12", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert [(row["n"], row["m"]) for row in answer["sizes"]] == [(4, 1), (12, 4)]
    for row in (*answer["sizes"], *answer["spectral"], *answer["history"]):
        assert (row["answered"], row["fallbacks"], row["compared"]) == (1, 0, 1)
        assert row["value_error"] < 1e-6
    assert max(row["gain_error"] for row in answer["sizes"]) < 1e-3
    assert answer["update"]["updates"] >= 3


def test_no_figure_is_given_for_what_clarabel_had_no_time_for():
    row = compare_solvers([history_problem(0, 2, 1, 1)], "trace", 0)
    assert (row["answered"], row["compared"]) == (1, 0)
    assert row["speedup"] is row["value_error"] is None
