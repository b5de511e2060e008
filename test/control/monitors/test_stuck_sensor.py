"""An encoder and its filtered velocity, on a joint that moves and rests by turns."""

import numpy as np
import pytest
from scipy.signal import lfilter

from arslo_ros import Arslo
from arslo_ros.control.monitors.stuck_sensor import DEPTH, REVIEW, StuckSensorMonitor

COUNT = 1e-3


def readings(moves):
    """`moves` are the counts of each step."""
    return COUNT * np.c_[500 + np.cumsum(moves), lfilter([0.5], [1, -0.5], moves)]


def by_turns(seed):
    moves = np.random.default_rng(seed).integers(1, 4, (10, 80)).astype(float)
    moves[:, 50:] = 0
    return moves.ravel()


def found_in(rows):
    monitor, found = StuckSensorMonitor(Arslo([[0.0, 0.0]], 1, 1).settings), set()
    for end in range(REVIEW, len(rows) + 1, REVIEW):
        states = rows[:end][::-1][:DEPTH]
        if finding := monitor.review(states, None):
            found.update(finding.value)
        monitor.learn(states, None)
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
    assert 1 in found_in(rows)


@pytest.mark.parametrize("blip", range(0, REVIEW, 3))
def test_a_first_blip_in_the_velocity_of_a_joint_at_rest_belies_nothing(blip):
    rows = readings(np.r_[by_turns(0), np.zeros(200)])
    rows[-40 - blip, 1] = COUNT
    assert found_in(rows) == set()


def test_a_filter_in_whole_numbers_may_stick_at_one():
    speeds = np.r_[np.random.default_rng(0).integers(20, 40, 200), 16, 8, 4, 2, np.ones(100)]
    assert found_in(np.c_[np.cumsum(speeds), speeds]) == set()


@pytest.mark.parametrize("seed", range(5))
def test_a_joint_with_a_bare_differenced_velocity_is_not_stuck_at_its_first_long_rest(seed):
    moves = np.r_[np.random.default_rng(seed).integers(-4, 5, 3000), np.zeros(100)]
    assert found_in(COUNT * np.c_[500 + np.cumsum(moves), moves]) == set()


@pytest.mark.parametrize(("is_lively", "is_alarmed"), [(True, True), (True, False), (False, True)])
def test_under_a_large_command_a_lively_signal_is_stuck_sooner(is_lively, is_alarmed):
    rows = np.cumsum(np.random.default_rng(0).choice([-1.0, 1.0], (400, 2)), axis=0) + 99
    rows = rows if is_lively else np.repeat(rows, [1, 1, 1, 4] * 100, axis=0)
    monitor = StuckSensorMonitor(Arslo([[0.0, 0.0]], 1, 1).settings)
    for end in range(REVIEW, 300, REVIEW):
        monitor.learn(rows[:end][::-1][:DEPTH], None)
    rows[-REVIEW:, 1] = rows[-REVIEW, 1]
    found = monitor.look(rows[::-1][:DEPTH], is_alarmed=is_alarmed)
    assert (found and found.value) == ([1] if is_lively and is_alarmed else None)


@pytest.mark.parametrize(("speed", "stuck"), [(0.0, None), (0.5, [0])])
def test_during_a_push_a_noisy_velocity_tells_whether_its_position_rests(speed, stuck):
    random, moves = np.random.default_rng(0), np.r_[np.tile([1.0, 2.0], 200), 1, np.zeros(48)]
    speeds = np.r_[moves[:-48] / 10, np.full(48, speed)] + 0.01 * random.standard_normal(len(moves))
    rows = np.c_[COUNT * np.cumsum(moves), speeds]
    joint = Arslo([[0.0, 0.0]], 1, 1, period=0.01, positions=[0], velocities=[1])
    monitor = StuckSensorMonitor(joint.settings)
    for end in range(REVIEW, 400, REVIEW):
        monitor.learn(rows[:end][::-1][:DEPTH], None)
    found = monitor.review(rows[::-1][:DEPTH], np.array([True, False]))
    assert (found and found.value) == stuck
