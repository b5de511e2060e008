import numpy as np
import pytest
import scipy.linalg
from support.closed_loop import Rig

from arslo_ros.identification.model import Structure, fit
from arslo_ros.identification.statistics import Statistics
from arslo_ros.learning.practical.design import Design
from arslo_ros.learning.practical.exploration import Knowledge
from arslo_ros.settings.model import LearnerSettings

A = np.array([[0.9, 0.3, 0.0], [0.0, 0.8, 0.2], [0.1, 0.0, 0.7]])
B = np.array([[0.0, 0.5], [1.0, 0.0], [0.2, 1.0]])
Q, R, K0 = np.diag([4.0, 1.0, 0.5]), np.diag([0.5, 2.0]), np.full((2, 3), -0.1)


def transitions(K, noise, steps, rng, A=A, B=B, spread=None):
    x, rows = np.zeros(3), []
    for _ in range(steps):
        u, w = K @ x + noise * rng.standard_normal(2), rng.standard_normal(3)
        after = A @ x + B @ u + (w if spread is None else spread @ w)
        rows.append(np.r_[after, u, x])
        x = after
    return np.array(rows)


def design_of(rows):
    return Design.of(fit(Statistics.empty(3, 2).add(rows, len(rows)), Structure()), Q, R, 0)


def settings(**options):
    return LearnerSettings.parse({"initial_gain": K0, "state_cost": Q, "input_cost": R} | options)


def scipys_gain(design, C):
    P = scipy.linalg.solve_discrete_are(design.A, design.B, C[:3, :3], C[3:, 3:], s=C[:3, 3:])
    H = C + np.c_[design.A, design.B].T @ P @ np.c_[design.A, design.B]
    return -np.linalg.solve(H[3:, 3:], H[3:, :3])


@pytest.mark.parametrize("seed", range(3))
def test_the_gain_is_scipys_for_a_cost_that_pays_the_price_for_each_visit(seed):
    rows = transitions(K0, 0.3, 400, np.random.default_rng(seed))
    design, C = design_of(rows), scipy.linalg.block_diag(Q, R)
    plain, inverse = scipys_gain(design, C), np.linalg.inv(rows[:, 3:].T @ rows[:, 3:])
    inverse = inverse[np.ix_(*2 * [[2, 3, 4, 0, 1]])]  # from [u, x] to [x, u]
    assert design.optimistic_gain(settings(optimism=0), 3.0) == pytest.approx(plain, abs=1e-6)
    shift = design.optimistic_gain(settings(), 3.0) - plain
    # The SDP's P is a little less than the one that the price was divided by.
    expected = scipys_gain(design, C - 3.0 * inverse) - plain
    assert np.linalg.norm(shift - expected) < 0.1 * np.linalg.norm(expected)
    assert np.vdot(shift, plain - K0) > 0  # away from the gain in the data


def test_what_a_gain_will_teach_is_what_it_does_teach():
    rng = np.random.default_rng(0)
    rows = transitions(K0, 0.1, 3000, rng)
    design = design_of(rows)
    K = design.optimistic_gain(settings(optimism=0))
    knowledge = Knowledge(design, K)
    more = transitions(K, 0.0, 3000, rng, design.A, design.B, np.linalg.cholesky(design.W))
    u, x = np.hsplit(np.vstack((rows, more))[:, 3:], [2])
    unexplained = (u - x @ np.linalg.lstsq(x, u)[0]) @ knowledge.root
    taught = np.linalg.eigvalsh(unexplained.T @ unexplained)
    assert knowledge.after(3000)[0] == pytest.approx(taught, rel=0.1)
    assert taught[0] > 2 * knowledge.after(0)[0][0]


def test_a_larger_rho_bar_allows_less_optimism():
    design = design_of(transitions(K0, 0.01, 40, np.random.default_rng(0)))
    knowledge = Knowledge(design, design.optimistic_gain(settings()))
    prices = [knowledge.price(rho_bar) for rho_bar in (0, 4, 8)]
    assert prices[0] >= prices[1] >= prices[2] > 0 and prices[0] > prices[2]


def gains_of(rig, **options):
    rig.start(**options)
    rig.run(1000)
    return [np.array(event.details["gain"]) for event in rig.of_kind("accepted")]


@pytest.mark.slow
def test_it_moves_the_gain_of_a_plain_plant_by_over_a_percent():
    pairs = zip(gains_of(Rig.cart()), gains_of(Rig.cart(), optimism=0), strict=False)
    changes = [np.linalg.norm(on - off) / np.linalg.norm(off) for on, off in pairs]
    assert 0.01 < max(changes) < 0.5


def test_it_leaves_a_model_with_history_alone():
    rig = Rig.cart(delay=1)
    assert gains_of(rig, history=1) and rig.controller.phase == "learning"
    assert not any("optimism" in event.reason for event in rig.of_kind("accepted"))
