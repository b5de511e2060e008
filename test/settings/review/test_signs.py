from pathlib import Path

import numpy as np
import pytest

from arslo_ros.errors import MissingExtraError
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.options import PLANTS
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.files import read_mapping
from arslo_ros.settings.model import Settings
from arslo_ros.settings.review.signs import wrong_signs

CONFIG = Path(__file__).parents[3] / "config"


def signs(joints, inputs=1, **values):
    state = [f"/js:{joint}.{field}" for field in ("position", "velocity") for joint in joints]
    command = [f"/c:data[{i}]" for i in range(inputs)]
    base = {"period": 0.02, "state": state, "command": command, "state_cost": 1, "input_cost": 1}
    return wrong_signs(Settings.parse(base | values), values)


def test_it_names_the_sign_and_the_signal():
    (text,) = signs("a", initial_gain=[8, 1.5])
    assert "/c:data[0] has +8 on /js:a.position and +1.5 on /js:a.velocity" in text
    (text,) = signs("a", initial_gain=[-8, 1.5])
    assert "has +1.5 on /js:a.velocity, and" in text
    assert not signs("a", initial_gain=[-8, 0])


def test_each_command_is_judged_on_its_own_joint_in_any_order_and_units():
    coupled = np.array([[-8, 2, -1, 0.3], [1, -5, 0.2, -0.6]])
    for gain in (coupled, coupled[::-1], coupled * [1, 1000, 1, 1000]):
        assert not signs("ab", 2, initial_gain=gain)
        assert len(signs("ab", 2, initial_gain=-gain)) == 2
    (text,) = signs(
        "ab", command=["/c:b.effort", "/c:a.effort"], initial_gain=[[9, -1, 0, 0], [1, 9, 0, 0]]
    )
    assert "/c:a.effort has +1 on /js:a.position" in text


def test_a_gain_whose_signs_cannot_be_told_is_left_alone():
    assert not signs("ab", 2, initial_gain=[[-4, -4, -1, -1], [-4, 4, -1, 1]])  # a differential
    assert not signs(["cart", "pole"], initial_gain=[0, 24, 0, 5])
    assert not signs("a", initial_gain=[3, -1, 0.1, -11, 0])  # with history


def test_a_rough_model_outranks_the_rule_of_thumb():
    assert not signs("a", rough_a=[1, 0.02, 0, 1], rough_b=[0, -0.2])  # a reversed motor
    (text,) = signs("a", rough_a=[1, -0.02, 0, 1], rough_b=[0, 0.2])
    assert "rough_a: the sign is likely wrong. Its -0.02 says that /js:a.position" in text


def test_no_shipped_configuration_is_doubted():
    mappings = [read_mapping(CONFIG / f"{name}.yaml") for name in ("arm_effort", "diff_drive")]
    for given in [*mappings, read_mapping(CONFIG / "gazebo_cartpole.yaml")]:
        assert not wrong_signs(Settings.parse(given), given)


@pytest.mark.parametrize("name", PLANTS)
def test_no_shipped_plant_is_doubted_and_a_negated_arm_is(name):
    try:
        settings = controller_settings(Simulation(name))
    except MissingExtraError:
        pytest.skip("needs MuJoCo")
    assert not wrong_signs(settings, {})
    if name in ("arm", "panda", "flexible_arm", "servo", "belt", "crane", "heaters"):
        negated = {"initial_gain": (-np.array(settings.initial_gain)).tolist()}
        assert len(wrong_signs(settings.model_copy(update=negated), {})) == settings.m
