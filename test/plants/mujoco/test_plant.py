import numpy as np
import pytest
from scipy.signal import cont2discrete

from arslo_ros.errors import SettingsError
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.judge import Judge, run, run_under_initial_gain
from arslo_ros.plants.simulation import Simulation

pytest.importorskip("mujoco", reason="needs the mujoco extra")

G = 9.81
PENDULUM_URDF = """<robot name="pendulum">
  <link name="base"/>
  <link name="rod"><inertial><origin xyz="0.5 0 0"/><mass value="2"/>
    <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/></inertial></link>
  <joint name="pivot" type="revolute"><parent link="base"/><child link="rod"/>
    <axis xyz="0 -1 0"/><limit lower="-3" upper="3" effort="30" velocity="10"/></joint>
</robot>"""
DRONE = """<mujoco><worldbody><body name="drone" pos="0 0 1"><freejoint name="base"/>
  <geom type="box" size="0.1 0.1 0.02" mass="1"/><site name="centre"/></body></worldbody>
  <actuator><motor site="centre" gear="0 0 1 0 0 0" ctrlrange="0 25"/>
    <motor site="centre" gear="0 0 0 1 0 0"/><motor site="centre" gear="0 0 0 0 1 0"/>
    <motor site="centre" gear="0 0 0 0 0 1"/></actuator></mujoco>"""


def saved(path, text):
    path.write_text(text)
    return str(path)


def test_the_cartpole_linearises_to_its_equations_of_motion():
    moment, inertia = 0.1 * 0.4, 0.1 * (0.8**2 / 3 + 0.01**2 / 4)
    inverse = np.linalg.inv([[1.1, moment], [moment, inertia]])
    forces = np.array([[0, 0, -0.05, 0], [0, moment * G, 0, -0.001]])
    drift = np.vstack((np.eye(2, 4, k=2), inverse @ forces))
    drive = np.vstack((np.zeros((2, 1)), inverse[:, :1]))
    A, B, *_ = cont2discrete((drift, drive, np.eye(4), np.zeros((4, 1))), 0.02)
    model = Simulation("cartpole_mujoco").plant.linearise(np.zeros(4))
    np.testing.assert_allclose(np.hstack((model.A, model.B)), np.hstack((A, B)), atol=1e-7)


@pytest.mark.parametrize(("load", "strength"), [(0.5, 1.0), (0.0, 0.7)])
def test_the_arms_trim_is_the_torque_of_gravity_before_and_after_a_change(load, strength):
    def gravity(load):
        elbow = G * (1 * 0.175 + load * 0.35) * np.cos(0.5 - 0.9)
        return np.array([elbow + G * (2 * 0.2 + (1 + load) * 0.4) * np.cos(0.5), elbow])

    simulation = Simulation("arm", disturbance=0, change_at=3, load=load, motor_strength=strength)
    pose = simulation.plant.state
    np.testing.assert_allclose(simulation.plant.linearise(pose).trim, gravity(0), rtol=1e-6)
    run(simulation, lambda _: gravity(0), 3)
    np.testing.assert_allclose(simulation.plant.state, pose, atol=1e-6)
    trim = simulation.plant.linearise(pose).trim
    np.testing.assert_allclose(strength * trim, gravity(load), rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cartpole_mujoco", "arm"])
def test_the_predicted_optimum_is_measured_and_the_initial_gain_is_safe_but_poor(name):
    simulation = Simulation(name)
    settings = controller_settings(simulation)
    judge = Judge(simulation, settings)
    states, _ = run_under_initial_gain(simulation, settings, 2000)
    assert (np.abs(states - settings.setpoint) < 0.5 * np.array(settings.state_limit)).all()
    assert 3 < judge.cost_ratio(settings.initial_gain) < 30
    best = run(
        simulation, lambda x: judge.model.trim + judge.optimal_gain @ (x - settings.setpoint), 5000
    )
    assert judge.step_costs(*best).mean() == pytest.approx(judge.optimal_cost, rel=0.15)


@pytest.mark.parametrize("name", ["robot.urdf", "ROBOT.URDF"])
def test_a_urdf_gets_motors_with_its_effort_limits_and_can_take_a_load(tmp_path, name):
    path = saved(tmp_path / name, PENDULUM_URDF)
    settings = controller_settings(Simulation(path))
    assert settings.state == ["/joint_states:pivot.position", "/joint_states:pivot.velocity"]
    assert (settings.input_limit, settings.trim) == ([30], [pytest.approx(2 * G * 0.5)])
    loaded = controller_settings(Simulation(path, change_at=0, load=1.0))
    assert loaded.trim == [pytest.approx(3 * G * 0.5)]


def test_a_urdf_as_robots_have_it_loads_without_its_meshes_and_starts_inside_its_limits(tmp_path):
    mesh = '<geometry><mesh filename="package://robot/meshes/rod.dae"/></geometry>'
    text = PENDULUM_URDF.replace('lower="-3" upper="3"', 'lower="0.2" upper="1"').replace(
        "</inertial>", f"</inertial><visual>{mesh}</visual><collision>{mesh}</collision>"
    )
    settings = controller_settings(Simulation(saved(tmp_path / "robot.urdf", text)))
    assert settings.setpoint == pytest.approx([0.6, 0])
    assert settings.trim == [pytest.approx(2 * G * 0.5 * np.cos(0.6))]


def test_a_free_body_hovers_under_its_default_gain(tmp_path):
    simulation = Simulation(saved(tmp_path / "drone.xml", DRONE))
    settings = controller_settings(simulation)
    assert simulation.plant.joints[2:4] == ("base_z", "base_rx")
    assert settings.trim == pytest.approx([G, 0, 0, 0], abs=1e-5)
    states, _ = run_under_initial_gain(simulation, settings, 500)
    assert 0 < np.abs(states[:, :3] - [0, 0, 1]).max() < 0.3


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("<mujoco><worldbody>", {}, "MuJoCo cannot load the model"),
        ("", {}, "MuJoCo cannot load the model"),
        ("<mujoco/>", {}, "no hinge or slide joint"),
        (PENDULUM_URDF, {"motors": ["elbow"]}, "no joint is called elbow; choose pivot"),
        (DRONE, {"motors": ["base"]}, "actuators of its own"),
        (PENDULUM_URDF, {"start": [1, 2, 3]}, "start: got 3 numbers"),
    ],
)
def test_a_bad_model_is_refused_with_the_reason(tmp_path, text, options, message):
    with pytest.raises(SettingsError, match=rf"model\.xml: .*{message}"):
        Simulation(saved(tmp_path / "model.xml", text), **options)
