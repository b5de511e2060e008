import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arslo_ros.signals.sampling import Sampler

MS = 1_000_000
PERIOD = 20 * MS
START = 10_000 * MS


def run(size, messages):
    """Each message is (index, stamp, arrival). Its value is its arrival, to trace it by."""
    sampler, samples = Sampler(size, PERIOD), []
    for index, stamp, arrival in sorted(messages, key=lambda message: message[2]):
        sampler.offer({index: arrival}, int(stamp), int(arrival))
        if sample := sampler.take(int(arrival)):
            sampler.answered(int(arrival))
            samples.append(sample)
    return samples


def stream(index, spacing, *, seconds=2, offset=0, latency=0):
    times = range(START + offset, START + seconds * 1000 * MS, spacing)
    return [(index, time, time + latency) for time in times]


def flags(samples):
    return [int(sample.contiguous) for sample in samples]


def stamped(*milliseconds):
    return run(1, [(0, stamp * MS, START + i * PERIOD) for i, stamp in enumerate(milliseconds)])


@pytest.mark.parametrize("spacing", [20, 10, 5, 4, 1])
@pytest.mark.parametrize("zero_stamps", [False, True])
def test_one_sample_a_period_at_any_faster_rate(spacing, zero_stamps):
    messages = [(0, 0 if zero_stamps else t, t) for _, t, _ in stream(0, spacing * MS)]
    samples = run(1, messages)
    assert [sample.values[0] for sample in samples] == list(range(START, START + 2000 * MS, PERIOD))
    assert flags(samples) == [0] + [1] * 99


def test_a_reset_a_drop_and_a_leap_each_cost_one_transition():
    assert flags(stamped(10000, 10020, 20, 40, 80, 100, 9000, 9020)) == [0, 1, 0, 1, 0, 1, 0, 1]


def test_a_reading_with_an_old_stamp_spoils_the_transitions_on_both_sides():
    assert flags(stamped(20, 40, 40, 60, 80)) == [0, 1, 0, 0, 1]


def test_control_goes_on_at_the_period_when_the_stamps_stand_still():
    samples = run(1, [(0, START, arrival) for _, _, arrival in stream(0, MS)])
    assert 95 <= len(samples) <= 120 and not any(flags(samples))


def test_an_early_reading_with_no_stamp_is_answered_once_the_period_is_over():
    sampler = Sampler(1, PERIOD)
    sampler.offer({0: 1.0}, 0, START)
    sampler.take(START)
    sampler.offer({0: 2.0}, 0, START + MS)
    assert sampler.take(START + MS) is None
    assert sampler.take(START + 24 * MS) == ([2.0], False, 23 * MS, START + MS)


def test_a_message_that_comes_again_is_no_news():
    sampler = Sampler(1, PERIOD)
    sampler.offer({0: 1.0}, START, START)
    assert sampler.take(START)
    sampler.offer({0: 1.0}, START, START + 9 * PERIOD)
    assert sampler.take(START + 9 * PERIOD) is None
    assert sampler.overdue(START + 9 * PERIOD, 5 * PERIOD) == [0]


def test_of_a_backlog_only_the_newest_is_answered():
    sampler = Sampler(1, PERIOD)
    sampler.offer({0: 0.0}, START, START)
    sampler.take(START)
    for i in (1, 2, 3):
        sampler.offer({0: float(i)}, START + i * PERIOD, START + i * PERIOD)
    assert sampler.take(START + 3 * PERIOD + MS) == ([3.0], False, MS, START + 3 * PERIOD)


@pytest.mark.parametrize(
    ("interval", "delay", "learned"),
    [(20, 1, True), (20, 15, False), (20, 25, False), (1, 15, True)],
    ids=["prompt", "late", "after the next state", "lockstep"],
)
def test_a_late_command_is_not_learned_from(interval, delay, learned):
    sampler = Sampler(1, PERIOD)
    waits = [interval] * 18 + [20, 20]  # a lockstep run can stall twice in a row
    for i, arrival in enumerate(START + MS * np.cumsum(waits)):
        sampler.offer({0: float(i)}, START + i * PERIOD, arrival)
        sample = sampler.take(arrival)
        sampler.answered(arrival + (delay * MS if i == 18 else 0))
    assert sample.contiguous == learned


def test_two_publishers_stay_paired_after_one_loses_a_message():
    second = stream(1, PERIOD, latency=MS)
    del second[30], second[0]
    samples = run(2, stream(0, PERIOD) + second)
    assert all(b - a == MS for a, b in (sample.values for sample in samples))
    assert len(samples) == 98 and sum(flags(samples)) == 96


@given(st.integers(0, 19), st.integers(0, 50), st.sampled_from([2, 5, 10, 20]))
def test_topics_with_their_own_rates_phases_and_latencies(offset, latency, spacing):
    odometry = stream(0, PERIOD, offset=offset * MS, latency=latency * MS)
    samples = run(2, odometry + stream(1, spacing * MS))
    assert len(samples) >= 95 and sum(flags(samples)) >= len(samples) - 4


def test_topics_on_different_clocks():
    other_clock = [(1, stamp + 10**15, arrival) for _, stamp, arrival in stream(1, PERIOD)]
    assert flags(run(2, stream(0, PERIOD) + other_clock)) == [0] + [1] * 99


def test_a_slow_topic_is_held_for_control_but_not_learned_from():
    samples = run(2, stream(0, PERIOD) + stream(1, 3 * PERIOD))
    assert len(samples) >= 96 and not any(flags(samples))
    assert max(sample.age for sample in samples) >= 2 * PERIOD


@given(st.integers(0, 10**6), st.sampled_from([1, 4, 20]), st.sampled_from([0, 0.05, 0.3]))
def test_with_jitter_and_drops_only_true_periods_are_learned(seed, spacing, loss):
    random = np.random.default_rng(seed)
    times = np.array([time for _, time, _ in stream(0, spacing * MS)])
    times += (random.uniform(-0.1, 0.1, len(times)) * spacing * MS).astype(int)
    samples = run(1, [(0, time, time) for time in times if random.random() >= loss])
    gaps = np.diff([sample.values[0] for sample in samples])
    learned = np.array(flags(samples)[1:], dtype=bool)
    assert (abs(gaps[learned] - PERIOD) <= 0.15 * PERIOD).all()
    assert gaps.min() >= PERIOD / 2 and learned.sum() >= 55 * (1 - loss) ** 2
