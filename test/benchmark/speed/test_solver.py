import json

from arslo_ros.cli.main import main


def test_the_benchmark_compares_equal_answers_and_times_real_updates(capsys):
    assert main(["bench", "solver", "--problems=1", "--max-states=12", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert [(row["n"], row["m"]) for row in answer["sizes"]] == [(4, 1), (12, 4)]
    for row in answer["sizes"]:
        assert row["fallbacks"] == 0
        assert row["value_error"] < 1e-6
        assert row["gain_error"] < 1e-3
    assert answer["update"]["updates"] >= 3
