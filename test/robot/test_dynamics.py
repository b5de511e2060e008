"""Pinocchio's model of our own chain, against what MuJoCo makes of the same URDF."""

import numpy as np
import pytest
from support.urdf import G, chain, joint, link, robot

from arslo_ros.law.arm.model import payload_basis
from arslo_ros.robot.chain import chain_of
from arslo_ros.robot.dynamics import Dynamics
from arslo_ros.robot.reading import parse_robot

mujoco = pytest.importorskip("mujoco", reason="needs the arms extra")
pytest.importorskip("pinocchio", reason="needs the arms extra")

NAMES = [f"j{i + 1}" for i in range(5)]


def efforts_in_mujoco(text, q, v, a):
    model = mujoco.MjModel.from_xml_string(text)
    data = mujoco.MjData(model)
    data.qpos, data.qvel, data.qacc = q, v, a
    mujoco.mj_inverse(model, data)
    return data.qfrc_inverse.copy()


@pytest.mark.parametrize("seed", range(8))
def test_the_regressor_and_the_mass_matrix_give_mujocos_efforts(seed):
    random = np.random.default_rng(seed)
    text, (q, v, a) = chain(random, 5), random.uniform(-0.29, 0.29, (3, 5)) * [[1], [5], [20]]
    bodies = chain_of(parse_robot(text), NAMES)
    dynamics, parameters = Dynamics(bodies), bodies.parameters.ravel()
    weight = efforts_in_mujoco(text, q, 0 * v, 0 * a)
    inertial = efforts_in_mujoco(text, q, 0 * v, a) - weight
    close = {"abs": 1e-6}
    assert dynamics.regressor(q, v, a) @ parameters == pytest.approx(
        efforts_in_mujoco(text, q, v, a), **close
    )
    assert dynamics.weight_regressor(q) @ parameters == pytest.approx(weight, **close)
    assert dynamics.mass_matrix(q, parameters) @ a == pytest.approx(inertial, **close)


def test_a_mimic_joint_adds_its_body_to_its_leader():
    follows = '<mimic joint="lift" multiplier="-1"/>'
    text = robot(
        link("base"),
        link("arm", 1, "0.25 0 0", 0.02),
        joint("lift", "base", "arm"),
        link("tray", 3, "0.2 0 0", 0.5),
        joint("level", "arm", "tray", at="0.5 0 0", inside=follows),
    )
    bodies = chain_of(parse_robot(text), ["lift"])
    effort = Dynamics(bodies).regressor(*np.array([[0.6], [0], [2]])) @ bodies.parameters.ravel()
    inertia, weight = 0.02 + 0.25**2 + 3 * 0.5**2, G * (0.25 + 3 * 0.5) * np.cos(0.6)
    assert effort == pytest.approx([2 * inertia + weight])


def test_a_payload_is_a_point_mass_at_the_tool():
    text = robot(
        link("base"),
        link("arm"),
        joint("lift", "base", "arm"),
        link("tool", 0),
        joint("flange", "arm", "tool", "fixed", at="0.5 0 0"),
    )
    bodies = chain_of(parse_robot(text), ["lift"])
    dynamics, q = Dynamics(bodies), np.array([0.6])
    effect = dynamics.regressor(q, np.zeros(1), np.array([3.0])) @ payload_basis(bodies)
    assert effect @ [2, 0, 0, 0] == pytest.approx([2 * (0.25 * 3 + 0.5 * G * np.cos(0.6))])
    assert dynamics.tool(q) == pytest.approx([0.5 * np.cos(0.6), 0, 0.5 * np.sin(0.6)])
