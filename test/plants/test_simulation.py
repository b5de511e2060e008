import sys
from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arslo_ros.errors import MissingExtraError, SettingsError
from arslo_ros.plants.judge import run
from arslo_ros.plants.simulation import Simulation


@pytest.fixture
def plant_file(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "plant.yaml"
        path.write_text(text, encoding=encoding)
        return str(path)

    return write


def test_a_users_own_matrices_are_the_plant(plant_file):
    text = "a: [[1, 0.1], [0, 1]]\nB: [0, 1e-1]\nPeriod: 0.1\ndisturbance: 0\nstart: [1, 2]\n"
    simulation = Simulation(plant_file(text, "utf-16"))
    simulation.advance([10.0])
    np.testing.assert_allclose(simulation.measure(), [1.2, 3.0])
    assert simulation.plant.period == 0.1


def test_a_plant_file_builds_on_a_shipped_plant_and_flags_override_it(plant_file):
    path = plant_file("model: cartpole\ndelay: 1\ndrop: 0.1\ncontroller: {input_limit: 5}\n")
    options = Simulation(path, delay=2).options
    assert (options.delay, options.drop, options.joints) == (2, 0.1, ["cart", "pole"])
    assert options.controller == {"input_limit": 5, "state_limit": [2.0, 0.4, 5.0, 5.0]}


@given(delay=st.integers(0, 5))
def test_a_command_acts_after_the_delay(delay):
    simulation = Simulation("scalar", disturbance=0, delay=delay)
    pulse = iter([1.0] + [0.0] * 7)
    states, _ = run(simulation, lambda _: np.array([next(pulse)]), 8)
    assert np.flatnonzero(states[:, 0])[0] == delay + 1


@given(seed=st.integers(0, 2**32))
def test_a_seed_fixes_the_disturbances_whatever_the_sensors_do(seed):
    def states(seed, **options):
        return run(Simulation("uav", seed=seed, **options), lambda _: np.zeros(2), 20)[0]

    np.testing.assert_array_equal(states(seed), states(seed, sensor_noise=1.0, drop=0.5))
    assert not np.array_equal(states(seed), states(seed + 1))


def test_sensor_noise_and_lost_messages_come_as_asked():
    simulation = Simulation("chained_integrator", sensor_noise=[0.1, 2.0], drop=0.25)
    simulation.advance(np.zeros(2))
    readings = [simulation.measure() for _ in range(4000)]
    arrived = np.array([reading for reading in readings if reading is not None])
    assert len(arrived) == pytest.approx(3000, abs=100)
    np.testing.assert_allclose(arrived.std(axis=0), [0.1, 2.0], rtol=0.05)


def test_the_motor_weakens_at_the_step_of_the_change():
    simulation = Simulation("scalar", disturbance=0, change_at=2, motor_strength=0.7)
    states, _ = run(simulation, lambda _: np.ones(1), 5)
    np.testing.assert_allclose(states[1:, 0] - 0.5 * states[:-1, 0], [1, 1, 0.7, 0.7])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A: [[1, 0], [0, 1]]", "either model, or both A and B"),
        ("model: scalar\nA: 1\nB: 1", "either model, or both A and B"),
        ("A: [[1, 0, 0], [0, 1, 0]]\nB: [1, 1]", "A: got 2 × 3, but it must be 2 × 2"),
        ("A: [[1, 0], [0, 1]]\nB: [1, 1, 1]", "B: got 3 numbers"),
        ("A: []\nB: []", "A: got 0 numbers"),
        ("A: .nan\nB: 1", "A: every number must be finite"),
        ("A: 1\nB: 1\njoints: [j]", "joints: give one name for every two"),
        ("model: scalar\ndealy: 1", "did you mean delay"),
        ("model: scalar\ndelay: -1", "delay: must be greater than or equal to 0"),
        ("model: scalar\ndrop: 1", "drop: must be less than 1"),
        ("model: cartpole\nsensor_noise: [1, 2]", "sensor_noise: got 2 numbers"),
        ("model: cartpole\nsensor_noise: -1", "sensor_noise: a standard deviation"),
        ("model: scalar\nmotor_strength: 0.5", "change_at: missing"),
        ("model: scalar\nchange_at: 5", "nothing changes"),
        ("model: scalar\nchange_at: 5\nload: 1", "load: only a MuJoCo plant"),
        ("model: cartpol", "did you mean cartpole"),
    ],
)
def test_a_bad_plant_file_is_refused_with_its_name_and_the_key(plant_file, text, message):
    with pytest.raises(SettingsError, match=message) as refusal:
        Simulation(plant_file(text))
    assert "plant.yaml" in str(refusal.value)


def test_without_mujoco_the_message_says_what_to_install(monkeypatch):
    monkeypatch.delitem(sys.modules, "arslo_ros.plants.mujoco.plant", raising=False)
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(MissingExtraError, match="pip install mujoco"):
        Simulation("arm")


@pytest.mark.parametrize("name", ["heaters", "servo"])
def test_a_copy_goes_on_as_the_original_would_and_leaves_it_alone(name):
    if name == "servo":
        pytest.importorskip("mujoco", reason="needs the mujoco extra")

    def readings(simulation, steps):
        found = []
        for _ in range(steps):
            simulation.advance(simulation.command + 0.01)
            found.append(simulation.measure())
        return found

    original = Simulation(name, change_at=15, motor_strength=0.5)
    untouched = readings(original.again(), 30)
    readings(original, 10)
    np.testing.assert_array_equal(readings(deepcopy(original), 20), untouched[10:])
    np.testing.assert_array_equal(readings(original, 20), untouched[10:])
