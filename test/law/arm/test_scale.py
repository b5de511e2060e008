from dataclasses import replace

import numpy as np
import pytest
from support.urdf import ARM

from arslo_ros.law.arm.model import Arm
from arslo_ros.law.arm.scale import MassScale
from arslo_ros.robot.chain import chain_of
from arslo_ros.robot.dynamics import Dynamics
from arslo_ros.robot.mechanics import Mechanics
from arslo_ros.robot.reading import parse_robot

pytest.importorskip("pinocchio", reason="needs the arms extra")

NAMES, ORIGIN = ["shoulder", "elbow"], np.array([0.2, -1.0])


def scale_at(pose, rotor=0.05, sign=1):
    chain = chain_of(parse_robot(ARM), NAMES)
    today = Arm("effort", chain, np.arange(2), np.zeros(0), ORIGIN, False).today
    scale = MassScale(Dynamics(chain), ORIGIN)
    scale.use(replace(today, own=np.full((5, 2), rotor)), sign * chain.parameters.ravel())
    scale.move_to(np.array(pose))
    return scale


def test_a_scaled_correction_gives_the_acceleration_that_it_would_at_the_origin():
    mechanics = Mechanics(parse_robot(ARM), NAMES, armature=np.full(2, 0.05))
    scale = scale_at(pose := [1.0, -1.8])
    here, there = (mechanics.at(np.array(each))[0] for each in (pose, ORIGIN))
    assert np.linalg.solve(here, scale.S) == pytest.approx(np.linalg.inv(there))
    assert scale.inverse @ scale.S == pytest.approx(np.eye(2))


def test_no_direction_is_scaled_by_more_than_four():
    factors = np.sort(np.linalg.eigvals(scale_at([0, -3.1], rotor=0).S).real)
    assert factors[0] == pytest.approx(0.25) and factors[1] <= 4


def test_a_model_whose_mass_is_not_positive_scales_nothing():
    assert (np.eye(2) == scale_at([1.0, -1.8], rotor=0, sign=-1).S).all()
