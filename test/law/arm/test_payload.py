from dataclasses import replace

import numpy as np
import pytest

from arslo_ros.law.arm.model import Arm
from arslo_ros.law.arm.payload import PayloadFilter

JOINTS, SPACING = 6, 0.02
MODEL = replace(
    Arm("effort", None, np.arange(JOINTS), np.zeros(0), np.zeros(JOINTS), False).today,
    payload_spread=np.diag([1.0, 1e-3, 1e-3, 1e-3]),
    noise=np.full(JOINTS, 0.1),
    drag=np.full(JOINTS, 0.1),
)
EFFECT = np.random.default_rng(0).uniform(-5, 5, (JOINTS, 4))
MOVING = np.ones(JOINTS)


def mass_after(residual, seconds, model=MODEL, direction=MOVING, drifts=False):
    found, random = PayloadFilter(JOINTS, SPACING, drifts=drifts), np.random.default_rng(1)
    for _ in range(round(seconds / SPACING)):
        found.take(model, EFFECT, residual + 0.05 * random.standard_normal(JOINTS), direction)
    return found.change[0]


@pytest.mark.parametrize("mass", [-1.0, 0.5, 2.0])
def test_a_new_payload_is_known_within_a_tenth_of_a_second(mass):
    assert mass_after(mass * EFFECT[:, 0], 0.1) == pytest.approx(mass, abs=0.05)


def test_a_load_far_beyond_any_payload_so_far_is_not_carried():
    assert mass_after(50 * EFFECT[:, 0], 1) == 3


def test_a_standing_arm_learns_nothing_from_what_its_friction_could_hold():
    sticky = replace(MODEL, own=np.full((5, JOINTS), 6.0))
    assert mass_after(EFFECT[:, 0], 1, sticky, 0 * MOVING) == 0


def test_an_offset_of_summed_velocities_is_no_payload():
    assert mass_after(2 * EFFECT[:, 0], 1, drifts=True) == pytest.approx(0, abs=0.05)
