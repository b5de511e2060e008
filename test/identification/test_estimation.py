import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support.closed_loop import Rig, transitions

from arslo_ros import Arslo
from arslo_ros.identification.model import Structure, fit
from arslo_ros.identification.selection import identify, lags_for, wilks
from arslo_ros.identification.statistics import Statistics
from arslo_ros.lqr.history import with_history
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.judge import Judge, run
from arslo_ros.plants.simulation import Simulation

SENSOR_NOISE = (1e-3, 2e-3, 2e-2, 4e-2)


def open_loop(steps, seed=0, delay=0, offset=0.0):
    rig = Rig.named("laplacian", A=np.array([[0.8, 0.2, 0], [0, 0.5, 0.3], [0, 0, -0.4]]))
    rng = np.random.default_rng(seed)
    x, u = np.zeros((steps, 3)), rng.standard_normal((steps, 3))
    for t in range(steps - 1):
        x[t + 1] = rig.A @ x[t] + u[t - delay] + offset + rng.standard_normal(3)
    return rig, x, u


def statistics_of(x, u, lags):
    rows = transitions(x, u, lags)
    return Statistics.empty(x.shape[1], u.shape[1], lags).add(rows, len(rows))


@given(st.integers(0, 1000), st.integers(1, 90))
def test_the_running_fit_equals_least_squares(seed, block):
    _, x, u = open_loop(100, seed, offset=1.0)
    rows, statistics = transitions(x, u, 1), Statistics.empty(3, 3, 1)
    for start in range(0, len(rows), block):
        part = rows[start : start + block]
        statistics = statistics.add(part, len(part))
    A, B, offset = fit(statistics, Structure(1, 1, True)).matrices()
    regressors = np.c_[x[1:-1], u[:-2], x[:-2], u[1:-1], np.ones(98)]
    expected = np.linalg.lstsq(regressors, x[2:], rcond=None)[0].T
    assert np.c_[A, B, offset][:3] == pytest.approx(expected, abs=1e-8)


def test_the_draws_follow_the_matrix_t_posterior():
    _, x, u = open_loop(16)
    model = fit(statistics_of(x, u, 0), Structure())
    draws = model.draw(20_000, np.random.default_rng(0))
    Z = np.c_[x, u][:-1]
    freedom = model.freedom - model.n + 1
    scale = np.sqrt(model.scatter[2, 2] * np.linalg.inv(Z.T @ Z)[4, 4] / freedom)
    assert stats.kstest(draws[:, 2, 4] / scale, stats.t(freedom).cdf).pvalue > 0.01
    assert stats.kstest(draws[:, 2, 4] / scale, stats.norm.cdf).pvalue < 0.01


def test_the_simplest_plant_is_the_fit_without_the_chance_couplings():
    _, x, u = open_loop(2000)
    model = fit(statistics_of(x, u, 0), Structure())
    first_row = (model.theta.T + model.simplest)[0]
    kept = np.linalg.lstsq(np.c_[x[:, :2], u][:-1], x[1:, 0], rcond=None)[0]
    assert first_row == pytest.approx(np.insert(kept, 2, 0.0), abs=1e-8)


def test_wilks_test_is_uniform_on_noise():
    rng, chances = np.random.default_rng(0), []
    for _ in range(500):
        explained, rest = rng.standard_normal((4, 3)), rng.standard_normal((20, 3))
        chances.append(wilks(explained.T @ explained, rest.T @ rest, 20, 4)[1])
    assert stats.kstest(chances, "uniform").pvalue > 0.01


@pytest.mark.parametrize(("delay", "offset"), [(0, 0.0), (0, 0.5), (1, 0.0), (3, 0.5)])
def test_delay_and_offset_are_found(delay, offset):
    rig, x, u = open_loop(1000, delay=delay, offset=offset)
    found = identify(statistics_of(x, u, lags_for(3, 3, "auto")))
    assert found.white
    assert found.model.structure == Structure(delay, 0, bool(offset))
    for got, true in zip(
        found.model.matrices(), with_history(rig.A, rig.B, delay, delay), strict=False
    ):
        assert got == pytest.approx(true, abs=0.15)


def test_a_history_that_is_set_too_short_is_named():
    simulation = Simulation("cartpole", seed=0, delay=1)
    controller = Arslo.from_settings(controller_settings(simulation, {"history": 0}))
    run(simulation, controller.step, 1000)
    assert controller.phase != "stopped"
    assert any("does not fit" in warning for warning in controller.status()["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "imperfections",
    [
        {"delay": 1},
        {"delay": 2},
        {"sensor_noise": SENSOR_NOISE},
        {"delay": 2, "sensor_noise": SENSOR_NOISE},
    ],
    ids=str,
)
def test_history_copes_with_delay_and_sensor_noise(imperfections):
    simulation = Simulation("cartpole", seed=0, **imperfections)
    settings = controller_settings(simulation)
    controller = Arslo.from_settings(settings)
    states, _ = run(simulation, controller.step, 4000)
    judge = Judge(simulation, settings)
    assert (np.abs(states) < settings.state_limit).all()
    assert judge.cost_ratio(controller.gain) < judge.cost_ratio(np.array(settings.initial_gain)) / 5


def test_a_state_that_sticks_at_a_rounding_error_does_not_explain_the_offset():
    rng = np.random.default_rng(0)
    u, x = rng.standard_normal((400, 1)), np.full((400, 2), 2e-16)
    for step in range(399):
        x[step + 1, 0] = 0.9 * x[step, 0] + u[step, 0] + 0.5 + 0.01 * rng.standard_normal()
    statistics = Statistics.empty(2, 1).add(transitions(x, u), 399)
    A, _, offset = fit(statistics, Structure(offset=True)).matrices()
    assert not A[:, 1].any() and offset[0] == pytest.approx(0.5, abs=0.01)
