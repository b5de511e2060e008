"""A brake comes all at once. Friction has stopped one joint or another before."""

import numpy as np

from arslo_ros import Arslo
from arslo_ros.control.monitors.unresponsive import UnresponsiveMonitor
from arslo_ros.identification.predictor import Prediction
from arslo_ros.identification.trail import RecentSamples
from arslo_ros.learning.clock import Clock

MOVING, STILL = 70 * [[]], 3 * [[0, 1]]


def is_fault(reviews, commands=1.0):
    """Each review names the joints that stand in it. `excitation` is 10."""
    rng = np.random.default_rng(0)
    monitor = UnresponsiveMonitor(Arslo([[0.0, 0.0]], 1, 1, excitation=10).settings, Clock(0.01))
    for standing in reviews:
        states = 10 * commands * rng.standard_normal((16, 2))
        states[:, standing] = 0.0
        samples = RecentSamples(states, commands * rng.standard_normal((16, 1)), *3 * [None])
        errors = commands * rng.standard_normal((16, 2))
        monitor.review(Prediction(samples, errors, np.ones(2), None), True, False)
    return monitor.is_present


def test_a_machine_that_has_long_moved_is_braked_when_it_stands():
    assert is_fault(MOVING + STILL)


def test_one_that_has_only_just_started_may_be_at_rest():
    assert not is_fault(MOVING[:10] + STILL)


def test_one_whose_joints_have_stuck_by_turns_is_at_rest_until_the_commands_are_large():
    reviews = [*MOVING, [0], [], [1], *MOVING, *STILL]
    assert not is_fault(reviews)
    assert is_fault(reviews, commands=20.0)


def test_one_earlier_stand_is_no_sign_of_friction():
    assert is_fault([*MOVING, [0], [0], *MOVING, *STILL])
