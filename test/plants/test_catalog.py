import numpy as np
import pytest
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov
from scipy.signal import cont2discrete

from arslo_ros.errors import SettingsError
from arslo_ros.plants.catalog import LINEAR_PLANTS, linear_plant

# The trace of the Riccati solution, which a mistyped entry of A, B, Q or R would change.
TRACES = {
    "laplacian": 32.804257,
    "large_transient": 71.961104,
    "boeing747": 33.193498,
    "uav": 16.170231,
    "not_controllable": 11.439772,
    "chained_integrator": 3.245079,
    "crazyflie_hover": 9448.914575,
}


@pytest.mark.parametrize("name", TRACES)
def test_the_literature_plants_have_their_known_optimum_and_a_source(name):
    plant = linear_plant(name)
    P = solve_discrete_are(plant.A, plant.B, plant.Q, plant.R)
    assert np.trace(P) == pytest.approx(TRACES[name], rel=1e-6)
    assert "github.com/" in plant.source


@pytest.mark.parametrize("name", LINEAR_PLANTS)
def test_every_initial_gain_stabilises(name):
    plant = linear_plant(name)
    assert np.abs(np.linalg.eigvals(plant.A + plant.B @ plant.K0)).max() < 1


def test_the_cartpole_is_its_equations_held_and_its_gain_costs_14_times_the_optimum():
    plant = linear_plant("cartpole")
    drift = np.array([[0, 0, 1, 0], [0, 0, 0, 1], [0, -0.98, 0, 0], [0, 21.6, 0, 0]])
    drive = np.array([[0], [0], [1], [-2.0]])
    A, B, *_ = cont2discrete((drift, drive, np.eye(4), np.zeros((4, 1))), 0.02)
    np.testing.assert_allclose(np.hstack((plant.A, plant.B)), np.hstack((A, B)), atol=1e-14)
    spread = solve_discrete_lyapunov(A + B @ plant.K0, plant.W)
    cost = np.trace((plant.Q + plant.K0.T @ plant.R @ plant.K0) @ spread)
    optimum = np.trace(solve_discrete_are(A, B, plant.Q, plant.R) @ plant.W)
    assert round(cost / optimum) == 14


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(SettingsError, match="boeing747"):
        linear_plant("boeing")
