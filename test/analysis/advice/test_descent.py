import control
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from support.recordings import findings_of, simulate

from arslo_ros.analysis.advice.descent import LARGE, CostedPlant, descend, stabilise, total_cost
from arslo_ros.analysis.advice.panel import Panel
from arslo_ros.learning.practical.design import Design
from arslo_ros.lqr.history import pad_columns, with_history


def random_plant(rng, n, m):
    A = rng.standard_normal((n, n))
    root = rng.standard_normal((n + m, 2 * (n + m)))
    A *= 0.9 / np.abs(np.linalg.eigvals(A)).max()
    return CostedPlant(A, rng.standard_normal((n, m)), root @ root.T, np.eye(n))


@pytest.mark.parametrize("seed", range(4))
def test_one_gain_for_two_plants_is_what_a_general_search_finds(seed):
    rng = np.random.default_rng(seed)
    plants, free = [random_plant(rng, n, 2) for n in (3, 4)], np.array([[1, 1, 0], [0, 1, 1]]) > 0

    def cost(entries):
        total = 0.0
        for A, B, C, W in plants:
            K = np.zeros((2, len(A)))
            K[:, :3][free] = entries
            if np.abs(np.linalg.eigvals(A + B @ K)).max() >= 1:
                return 1e30
            signals = np.vstack([np.eye(len(A)), K])
            total += np.vdot(
                scipy.linalg.solve_discrete_lyapunov(A + B @ K, W), signals.T @ C @ signals
            )
        return total

    K = descend(plants, np.zeros((2, 3)), free)
    best = scipy.optimize.minimize(cost, np.zeros(4), method="Nelder-Mead")
    assert not K[~free].any()
    assert total_cost(plants, K) == pytest.approx(cost(K[free]))
    assert cost(K[free]) == pytest.approx(best.fun, rel=0.01)


def test_a_large_gain_on_all_states_of_an_unstable_plant_ends_at_the_lqr():
    n, m = 30, 15
    plant = random_plant(np.random.default_rng(0), n, m)
    plant, free = plant._replace(A=1.3 * plant.A), np.ones((m, n), dtype=bool)
    assert free.size > LARGE
    K = descend([plant], stabilise([plant], [np.zeros((m, n))], free), free)
    P = control.dlqr(plant.A, plant.B, plant.C[:n, :n], plant.C[n:, n:], plant.C[:n, n:])[1]
    assert total_cost([plant], K) == pytest.approx(P.trace(), rel=1e-3)


def test_a_fast_unstable_oscillation_gets_a_gain_that_bears_one_more_period():
    turn = 1.5  # radians a period, so that a period of delay turns a damper into a spring
    A = 1.15 * np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    B = np.array([[0.0], [1.0]])
    K0 = -control.dlqr(A, B, np.eye(2), 1.0)[0]

    def radii(K):
        loops = (with_history(A, B, 1, delay) for delay in (0, 1))
        return [np.abs(np.linalg.eigvals(a + b @ pad_columns(K, 5))).max() for a, b in loops]

    assert radii(K0)[1] > 1
    advice = findings_of(*simulate(2000, A=A, B=B, K=K0), state_cost=1, input_cost=1).recommendation
    assert max(radii(advice.K)) < 1


def test_the_margin_of_motors_that_push_alike_is_that_of_their_sum():
    B, K = np.ones((1, 2)), np.full((2, 1), -0.6)
    model = findings_of(*simulate(500, A=np.eye(1), B=B, K=K, noise=1e-6)).model
    panel = Panel(Design.of(model, np.eye(1), np.eye(2), model.structure.history), {}, 0)
    # The sum's loop is 1.2 / (z − 1), and its sensitivity peaks at z = −1.
    assert panel.disk_margins(K)[0] == pytest.approx(1 / (2 / 0.8 - 0.5), rel=1e-3)
