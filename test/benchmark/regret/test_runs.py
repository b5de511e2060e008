import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov

from arslo_ros import Arslo
from arslo_ros.benchmark.baselines import FixedGain
from arslo_ros.benchmark.problems import named_problem
from arslo_ros.benchmark.regret import runs
from arslo_ros.benchmark.runs import Run, log_times, simulate
from arslo_ros.errors import SettingsError
from arslo_ros.learning.events import Event


def cost_of(problem, K):
    loop = problem.A + problem.B @ K
    return np.trace(solve_discrete_lyapunov(loop.T, problem.Q + K.T @ problem.R @ K) @ problem.W)


@pytest.mark.parametrize("plant", ["scalar", "uav", "random3"])
def test_the_regret_of_k0_is_its_excess_cost_a_step(plant):
    p = named_problem(plant)
    best = np.trace(solve_discrete_are(p.A, p.B, p.Q, p.R) @ p.W)
    outcome = simulate(Run(plant, "k0", 0, 30_500))
    assert outcome.regret == pytest.approx(30_500 * (cost_of(p, p.K0) - best), rel=0.1)
    assert outcome.cost_ratio == pytest.approx(cost_of(p, p.K0) / best)


def test_methods_share_the_disturbances_so_that_both_regrets_agree():
    ce, optimal = (simulate(Run("laplacian", method, 1, 3000)) for method in ("ce", "optimal"))
    other_seed = simulate(Run("laplacian", "optimal", 2, 3000))
    assert optimal.regret == pytest.approx(0, abs=1e-12)
    assert ce.cost_regret - optimal.cost_regret == pytest.approx(ce.regret, rel=0.15)
    assert other_seed.cost_regret != optimal.cost_regret


def test_a_longer_run_continues_a_shorter_one():
    short, long = (simulate(Run("scalar", "ce", 0, steps)) for steps in (100, 2500))
    assert long.curve[: len(short.curve)] == short.curve
    assert (long.warmup_steps, long.warmup_regret, long.updates) == (100, short.regret, 5)


def test_the_priming_steps_are_free():
    outcome = simulate(Run("dean", "nominal", 0, 200))
    assert outcome.warmup_regret == 0
    assert outcome.regret < simulate(Run("laplacian", "nominal", 0, 200)).regret / 10


@pytest.mark.parametrize(
    ("gain", "unstable"),
    [([[-1.4]], False), ([[-1.6]], True), ([[0, 0.9, 0]], False), ([[0, 1.1, 0]], True)],
)
def test_a_gain_that_was_ever_in_use_is_judged_with_its_history(monkeypatch, gain, unstable):
    def make(method, problem, seed, steps, on_gain, on_event):
        on_gain(np.array(gain))
        return FixedGain(problem.K0)

    monkeypatch.setattr(runs, "make_controller", make)
    assert simulate(Run("scalar", "k0", 0, 10)).destabilised == unstable


@pytest.mark.parametrize("kinds", [("accepted", "rolled_back"), ("rolled_back", "accepted")])
def test_a_destabilising_gain_counts_on_trial_and_when_it_comes_back(monkeypatch, kinds):
    build = Arslo.from_settings

    def build_and_tell(settings, on_event):
        for kind, gain in zip(kinds, ([[-1.6]], [[0.0]]), strict=True):
            on_event(Event(0, kind, "", {"gain": gain}))
        return build(settings, on_event=on_event)

    monkeypatch.setattr(Arslo, "from_settings", build_and_tell)
    outcome = simulate(Run("scalar", "arslo", 0, 3))
    assert (outcome.destabilised, outcome.updates) == (True, 0)


@pytest.mark.parametrize("gain", [0.55, 1e30])
def test_a_diverging_run_has_infinite_regret_from_there_on(monkeypatch, gain):
    monkeypatch.setattr(runs, "make_controller", lambda *_: FixedGain(gain))
    outcome = simulate(Run("scalar", "k0", 0, 2000))
    assert outcome.diverged
    assert np.isfinite(outcome.curve[0])
    assert outcome.regret == outcome.cost_ratio == np.inf


@pytest.mark.slow
def test_arslo_runs_with_its_options_and_its_gains_are_seen():
    outcome = simulate(Run("uav", "arslo:rho_bar=4,history=0,partial_steps=false", 0, 2000))
    assert outcome.updates > 1
    assert outcome.cost_ratio < 1.2
    assert 0 < outcome.warmup_regret < outcome.regret


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("lqr", "unknown method 'lqr'"),
        ("ce:warm=3", "no option 'warm'"),
        ("ce:warmup", "key=value"),
        ("ce:warmup=3,warmup=4", "once"),
        ("ce:warmup=2.5", "whole number"),
        ("ce:exploration=nan", "positive"),
        ("arslo:excitation=loud", "positive"),
        ("arslo:rho_bar=9", "rho_bar"),
    ],
)
def test_a_bad_method_is_refused(method, message):
    with pytest.raises(SettingsError, match=message):
        simulate(Run("scalar", method, 0, 10))


@given(st.integers(1, 10**7))
def test_the_kept_times_rise_from_one_to_the_last_step(steps):
    times = log_times(steps)
    assert (times[0], times[-1]) == (1, steps)
    assert (np.diff(times) > 0).all()
