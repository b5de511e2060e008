from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from arslo_ros.benchmark.paper.growth import exponents
from arslo_ros.benchmark.regret.experiment import bootstrap, regret_ratio
from arslo_ros.benchmark.runs import log_times


def test_the_interval_is_scipys():
    samples = np.random.default_rng(0).lognormal(size=200)
    ours = bootstrap(np.mean, samples)
    theirs = stats.bootstrap((samples,), np.mean, method="percentile", random_state=0)
    assert (ours["low"], ours["high"]) == pytest.approx(theirs.confidence_interval, rel=0.02)


def test_a_few_diverged_runs_leave_the_median_finite():
    estimate = bootstrap(np.median, np.array([*range(30), np.inf, np.inf]))
    assert estimate["low"] < estimate["value"] == 15.5 < estimate["high"] < 30


def test_the_ratio_is_a_paired_geometric_mean_where_the_rival_is_finite():
    luck = np.random.default_rng(0).lognormal(size=9)

    def runs(*scales):
        return [[SimpleNamespace(regret=scale * value) for value in luck] for scale in scales]

    ratio = regret_ratio(runs(2, 80, 5), runs(1, 10, np.inf))
    assert list(ratio.values()) == pytest.approx([4, 4, 4])


@pytest.mark.parametrize("power", [0.3, 0.5, 1.0])
def test_the_exponent_of_a_power_law_and_of_one_with_an_early_cost(power):
    times = log_times(10**6)
    curves = np.outer(times**power, [1, 2, 3])[None]
    plain, shifted = exponents(times, curves), exponents(times, curves + curves[:, -1:])
    assert plain["total"]["value"] == pytest.approx(power)
    assert shifted["total"]["value"] < power / 2
    assert shifted["increments"]["value"] == pytest.approx(power)
