"""Friction, lag, encoders, gusts and hidden joints, against their closed forms."""

import numpy as np
import pytest
from scipy.linalg import expm

from arslo_ros.errors import SettingsError, SolveError
from arslo_ros.plants.defaults import controller_settings
from arslo_ros.plants.judge import Judge, run
from arslo_ros.plants.simulation import Simulation

pytest.importorskip("mujoco", reason="needs the mujoco extra")

SLIDER = """<mujoco><option timestep="0.0005"/><worldbody><body>
  <joint name="rail" type="slide" axis="1 0 0"/><geom size="0.1" mass="2"/>{}
</body></worldbody></mujoco>"""
SPRUNG = """<body><joint name="spring" type="slide" axis="1 0 0" stiffness="800"/>
  <geom size="0.1" mass="6" contype="0" conaffinity="0"/></body>"""


@pytest.fixture
def slider(tmp_path):
    """Two kilograms on a rail, at 100 Hz."""

    def build(load="", **options):
        (tmp_path / "slider.xml").write_text(SLIDER.format(load))
        return Simulation(str(tmp_path / "slider.xml"), period=0.01, disturbance=0, **options)

    return build


def pushed(simulation, force, steps=101):
    return run(simulation, lambda _: np.array([force]), steps)[0]


def test_dry_friction_holds_a_small_force_and_is_taken_off_a_large_one(slider):
    assert abs(pushed(slider(friction=3.0), 2.5)[-1, 0]) < 1e-5
    assert pushed(slider(friction=3.0), -5.0)[-1, 1] == pytest.approx(-(5 - 3) / 2, rel=1e-3)
    scaled = slider(friction=3.0, friction_scale=0.5, mass_scale=2)
    assert pushed(scaled, 5.0)[-1, 1] == pytest.approx((5 - 1.5) / 4, rel=1e-3)


def test_a_lagging_motor_reaches_its_force_exponentially(slider):
    t, lag = 0.01 * np.arange(101), 0.1
    expected = 4.0 / 2 * (t - lag * (1 - np.exp(-t / lag)))
    np.testing.assert_allclose(pushed(slider(lag=lag), 4.0)[:, 1], expected, atol=1e-3)


@pytest.mark.parametrize(
    ("smoothing", "velocities"), [(0, [0, 0, 1, 0, 0, 1]), (0.5, [0, 0, 0.5, 0.25, 0.125, 0.5625])]
)
def test_an_encoder_counts_and_its_velocity_is_differenced(slider, smoothing, velocities):
    simulation = slider(encoder=0.01, velocity_smoothing=smoothing, start=[0, 0.35])
    readings = []
    run(simulation, lambda reading: readings.append(reading) or np.zeros(1), 6)
    positions = [0, 0, 0.01, 0.01, 0.01, 0.02]
    np.testing.assert_allclose(readings, np.transpose([positions, velocities]), atol=1e-12)


def test_a_bias_shifts_the_reading_and_not_the_state(slider):
    simulation = slider(sensor_bias=[0.1, -0.2])
    assert (simulation.measure().tolist(), simulation.plant.state.tolist()) == ([0.1, -0.2], [0, 0])


@pytest.mark.slow
def test_gusts_have_their_deviation_and_their_time_whatever_the_commands(slider):
    def forces(command):
        velocity = pushed(slider(gust=3.0, gust_time=0.05), command, 8000)[:, 1]
        return 2 * np.diff(velocity) / 0.01 - command

    gusts = forces(0.0)
    assert gusts.std() == pytest.approx(3.0, rel=0.08)
    assert np.corrcoef(gusts[5:], gusts[:-5])[0, 1] == pytest.approx(np.exp(-1), abs=0.06)
    np.testing.assert_allclose(forces(1.0), gusts, atol=1e-8)


