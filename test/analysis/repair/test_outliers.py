import numpy as np
import pytest
from support.machines.motor import (
    K0,
    analysed,
    assert_near_optimal,
    driven_by,
    faults_of,
    noisy_run,
)
from support.recorded_runs import Session
from support.recordings import analyze_json


@pytest.mark.parametrize(("state", "size"), [(1, 100.0), (1, -0.3), (0, 0.01)])
def test_an_outlier_is_named_by_its_line_and_left_out(capsys, tmp_path, state, size):
    x, u = noisy_run()
    x[700, state] += size
    found = analysed(capsys, tmp_path, x, u)
    (repair,) = found["repairs"]
    assert (repair["signal"], repair["times"]) == (["position", "velocity"][state], [[14, 14]])
    assert found["warnings"] == [repair["message"]] and "line 702" in repair["message"]
    assert_near_optimal(found)


def test_frequent_dropouts_and_a_wild_first_row_are_all_left_out(capsys, tmp_path):
    x, u = noisy_run()
    rows = [0, *range(50, 1500, 50), 1001]
    x[rows, 1] = 32767
    found = analysed(capsys, tmp_path, x, u)
    assert [round(first / 0.02) for first, _ in found["repairs"][0]["times"]] == sorted(rows)
    assert_near_optimal(found)


def test_a_false_command_is_left_out(capsys, tmp_path):
    x, u = noisy_run()
    u[400] = 9999
    found = analysed(capsys, tmp_path, x, u)
    assert found["repairs"][0]["times"][0][0] == pytest.approx(8, abs=0.05)
    assert_near_optimal(found)


def test_a_push_is_marked_from_start_to_end(capsys, tmp_path):
    noise = np.random.default_rng(1).standard_normal(1500)
    found = analysed(
        capsys, tmp_path, *driven_by(noise, K=K0, push=lambda t: 3.0 * (600 <= t < 650))
    )
    assert faults_of(found) == ["push"] and found["uncertainty"]["holds"]
    ((start, end),) = found["repairs"][0]["times"]
    assert start == pytest.approx(12, abs=0.05) and 13 <= end < 13.5
    assert_near_optimal(found)


@pytest.mark.slow
def test_a_push_in_a_run_of_this_controller_is_left_out(capsys, tmp_path):
    bag = Session().run(400).run(50, push=3.0).run(350).write(tmp_path / "own")
    found = analyze_json(capsys, bag, "--start", 0)
    assert any("push" in warning for warning in found["warnings"])
    np.testing.assert_allclose(found["B"], [[0.1], [1.0]], atol=0.05)
    assert found["recommendation"]["certified"]


@pytest.mark.parametrize("seed", range(3))
def test_steps_friction_and_a_coarse_encoder_are_not_outliers(capsys, tmp_path, seed):
    x, u = driven_by(np.repeat([0, 2, -2, 0, 1], 200), seed, dry=0.3)
    assert analysed(capsys, tmp_path, np.round(x, 2), u, costs=[])["repairs"] == []
