import control
import numpy as np
import pytest
from support.rivals import UAV, drive

from arslo_ros.benchmark.baselines import Robust
from arslo_ros.benchmark.problems import named_problem
from arslo_ros.benchmark.regret.laws import mean_cost, stabilises
from arslo_ros.benchmark.regret.rivals.robust import realise, synthesise
from arslo_ros.errors import SolveError

PLANT = named_problem("chained_integrator")


def taps_for(eps_A, eps_B):
    return synthesise(np.c_[PLANT.A, PLANT.B], PLANT.Q, PLANT.R, eps_A, eps_B)


def peak(taps, eps_A, eps_B):
    weighted = np.sqrt(2) * np.repeat([eps_A, eps_B], 2)[:, None] * taps
    return np.linalg.svd(np.fft.rfft(weighted, 1024, axis=0), compute_uv=False).max()


def test_with_no_doubt_the_law_is_lqr():
    K, P, _ = control.dlqr(PLANT.A, PLANT.B, PLANT.Q, PLANT.R)
    law = realise(taps_for(0, 0))
    np.testing.assert_allclose(law.K[:, :2], -K, atol=1e-6)
    assert mean_cost(PLANT, law) == pytest.approx(P.trace())


def test_doubt_costs_what_the_taps_say_and_uses_the_whole_bound():
    plain, taps = taps_for(0, 0), taps_for(0.42, 0.2)
    assert peak(plain, 0.42, 0.2) > 1
    assert peak(taps, 0.42, 0.2) == pytest.approx(0.98, abs=0.01)  # SCS is no more exact
    assert mean_cost(PLANT, realise(taps)) == pytest.approx(np.square(taps).sum())
    assert np.square(plain).sum() < np.square(taps).sum() < 1.1 * np.square(plain).sum()


def test_too_much_doubt_has_no_law():
    with pytest.raises(SolveError, match="robust"):
        taps_for(1, 1)


def test_it_plays_the_law_by_which_it_is_judged():
    options = {"seed": 0, "warmup": 300, "excitation": 10, "plant": np.c_[UAV.A, UAV.B]}
    controller, x, u, laws = drive(Robust, 310, **options)
    law, memory, noise = laws[300], np.zeros(44), []
    for state, command in zip(x[300:], u[300:], strict=False):
        noise.append(command - law.K @ np.r_[state, memory])
        memory = law.memory @ np.r_[state, memory]
    assert np.std(noise) == pytest.approx(1, rel=0.4)
    assert controller.law is law
    assert stabilises(UAV, law)
    assert not stabilises(UAV, law._replace(K=-law.K))
