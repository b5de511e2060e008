import numpy as np
import pytest

from arslo_ros.signals.regridding import Regridder


def laid(regridder, time, batch):
    rows = np.column_stack((np.sin(time), np.cos(time)))
    starts = range(0, len(time), batch)
    return [g for i in starts for g in regridder.take(time[i : i + batch], rows[i : i + batch])]


@pytest.mark.parametrize("seed", range(6))
def test_jittered_and_lost_messages_give_one_even_run_in_any_batches(seed):
    random = np.random.default_rng(seed)
    interval, period = random.choice([0.001, 0.004, 0.02], 2)
    time = interval * (np.arange(600) + random.uniform(-0.3, 0.3, 600))
    time = np.delete(time, 10 * random.integers(1, 59, 12))
    grids = laid(Regridder(period, interval, 1), time, random.integers(1, 60))
    ticks, rows = (np.concatenate([g[part] for g in grids]) for part in (1, 2))
    assert [grid.linked for grid in grids] == [False] + [True] * (len(grids) - 1)
    assert np.diff(ticks) == pytest.approx(period) and time[-1] - ticks[-1] < 2 * period
    assert rows[:, 0] == pytest.approx(np.sin(ticks), abs=interval**2)


def test_a_command_is_the_mean_of_the_quicker_ones_in_its_period():
    time = 0.002 * np.arange(1000)
    (grid,) = laid(Regridder(0.01, 0.002, 1), time, 1000)
    assert grid.rows[:, 1] == pytest.approx(np.cos(time).reshape(-1, 5).mean(axis=1), abs=1e-5)


@pytest.mark.parametrize("jump", [0.2, -5.0])
def test_a_long_gap_or_a_reset_of_the_clock_is_not_bridged(jump):
    time = 0.01 * np.arange(200) + jump * (np.arange(200) >= 100)
    grids = laid(Regridder(0.01, 0.01, 1), time, 30)
    assert [grid.time[0] for grid in grids if not grid.linked] == pytest.approx(time[[0, 100]])
