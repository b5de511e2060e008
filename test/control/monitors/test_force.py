"""A push comes at once. A model's own error creeps up as the machine moves to a new pose."""

import numpy as np
import pytest

from arslo_ros import Arslo
from arslo_ros.control.monitors.force import ForceMonitor
from arslo_ros.identification.predictor import Prediction
from arslo_ros.identification.trail import RecentSamples
from arslo_ros.learning.clock import Clock

QUIET = 10 * [0]


def present(loads, seed, speeds=0.0):
    """Each load is the mean error of one review, in deviations of the noise."""
    rng, found = np.random.default_rng(seed), []
    monitor = ForceMonitor(Arslo(0.0, 1.0, 1.0).settings, Clock(0.01))
    for load, speed in np.broadcast(loads, speeds):
        still = np.zeros((16, 1))
        samples = RecentSamples(still, still, still, still, rate=still + speed)
        errors = load + rng.standard_normal((16, 1))
        monitor.review(Prediction(samples, errors, np.ones(1), np.ones((1, 1))), is_usual=True)
        found.append(monitor.is_present)
    return found


@pytest.mark.parametrize("seed", range(3))
def test_a_load_that_comes_at_once_is_a_force_and_one_that_creeps_is_not(seed):
    assert present([*QUIET, 9], seed) == [*QUIET, True]
    assert not any(present([*QUIET, *range(0, 60, 3)], seed))


def test_a_force_ends_once_the_errors_are_usual_again():
    assert present([*QUIET, 30, 30, 0, 0, 0], 0)[-5:] == [True, True, True, False, False]


def test_the_errors_of_a_first_motion_are_no_force_and_those_of_a_second_can_be():
    loads = [*QUIET, 30, *QUIET, 30, *QUIET, 300]
    speeds = [*QUIET, 1, *QUIET, 1, *QUIET, 1]
    assert present(loads, 0, speeds) == [*32 * [False], True]


def test_a_load_that_comes_with_every_move_is_accepted_in_the_end():
    found = present([*QUIET, *12 * [*8 * [30], *8 * [0]]], 0)
    assert any(found[:30]) and not any(found[-50:])
