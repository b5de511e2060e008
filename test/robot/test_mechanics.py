import numpy as np
import pytest
from scipy.signal import cont2discrete
from support.urdf import ARM, ARM_WEIGHT, CARTPOLE, G, chain, joint, link, robot, saved

from arslo_ros.plants.simulation import Simulation
from arslo_ros.plants.urdf.linear_model import LinearArm, Robustness
from arslo_ros.robot.mechanics import Mechanics
from arslo_ros.robot.reading import parse_robot

mujoco = pytest.importorskip("mujoco", reason="needs the mujoco extra")

# A parallelogram, opened: its second joint keeps the tray level, so the tray does not turn.
LEVELLER = robot(
    link("base"),
    link("arm", 1, "0.25 0 0", 0.02),
    joint("lift", "base", "arm"),
    link("tray", 3, "0.2 0 0", 0.5),
    joint("level", "arm", "tray", at="0.5 0 0", inside='<mimic joint="lift" multiplier="-1"/>'),
)


def test_the_closed_forms_of_an_arm_and_a_cartpole():
    assert Mechanics(parse_robot(ARM), ["shoulder", "elbow"]).at(np.zeros(2))[1] == pytest.approx(
        ARM_WEIGHT
    )
    cartpole = Mechanics(parse_robot(CARTPOLE), ["hinge", "slider"])
    np.testing.assert_allclose(cartpole.at(np.zeros(2))[0], [[0.042, 0.08], [0.08, 1.2]])
    np.testing.assert_allclose(cartpole.stiffness(np.zeros(2)), [[-0.08 * G, 0], [0, 0]], atol=1e-8)


@pytest.mark.parametrize("seed", range(8))
def test_the_mechanics_are_those_that_mujoco_finds_in_the_same_text(seed):
    random = np.random.default_rng(seed)
    text, pose = chain(random, 5), random.uniform(-0.3, 0.3, 5)
    model = mujoco.MjModel.from_xml_string(text)
    data = mujoco.MjData(model)
    data.qpos = pose
    mujoco.mj_forward(model, data)
    M = np.zeros((5, 5))
    for row, unit in zip(M, np.eye(5), strict=True):
        mujoco.mj_mulM(model, data, row, unit)
    free, locked = [3, 0, 2], {"j2": pose[1], "j5": pose[4]}
    ours = Mechanics(parse_robot(text), [f"j{i + 1}" for i in free], locked).at(pose[free])
    np.testing.assert_allclose(ours[0], M[np.ix_(free, free)], atol=1e-7)
    np.testing.assert_allclose(ours[1], data.qfrc_bias[free], atol=1e-7)


@pytest.mark.parametrize("pitch", [0.4, np.pi / 2, -np.pi / 2 + 1e-9])
def test_the_plant_keeps_a_frame_that_is_pitched_by_a_right_angle(tmp_path, pitch):
    text = robot(
        link("a"), link("b", 1, "0.1 0.2 0.3"), joint("j", "a", "b", rpy=f"0.7 {pitch} -0.3")
    )
    weight = Mechanics(parse_robot(text), ["j"]).at(np.zeros(1))[1]
    assert Simulation(saved(tmp_path, text)).plant.holding(np.zeros(2)) == pytest.approx(weight)


def test_a_mimic_moves_with_its_leader_in_the_mechanics_and_in_the_plant(tmp_path):
    inertia, weight = 0.02 + 0.25**2 + 3 * 0.5**2, G * (0.25 + 3 * 0.5) * np.cos(0.6)
    found = Mechanics(parse_robot(LEVELLER), ["lift"]).at(np.array([0.6]))
    assert np.concatenate((found[0][0], found[1])) == pytest.approx([inertia, weight])
    simulation = Simulation(
        saved(tmp_path, LEVELLER), moving=["lift"], start=[0.6, 0], disturbance=0
    )
    model = simulation.plant.linearise(np.array([0.6, 0]))
    assert model.trim == pytest.approx([weight], rel=1e-3)
    assert model.B[1] == pytest.approx([0.02 / inertia], rel=0.02)
    for _ in range(5):
        simulation.advance(np.array([weight + 1]))
    assert simulation.plant.state[1] == pytest.approx(0.1 / inertia, rel=0.03)


def test_the_sampled_model_is_scipys():
    model = LinearArm(
        np.array([[1.2, 0.08], [0.08, 0.042]]), np.array([0.5, 0.01]), np.diag([0, -0.8]), 1
    )
    inverse = np.linalg.inv(model.M)
    drift = np.vstack((np.eye(2, 4, k=2), -inverse @ np.hstack((model.G, np.diag(model.D)))))
    drive = np.vstack((np.zeros((2, 1)), inverse[:, :1]))
    A, B, *_ = cont2discrete((drift, drive, np.eye(4), np.zeros((4, 1))), 0.01)
    np.testing.assert_allclose(np.hstack(model.sampled(0.01)), np.hstack((A, B)), atol=1e-12)


@pytest.mark.parametrize(
    ("braking", "stability"),
    [(0.4, Robustness.ROBUST), (0.5, Robustness.MARGINAL), (1.05, Robustness.UNSTABLE)],
)
def test_damping_rings_where_the_closed_form_says(braking, stability):
    """v⁺ = v − a v(t − d) is stable up to a = 1 for d = 1, and 0.618 for d = 2."""
    flywheel = LinearArm(np.eye(1), np.zeros(1), np.zeros((1, 1)), 1)
    assert flywheel.stability(np.array([[-1.0, -braking / 0.01]]), 0.01) is stability
