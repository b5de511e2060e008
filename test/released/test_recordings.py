"""Recordings that each release wrote. Never make them anew: they stand for users' own.

`practical` is a run of `arslo sim` on the scalar plant. The second release's has dropped states and
a moving setpoint. `theory` has dropped states, a freeze and a new setpoint.
"""

import json
from pathlib import Path

import pytest
from support.recordings import analyze_json

from arslo_ros.cli.main import main

HERE, SECOND = (Path(__file__).with_name(commit) for commit in ("05a348a", "9153bf7"))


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


def test_a_run_of_the_second_release_is_read_whole(capsys):
    recording = SECOND / "practical.mcap.zstd"
    assert main(["replay", str(recording), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    found = analyze_json(capsys, recording, "--history", 0)
    assert result["steps"] == found["samples"] == 216 and result["accepted"]
    assert found["tracking"]["cost"] > 0
