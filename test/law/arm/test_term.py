from dataclasses import replace

import numpy as np
import pytest

from arslo_ros.law.arm.model import Arm
from arslo_ros.law.arm.term import ArmTerm
from arslo_ros.law.reference import at_rest

SAG = 0.02


def commands_at_rest(interface):
    """Return those while a model that knows of a sag comes in."""
    arm = Arm(interface, None, np.array([0]), np.array([1]), np.array([0.5]), False)
    term = ArmTerm(arm, 0.01)
    term.command(at_rest(np.zeros(2)))
    term.change_to(replace(arm.today, own=SAG * np.eye(5, 1)), 50)
    return np.ravel([term.command(at_rest(np.zeros(2))) for _ in range(60)])


def test_a_new_model_comes_into_a_position_command_smoothly():
    commands = commands_at_rest("position")
    assert commands[[0, -1]] == pytest.approx([0.5, 0.5 + SAG], abs=1e-4)
    assert 0 <= np.diff(commands).min() <= np.diff(commands).max() < SAG / 25


def test_a_new_model_does_not_move_a_resting_velocity_arm():
    assert commands_at_rest("velocity") == pytest.approx(np.zeros(60), abs=1e-12)
