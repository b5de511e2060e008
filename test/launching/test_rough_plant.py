import pytest
import yaml

from arslo_ros import Arslo
from arslo_ros.errors import SettingsError
from arslo_ros.launching.sim_programs import plan_run, plant_for

OVEN = {
    "period": 5,
    "state": ["/oven/probe:temperature"],
    "command": ["/oven/heater:data"],
    "setpoint": 80,
    "trim": 50,
    "state_cost": 1,
    "input_cost": 0.01,
    "excitation": 5,
}


def planned(tmp_path, given, plant=None):
    (config := tmp_path / "oven.yaml").write_text(yaml.safe_dump(given))
    return plan_run(plant or plant_for(str(config)), config=str(config))


def test_a_rough_model_is_the_plant_about_the_setpoint_and_the_trim(tmp_path):
    run = planned(tmp_path, OVEN | {"rough_a": 0.99, "rough_b": 0.02})
    simulation, controller = run.simulation, Arslo.from_settings(run.settings)
    controller.freeze()
    for _ in range(300):
        simulation.advance(controller.step(simulation.measure()))
    assert simulation.plant.state == pytest.approx([80], abs=0.3)
    assert simulation.plant.holding(simulation.plant.state * 0 + 81) == pytest.approx([50.5])


def test_a_named_plant_takes_the_temperatures_in_order(tmp_path):
    signals = {"state": ["/a:temperature", "/b:temperature"], "command": ["/a:data", "/b:data"]}
    run = planned(tmp_path, OVEN | signals | {"initial_kp": [2, 3]}, "heaters")
    assert run.settings.initial_gain == [[-2, 0], [0, -3]]


def test_with_no_plant_that_fits_the_cure_is_named(tmp_path):
    with pytest.raises(SettingsError, match="signals, or give rough_a and rough_b"):
        planned(tmp_path, OVEN | {"initial_kp": 3})
