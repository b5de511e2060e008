"""A push comes at once. A model's own error creeps up as the machine moves to a new pose."""

import numpy as np
import pytest

from arslo_ros.identification.screening.expectation import Expectation
from arslo_ros.identification.screening.trail import REVIEW, Trail
from arslo_ros.identification.statistics import Statistics


def surprises(loads, seed, speed=1.0):
    """Each load is the mean error of one review, in deviations of the noise."""
    rng = np.random.default_rng(seed)
    statistics = Statistics.empty(1, 1, 2).add(rng.standard_normal((500, 7)), 500)
    trail = Trail(1, 1)
    for step in range(2 * REVIEW):
        trail.push(np.array([speed * step]))
    expected, found = Expectation(trail, np.full(1, np.inf), 0.5), []
    expected.follow(statistics)
    for load in loads:
        errors = load + rng.standard_normal((REVIEW, 1))
        found.append(expected.lasting_surprise(errors) is not None)
        if not found[-1]:
            expected.accept(errors)
    return found


@pytest.mark.parametrize("seed", range(3))
def test_a_load_that_comes_at_once_is_a_surprise_and_one_that_creeps_is_not(seed):
    assert surprises([0, 0, 9], seed) == [False, False, True]
    assert not any(surprises(range(0, 60, 3), seed))


def test_errors_that_creep_up_on_a_state_that_stands_are_a_surprise():
    assert any(surprises(range(0, 60, 3), 0, speed=0.0))
