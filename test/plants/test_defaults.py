import numpy as np
import pytest

from arslo_ros.errors import SettingsError
from arslo_ros.plants.catalog import LINEAR_PLANTS, linear_plant
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.simulation import Simulation


@pytest.mark.parametrize("name", LINEAR_PLANTS)
def test_a_linear_plant_comes_with_the_catalogs_problem(name):
    settings, system = controller_settings(Simulation(name, seed=7)), linear_plant(name)
    np.testing.assert_array_equal(settings.initial_gain, system.K0)
    np.testing.assert_array_equal(settings.state_cost, system.Q)
    assert (settings.period, settings.seed) == (system.period, 7)


def test_the_cartpole_has_the_signals_of_a_ros2_control_robot():
    settings = controller_settings(Simulation("cartpole"))
    assert settings.state[1:3] == ["/joint_states:pole.position", "/joint_states:cart.velocity"]
    assert settings.command == ["/effort_controller/commands:data[0]"]


def test_an_overlay_keeps_the_other_defaults_and_may_give_the_gain_another_way():
    overlay = {"rho_bar": 4, "rough_a": 0.5, "rough_b": 1}
    settings = controller_settings(Simulation("scalar"), overlay)
    assert (settings.rho_bar, settings.excitation) == (4, [1.0])
    assert settings.initial_gain == [[pytest.approx(-0.26556, abs=1e-5)]]


def test_a_users_plant_gets_a_stabilising_gain_or_is_asked_for_one(tmp_path):
    path = tmp_path / "plant.yaml"
    path.write_text("A: 1.2\nB: 1")
    assert abs(1.2 + controller_settings(Simulation(str(path))).initial_gain[0][0]) < 1
    path.write_text("A: 1.2\nB: 0")
    with pytest.raises(SettingsError, match=r"plant\.yaml: initial_gain: missing"):
        controller_settings(Simulation(str(path)))


def test_a_rehearsal_leaves_the_checkpoint_of_the_robots_plugin_alone():
    simulation, given = Simulation("scalar"), {"checkpoint": "robot.checkpoint.json"}
    assert controller_settings(simulation, given).checkpoint == "robot.checkpoint.json"
    assert controller_settings(simulation, given | {"plugin": "/arslo"}).checkpoint is None
