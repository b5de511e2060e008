"""`arslo bench arms`, on short runs of the smallest arms."""

import json
import shlex

import pytest

from arslo_ros.benchmark.arms import search
from arslo_ros.benchmark.arms.catalog import own_arm
from arslo_ros.cli.main import main

pytest.importorskip("mujoco", reason="needs the arms extra")
pytest.importorskip("pinocchio", reason="needs the arms extra")

DESK = "desk4_position"


def saved_arm(folder, name="mine", **changes):
    arm = own_arm(DESK)
    (folder / f"{name}.urdf").write_text(arm.urdf)
    keys = arm.spec.model_dump(exclude_none=True) | changes
    (folder / f"{name}.json").write_text(json.dumps(keys))
    return folder / f"{name}.json"


@pytest.mark.slow
def test_it_compares_the_methods_and_makes_no_run_twice(bench, tmp_path, monkeypatch):
    monkeypatch.setattr(search, "MOST_TRIALS", 3)
    line = f"arms --arms {DESK} --seeds 1 --seconds 24"
    result = bench(line)
    summary = result["summary"]
    assert "slotine_li" not in summary  # which needs efforts
    assert summary["today"]["late_over_today"]["mean"] == 1
    for method in ("expert", "arslo", "arslo_ahead", "arslo_model_only"):
        assert summary[method]["path_over_today"]["mean"] < 0.5
        assert summary[method]["broke"] == 0
    shifted = summary["time_shift"]
    assert shifted["late_over_today"]["mean"] < 0.8 < shifted["path_over_today"]["mean"]
    factors = result["split"]["position"]
    whole = summary["arslo"]["path_over_today"]["mean"]
    assert factors["feed_forward"] * factors["feedback"] == pytest.approx(whole)
    before = [path.read_text() for path in sorted(tmp_path.glob("*.jsonl"))]
    assert "Where the improvement comes from" in bench(line, table=True)
    assert [path.read_text() for path in sorted(tmp_path.glob("*.jsonl"))] == before


@pytest.mark.slow
def test_a_variation_of_a_users_arm_is_repeated_by_the_command_that_it_prints(bench, tmp_path):
    result = bench(f"arms --arms {DESK} {saved_arm(tmp_path)} --variations 2 --seconds 8")
    assert list(result["summary"]) == ["today", "arslo"]
    row = result["runs"][-1]
    assert (row["arm"], row["seed"]) == ("mine", 1) and "friction ×" in row["variation"]
    again = bench(" ".join(shlex.split(row["rerun"])[2:]), out=tmp_path / "other")
    assert again["runs"][-1]["whole"] == row["whole"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"coulomb": [1]}, "coulomb: give 4 numbers, one a joint, not 1"),
        ({"interface": "velocity"}, "kp: missing"),
        ({"perod": 1}, "did you mean period"),
        ({"payload": -1}, "payload"),
        ({"joints": ["j2", "j1"]}, "joints: name some of j1, j2, j3, j4"),
        ({"reach": [0] * 4}, "no job"),
    ],
)
def test_a_bad_file_gets_one_message(tmp_path, capsys, changes, message):
    assert main(["bench", "arms", "--arms", str(saved_arm(tmp_path, **changes))]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "mine.json" in line and message in line


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--arms desk4", "there is no arm desk4"),
        ("--arms nowhere.json", "cannot be read"),
        ("--seconds 1", "--seconds: give 8 to 3600"),
        ("--first-seed -1", "--first-seed"),
    ],
)
def test_a_bad_option_gets_one_message(capsys, words, message):
    assert main(["bench", "arms", *words.split()]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
