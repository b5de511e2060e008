import numpy as np
import pytest

from arslo_ros.signals.pace import fitting_period, why_untimely

MS = 1_000_000


def gaps(rate, jitter=0.0, drop=0.0):
    random = np.random.default_rng(0)
    stamps = (np.arange(60) + jitter * random.standard_normal(60)) * 1e9 / rate
    return np.diff(stamps[random.random(60) >= drop]).astype(int).tolist()


@pytest.mark.parametrize(
    ("rates", "period"),
    [([60], 16.7), ([125], 16), ([80], 25), ([30], 33.3), ([500], 20), ([60, 1000], 16.7)],
)
def test_the_nearest_period_is_found_through_jitter_and_drops(rates, period):
    assert fitting_period([gaps(rate) for rate in rates], 20 * MS) == round(period * MS)
    noisy = [gaps(rate, jitter=0.03, drop=0.1) for rate in rates]
    assert fitting_period(noisy, 20 * MS) == pytest.approx(period * MS, rel=0.01)


@pytest.mark.parametrize(
    "given",
    [[gaps(60)[:5]], [gaps(60, drop=0.5)], [gaps(1000), gaps(10)], [gaps(60), gaps(42)], [[]]],
    ids=["too few", "unsteady", "one is held", "no common multiple", "none"],
)
def test_there_may_be_no_period(given):
    assert fitting_period(given, 20 * MS) is None


def test_a_period_is_blamed_only_if_the_rate_does_not_fit_it():
    assert "whole multiple" not in why_untimely(4_000_000, 20_000_000)
    assert "whole multiple" in why_untimely(8_000_000, 20_000_000)
    assert "whole multiple" in why_untimely(400_000_000, 20_000_000)
