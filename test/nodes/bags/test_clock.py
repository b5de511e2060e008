import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from arslo_ros.nodes.bags.clock import BagClock

MS = 1_000_000
START = 1_800_000_000_000 * MS


def run(walls, stamps, latency):
    """The bag times of states at `walls` ms, and of the commands `latency` ms after each."""
    clock = BagClock()
    times = [
        (clock.place(START + wall * MS, stamp * MS), clock.place(START + (wall + latency) * MS))
        for wall, stamp in zip(walls, stamps, strict=True)
    ]
    return (np.array(times) - START).T / MS


def test_lockstep_takes_its_true_period_even_through_a_stall():
    walls = [2 * k + (3000 if k > 50 else 0) for k in range(100)]
    states, commands = run(walls, range(20, 2020, 20), latency=1)
    assert np.array_equal(states, 20 * np.arange(100))
    assert np.all((commands > states) & (commands < states + 0.001))


def test_real_time_keeps_the_commands_latency():
    states, commands = run(range(0, 2000, 20), range(20, 2020, 20), latency=7)
    assert np.array_equal((commands - states)[30:], np.full(70, 7))


def test_a_reset_or_a_leap_of_the_stamps_takes_wall_time():
    states, _ = run([0, 20, 45, 65, 90], [10_000, 10_020, 20, 40, 10**9], latency=1)
    assert states.tolist() == [0, 20, 45, 65, 90]


def test_with_no_stamps_bag_time_is_wall_time():
    states, commands = run([0, 30, 35], [0, 0, 0], latency=2)
    assert (states.tolist(), commands.tolist()) == ([0, 30, 35], [2, 32, 37])


@given(st.lists(st.tuples(st.integers(0, 10**10), st.integers(0, 10**10))))
def test_bag_times_always_rise(messages):
    clock = BagClock()
    times = [clock.place(START + wall, stamp) for wall, stamp in messages]
    assert np.all(np.diff(times) > 0)
