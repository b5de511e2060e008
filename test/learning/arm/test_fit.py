"""The fit, on commands that MuJoCo's inverse dynamics and a known drive would need."""

import numpy as np
import pytest
from support.urdf import joint, link, robot

from arslo_ros.law.arm.model import Arm
from arslo_ros.law.arm.motion import Motion, MotionFilter
from arslo_ros.law.arm.term import ArmTerm
from arslo_ros.law.reference import Reference
from arslo_ros.learning.arm.fit import fit_arm
from arslo_ros.robot.chain import chain_of
from arslo_ros.robot.reading import parse_robot

mujoco = pytest.importorskip("mujoco", reason="needs the arms extra")
pytest.importorskip("pinocchio", reason="needs the arms extra")

PERIOD, DELAY, STIFFNESS = 0.01, 0.04, np.array([900.0, 400.0])


def arm_text(upper=2.0, fore=1.0):
    return robot(
        link("base", 0),
        link("upper", upper, "0.2 0 0", 0.015 * upper),
        joint("shoulder", "base", "upper"),
        link("fore", fore, "0.15 0 0", 0.01 * fore),
        joint("elbow", "upper", "fore", at="0.4 0 0"),
    )


def sines(times, rates):
    phases = times[:, None, None] * np.array(rates)
    slopes = np.array(rates)
    parts = np.sin(phases), slopes * np.cos(phases), -(slopes**2) * np.sin(phases)
    return [0.4 * part.sum(axis=2) for part in parts]


def needed(interface, times, rates):
    """The true links are a fifth off the URDF's, and have rotors and friction."""
    q, v, a = sines(times + DELAY, rates)
    model = mujoco.MjModel.from_xml_string(arm_text(2.4, 0.8))
    data, efforts = mujoco.MjData(model), 0.1 * a + 0.5 * v + 0.4 * np.sign(v)
    for effort, *motion in zip(efforts, q, v, a, strict=True):
        data.qpos, data.qvel, data.qacc = motion
        mujoco.mj_inverse(model, data)
        effort += data.qfrc_inverse
    return efforts if interface == "effort" else q + efforts / STIFFNESS


def fitted(interface, rates=((0.9, 2.3), (1.3, 3.1))):
    chain = chain_of(parse_robot(arm_text()), ["shoulder", "elbow"])
    arm = Arm(interface, chain, np.arange(2), np.arange(2, 4), np.zeros(2), False)
    times, seen = np.arange(0, 20, PERIOD), MotionFilter(PERIOD, 2)
    rows = zip(sines(times, rates)[0], needed(interface, times, rates), strict=True)
    samples = [seen.sample() for q, command in rows if seen.push(q, command)]
    return arm, fit_arm(
        arm, PERIOD, [Motion(*map(np.array, zip(*samples, strict=True)))], arm.today
    )


@pytest.mark.parametrize("interface", ["effort", "position"])
def test_a_model_gives_the_commands_of_a_motion_that_it_has_not_met(interface):
    arm, found = fitted(interface)
    times, rates = np.arange(0, 6, PERIOD), ((1.7, 0.6), (2.1, 1.1))
    wanted, misses = needed(interface, times, rates), []
    for model in (None, found.model):
        term = ArmTerm(arm, PERIOD)
        term.change_to(model, 0)
        motion = zip(*sines(times, rates), strict=True)
        given = [term.command(Reference(np.r_[q, v], np.r_[v, a])) for q, v, a in motion]
        misses.append(np.median(np.abs(given - wanted)[100:], axis=0))
    assert (misses[1] < 0.05 * misses[0]).all() and found.left < 0.1


def test_an_effort_arms_delay_and_friction_are_found():
    model = fitted("effort")[1].model
    assert model.lead == pytest.approx(DELAY, abs=0.006)
    assert model.own[4] == pytest.approx([0.4, 0.4], abs=0.03)


def test_an_arm_at_rest_gives_no_model():
    assert fitted("position", rates=((0, 0), (0, 0)))[1] is None
