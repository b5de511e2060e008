"""`Arslo.model`, under each tuning."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from arslo_ros import Arslo
from arslo_ros.identification.estimate import Estimate
from arslo_ros.identification.model import Structure, fit
from arslo_ros.identification.statistics import Statistics

A, B = np.array([[0.9, 20.0], [0.0, 0.6]]), np.array([[0.0], [0.02]])
DEVIATIONS = np.array([1.0, 0.02])
TUNINGS = {"practical": {}, "scaled": {}, "theory": {"noise_std": 1, "theta_bound": 100}}


def play(controller, steps, *, delay=0, reads=False):
    x, commands = np.zeros(2), [np.zeros(1)] * delay
    for step, w in enumerate(DEVIATIONS * np.random.default_rng(3).standard_normal((steps, 2))):
        commands.append(controller.step(x))
        x = A @ x + B @ commands[-1 - delay] + w
        if reads and step % 7 == 0:
            assert controller.model is None or controller.model.samples <= step
    return commands


def controller_of(tuning):
    return Arslo([[0.0, 0.0]], [1, 100], 1, tuning=tuning, **TUNINGS[tuning])


@pytest.mark.parametrize("tuning", TUNINGS)
def test_the_truth_is_within_the_errors_and_reading_changes_no_command(tuning):
    controller = controller_of(tuning)
    assert controller.model is None
    assert_allclose(play(controller, 400, reads=True), play(controller_of(tuning), 400), rtol=0)
    model = controller.model
    scores = np.c_[(model.A - A) / model.A_error, (model.B - B) / model.B_error]
    assert 0.2 < np.abs(scores).max() < 3.5
    assert model.A_error[0, 0] < 0.1


def test_a_delay_shows_as_history():
    controller = controller_of("practical")
    play(controller, 500, delay=1)
    model = controller.model
    assert (model.history, model.A.shape, model.B_error.shape) == (1, (5, 5), (5, 1))
    assert model.A[1, 2] == pytest.approx(0.02, abs=4 * model.A_error[1, 2])


def test_the_errors_are_those_of_least_squares_and_infinite_for_a_signal_that_never_moved():
    rows = np.random.default_rng(0).standard_normal((40, 4)) * [1, 2, 0, 3]  # x⁺, two u, x
    estimate = Estimate.of(fit(Statistics.empty(1, 2).add(rows, 40), Structure()))
    Z = rows[:, [3, 1]]
    theta, (squares,), *_ = np.linalg.lstsq(Z, rows[:, 0], rcond=None)
    errors = np.sqrt(squares / 38 * np.linalg.inv(Z.T @ Z).diagonal())
    assert_allclose(np.c_[estimate.A, estimate.B][0], [*theta, 0])
    assert_allclose(np.c_[estimate.A_error, estimate.B_error][0], [*errors, np.inf])
