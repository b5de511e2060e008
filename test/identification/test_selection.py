import numpy as np
import pytest
from support.closed_loop import Rig, transitions
from support.machines.slide import PERIOD, Slide

from arslo_ros.identification.selection import identify, learning_lags
from arslo_ros.identification.statistics import Statistics

pytestmark = pytest.mark.slow


def shaken(plant, steps, size):
    """Return the statistics of a run under K0 with white noise."""
    x, u = [], []
    for _ in range(steps):
        x.append(plant.x)
        u.append(np.array(plant.K0) @ plant.x + size * plant.rng.standard_normal(1))
        plant.advance(u[-1])
    n, lags = len(plant.x), learning_lags(len(plant.x), 1, "auto")
    rows = transitions(x, u, lags)
    return Statistics.empty(n, 1, lags).add(rows, len(rows))


def response(A, B, frequency):
    return np.linalg.solve(np.exp(1j * frequency) * np.eye(len(A)) - A, B)[0, 0]


@pytest.mark.parametrize("delay", [0, 1, 4])
def test_the_controllers_history_is_as_long_as_the_delay(delay):
    rig = Rig.cart(delay=delay)
    controller = rig.start()
    rig.run(1500)
    assert controller.phase == "learning"
    assert controller.status()["history"] == delay
    assert controller.gain.shape == (1, 2 + 3 * delay)


def test_a_resonance_that_no_sensor_sees_is_found_through_history():
    c, s = 0.97 * np.cos(0.6), 0.97 * np.sin(0.6)
    A, B = np.array([[0.7, 0.5, 0.0], [0.0, c, -s], [0.0, s, c]]), np.array([[1.0], [0.0], [0.5]])
    rng, state, x = np.random.default_rng(0), np.zeros(3), []
    u = rng.standard_normal((3000, 1))
    for command in u:
        x.append(state[:1] + 0.05 * rng.standard_normal(1))
        state = A @ state + B @ command
    lags = learning_lags(1, 1, "auto")
    rows = transitions(x, u, lags)
    model = identify(Statistics.empty(1, 1, lags).add(rows, len(rows)), generous=True).model
    for frequency in (0.1, 0.6, 1.5):
        found = response(*model.matrices()[:2], frequency)
        assert found == pytest.approx(response(A, B, frequency), rel=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_a_differenced_velocity_gives_a_sound_model(seed):
    slide = Slide(friction=0.0)
    slide.start(seed)
    model = identify(shaken(slide, 3000, 2.0), generous=True).model
    A, B, _ = model.matrices()
    assert model.structure.history > 0
    # Without units: a position, and how far a velocity goes in a step.
    scale = np.resize([1.0, PERIOD, 0.0], len(A))
    states = scale > 0
    assert np.abs(scale[:2, None] * A[:2, states] / scale[states]).max() < 5
    rate = 10.0  # radians a second
    true = 1 / (slide.mass * rate**2 * np.hypot(1, rate * slide.lag))
    assert abs(response(A, B, rate * PERIOD)) == pytest.approx(true, rel=0.1)


def test_a_state_that_repeats_another_does_no_harm():
    cart, twice = Rig.cart(), np.array([[1.0, 0.0], [0.0, 1.0], [2.0, 0.0]])
    shown = Rig.cart(K0=np.array([[-1.0, -1.0, 0.0]]), Q=np.diag([10.0, 1.0, 0.0]))
    cart.start()
    controller = shown.start()
    for _ in range(400):
        cart.advance(controller.step(twice @ cart.x))
    assert not shown.of_kind("failed")
    assert np.abs(controller.gain).max() < 3 * np.abs(cart.optimal_gain()).max()
    assert cart.cost(controller.gain @ twice) <= cart.cost(cart.K0)
