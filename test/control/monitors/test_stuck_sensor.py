"""An encoder and its filtered velocity, on a joint that moves and rests by turns."""

import numpy as np
import pytest
from scipy.signal import lfilter

from arslo_ros.identification.screening.freezes import LONG, FreezeWatch
from arslo_ros.identification.screening.trail import REVIEW, Trail

COUNT = 1e-3


def readings(moves):
    """`moves` are the counts of each step."""
    return COUNT * np.c_[500 + np.cumsum(moves), lfilter([0.5], [1, -0.5], moves)]


def by_turns(seed):
    moves = np.random.default_rng(seed).integers(1, 4, (10, 80)).astype(float)
    moves[:, 50:] = 0
    return moves.ravel()


def found_in(rows):
    trail, found = Trail(2, 1), set()
    watch = FreezeWatch(trail, np.zeros(2))
    for row in rows:
        trail.push(row)
        if trail.end_step(np.zeros(1)):
            found.update(watch.frozen(LONG, surprised=False))
            watch.review(np.zeros(2, dtype=bool))
    return found


@pytest.mark.parametrize("phase", range(0, REVIEW, 5))
def test_a_position_that_halts_by_single_counts_is_belied_by_its_velocity(phase):
    rows = readings(np.r_[np.ones(phase), by_turns(phase)])[:-30]
    assert found_in(rows) == set()
    rows[-48:, 0] = rows[-48, 0]
    assert found_in(rows) == {0}


@pytest.mark.parametrize("phase", range(REVIEW))
def test_a_velocity_that_halts_as_it_fades_is_frozen(phase):
    rows = readings(np.r_[np.ones(phase), by_turns(0), np.zeros(60)])
    assert found_in(rows) == set()
    rows[-47:, 1] = rows[-47, 1]
    rows[-40:, 0] += COUNT * np.arange(40)
    assert found_in(rows) == {1}


@pytest.mark.parametrize("blip", range(0, REVIEW, 3))
def test_a_first_blip_in_the_velocity_of_a_joint_at_rest_belies_nothing(blip):
    rows = readings(np.r_[by_turns(0), np.zeros(200)])
    rows[-40 - blip, 1] = COUNT
    assert found_in(rows) == set()


def test_a_filter_in_whole_numbers_may_stick_at_one():
    speeds = np.r_[np.random.default_rng(0).integers(20, 40, 200), 16, 8, 4, 2, np.ones(100)]
    assert found_in(np.c_[np.cumsum(speeds), speeds]) == set()
