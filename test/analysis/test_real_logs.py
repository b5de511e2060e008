"""Other people's logs, where they are at hand."""

import numpy as np
import pytest
import scipy.linalg
from support.machines.motor import COSTS
from support.recordings import analyze_json, shared_recording

pytestmark = pytest.mark.slow

LOGS = {
    "tclab_csv/tclab_mimo.txt": ["Temperature 1,Temperature 2", "Heater 1,Heater 2"],
    "tclab_csv/tclab_siso.csv": ["column3", "column2", "--time", "column1"],
    "benchmarks_csv/tanks.csv": ["yEst", "uEst", "--period", 4],
    "ballbeam_dat/ballbeam.dat": ["column2", "column1", "--period", 0.1],
}


def analysed(capsys, tmp_path, name, state, command, *words):
    folder, file = name.split("/")
    path = shared_recording(folder, tmp_path) / file
    return analyze_json(capsys, path, "--state", state, "--input", command, *words)


@pytest.mark.parametrize("name", LOGS)
def test_an_open_loop_experiment_gives_a_gain(capsys, tmp_path, name):
    found = analysed(capsys, tmp_path, name, *LOGS[name], *COSTS)
    assert found["recommendation"]["certified"] and found["gain_in_use"] is None


@pytest.mark.parametrize("weights", ["1,1", "1000,1"])
def test_emps_gets_its_published_friction_and_a_gain_that_holds_it(capsys, tmp_path, weights):
    costs = ["--state-cost", weights, "--input-cost", 0.1]
    found = analysed(capsys, tmp_path, "benchmarks_csv/emps.csv", "q_meas,v_est", "u_in", *costs)
    # Janot, Gautier and Brunot's model, in volts, and with 0.1243 m as the file's unit of length.
    inertia, viscous, dry = np.array([95.1089 * 0.1243, 203.5034 * 0.1243, 20.3935]) / 35.15
    figures = [found["friction"][0][key] for key in ("inertia", "viscous", "dry")]
    np.testing.assert_allclose(figures, [inertia, viscous, dry], rtol=0.15)
    rates = np.array([[0, inertia, 0], [0, -viscous, 1], [0, 0, 0]]) / inertia
    step, x = scipy.linalg.expm(rates * 0.005)[:2], np.array([1.0, 0.0])
    gain = np.array(found["recommendation"]["plain_gain"][0])
    for _ in range(4000):
        x = step @ np.r_[x, gain @ x - dry * np.sign(x[1])]
    assert abs(x[0]) < 1.2 * dry / abs(gain[0]) and abs(x[1]) < 0.05
