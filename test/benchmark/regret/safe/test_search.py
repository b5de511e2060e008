from itertools import product

import numpy as np
import pytest

from arslo_ros.benchmark.problems import named_problem
from arslo_ros.benchmark.regret.methods import parse_method
from arslo_ros.benchmark.regret.safe.forecast import CeOptions, forecast
from arslo_ros.benchmark.regret.safe.search import best_safe
from arslo_ros.benchmark.runs import Run, simulate


def regrets(plant, tuning, steps, runs):
    return list(forecast(named_problem(plant), tuning, steps, runs))[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plant", "tuning"), [("uav", CeOptions(12, 1, 0.5)), ("random3", CeOptions(60, 2, 0.1))]
)
def test_the_forecast_is_that_of_real_runs(plant, tuning):
    real = [simulate(Run(plant, tuning.method, seed, 250)) for seed in range(80)]
    expected = regrets(plant, tuning, 250, 300)
    lost = np.array([run.destabilised for run in real])
    kept = np.array([run.regret for run in real])[~lost]
    assert np.isinf(expected).mean() == pytest.approx(lost.mean(), abs=0.12)
    assert np.median(expected[np.isfinite(expected)]) == pytest.approx(np.median(kept), rel=0.15)


@pytest.mark.slow
def test_the_winner_is_safe_and_no_safe_point_of_a_grid_is_better():
    choice = best_safe(Run("scalar", "", 0, 300))
    winner = regrets("scalar", CeOptions(**parse_method(choice.method)[1]), 300, 2000)
    assert np.isinf(winner).mean() < 0.02
    grid = product((4, 8, 16, 32), (0.25, 1, 2), (0.01, 0.1))
    others = [regrets("scalar", CeOptions(*point), 300, 500) for point in grid]
    safe = [np.median(each) for each in others if np.isinf(each).mean() <= 0.01]
    assert len(safe) < len(others)
    assert choice.regret < 1.05 * min(safe)


def test_where_learning_cannot_pay_k0_wins():
    assert best_safe(Run("medlq_chained_integrator_informed", "", 0, 20)).method == "k0"
