"""Recordings that release 0.1.0 wrote. Never make them anew: they stand for users' own.

`practical` is a run of `arslo sim --plant scalar --steps 200 --record`. `theory` has dropped
states, a freeze and a new setpoint.
"""

import json
from pathlib import Path

import pytest
from support.recordings import analyze_json

from arslo_ros.cli.main import main

HERE = Path(__file__).parent


def replay(capsys, name):
    assert main(["replay", str(HERE / f"{name}.mcap.zstd"), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_run_of_the_theory_tuning_repeats_exactly(capsys):
    result = replay(capsys, "theory")
    assert (result["reproduced"], result["steps"]) == (True, 120) and result["accepted"]


def test_a_run_of_the_first_practical_tuning_is_rehearsed_and_says_why(capsys):
    result = replay(capsys, "practical")
    assert (result["reproduced"], result["first_difference"], result["steps"]) == (None, None, 200)
    assert "revision 1 of the practical tuning" in result["warnings"][0]
    assert main(["replay", str(HERE / "practical.mcap.zstd")]) == 0
    assert capsys.readouterr().out.startswith("This run cannot be repeated")


def test_it_is_analysed_whole(capsys):
    found = analyze_json(capsys, HERE / "practical.mcap.zstd", "--history", 0)
    assert (found["samples"], found["tracking"]) == (200, None)
    assert found["gain_in_use"] and found["conclusive"]


@pytest.mark.slow
def test_a_theory_run_can_be_analysed_with_a_zero_weight(capsys):
    found = analyze_json(capsys, HERE / "theory.mcap.zstd", "--state-cost", "1,0")
    assert found["samples"] == 120 and found["tracking"]["cost"] > 0