def test_a_hidden_joint_rings_in_the_state_and_is_welded_in_the_rigid_model(slider):
    simulation = slider(SPRUNG, hidden=["spring"])
    assert (simulation.plant.joints, simulation.plant.inputs) == (("rail",), 1)
    assert simulation.plant.linearise(np.zeros(2)).B[1, 0] == pytest.approx(0.01 / 8)
    t, rate = 0.01 * np.arange(101), np.sqrt(800 * (1 / 2 + 1 / 6))
    expected = t + 3 * np.sin(rate * t) / rate
    np.testing.assert_allclose(pushed(simulation, 8.0)[:, 1], expected, atol=2e-3)


def test_a_late_and_lagging_arm_starts_held_and_can_pick_up_a_load():
    options = {"lag": 0.05, "delay": 2, "disturbance": 0, "change_at": 20, "load": 0.5}
    simulation = Simulation("arm", **options)
    pose, holding = simulation.plant.state, simulation.command
    states, _ = run(simulation, lambda _: holding, 25)
    np.testing.assert_allclose(states[20], pose, atol=1e-9)
    assert states[-1, 1] < pose[1] - 0.01
    added = 0.5 * 9.81 * 0.35 * np.cos(0.5 - 0.9)
    assert (simulation.plant.holding(pose) - holding)[1] == pytest.approx(added)


def test_a_worn_model_gets_a_default_gain_but_no_optimum(slider):
    simulation = slider(friction=1.0, lag=0.01)
    settings = controller_settings(simulation)
    np.testing.assert_allclose(settings.initial_gain, controller_settings(slider()).initial_gain)
    with pytest.raises(SolveError, match="no linear model"):
        Judge(simulation, settings)


def test_a_continuous_plant_starts_settled_and_hides_its_last_state(tmp_path):
    path = tmp_path / "plant.yaml"
    path.write_text(
        "continuous: true\nA: [[-1, 1], [0, -4]]\nB: [0, 8]\nhidden_states: 1\nstart: 3\n"
        "period: 0.5\ndisturbance: 0"
    )
    np.testing.assert_allclose(pushed(Simulation(str(path)), 1.5, 5), 3)
    expected = expm(np.array([[-1, 1], [0, -4]])) @ [3, 3]
    assert pushed(Simulation(str(path)), 0.0, 3)[-1] == pytest.approx(expected[:1])
    model = Simulation(str(path), mass_scale=[2, 1]).plant.linearise(np.array([3.0]))
    assert (model.A.item(), model.trim.item()) == pytest.approx((np.exp(-0.25), 1.5))


@pytest.mark.parametrize(
    ("plant", "options", "message"),
    [
        ("arm", {"friction": -1}, "friction: a force of friction cannot be negative"),
        ("arm", {"friction": [1, 2, 3]}, "friction: got 3 numbers"),
        ("arm", {"lag": "slow"}, "lag: expected a number"),
        ("arm", {"encoder": [1, 2, 3, 4]}, r"encoder: got 4 numbers.*each joint"),
        ("arm", {"gust": 1, "gust_time": 0}, "gust_time: must be greater than 0"),
        ("arm", {"hidden": ["wrist"]}, "no joint is called wrist; choose shoulder, elbow"),
        ("arm", {"hidden": ["elbow"]}, "hidden: a motor drives elbow"),
        ("balancer", {"hidden": ["pitch"]}, "hidden: the model needs one of these joints"),
        ("arm", {"mass_scale": 0}, "mass_scale: a factor on a mass must be above 0"),
        ("arm", {"hidden_states": 1}, "hidden_states: only a plant that is given by A and B"),
        ("arm", {"move": True}, "swing: missing"),
        ("cartpole", {"lag": 0.01}, "lag: only a MuJoCo plant"),
        ("heaters", {"hidden_states": 4}, "hidden_states: leave at least one"),
    ],
)
def test_a_bad_option_is_refused_by_name(plant, options, message):
    with pytest.raises(SettingsError, match=message):
        Simulation(plant, **options)
