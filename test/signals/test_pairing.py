import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from arslo_ros.signals.pairing import Pairer, SendClock
from arslo_ros.signals.sampling import Sample


def pair(arrivals, hold=50):
    """Each arrival is ("x", time sent) or ("u", time sent, value)."""
    pairer, found = Pairer(1, hold), []
    for kind, sent, *value in arrivals:
        if kind == "x":
            pairer.add_sample(Sample([sent], True, 0), sent)
        else:
            pairer.add_command({0: value[0]}, sent)
        found += [(sample.values[0], command[0]) for sample, command in pairer.pairs()]
    return found


@given(st.integers(-35, 35))
def test_each_state_gets_its_answer_whichever_arrives_first(lag):
    states = [(t, ("x", t)) for t in range(0, 300, 10)]
    answers = [(t + lag, ("u", t + 1, float(t))) for t in range(0, 300, 10)]
    found = pair([message for _, message in sorted(states + answers)])
    assert found == [(t, t) for t in range(0, 290, 10)]


def test_a_faster_controller_gives_its_mean():
    arrivals = [("x", 0), ("u", 1, 1.0), ("u", 6, 3.0), ("x", 10), ("u", 11, 9.0)]
    assert pair(arrivals) == [(0, 2.0)]


def test_a_command_holds_until_the_timeout_and_none_is_invented():
    states = [("x", t) for t in range(10, 200, 10)]
    commands = [command for _, command in pair([("x", 0), ("u", 11, 7.0), *states], hold=25)]
    np.testing.assert_equal(commands[:6], [math.nan, 7, 7, 7, math.nan, math.nan])


def test_another_machines_clock_is_corrected_and_our_own_is_kept():
    ms = 1_000_000
    for skew, error in ((0, 0), (500 * ms, ms // 10), (-500 * ms, ms // 10)):
        clock = SendClock()
        early = [clock.sent(i * ms + skew, i * ms + ms // 10) for i in range(20)]
        assert (early[0] is None) == bool(skew)
        assert clock.sent(1020 * ms + skew, 1029 * ms) == 1020 * ms + error  # held up on the way


def test_a_busy_start_is_not_taken_for_another_clock_but_a_lasting_delay_is():
    ms, busy, remote = 1_000_000, SendClock(), SendClock()
    assert [busy.sent(i * ms, (i + 4) * ms) for i in range(100)] == [None] * 100
    assert busy.sent(200 * ms, 200 * ms + 1000) == 200 * ms
    times = [remote.sent(i * ms, (i + 4) * ms) for i in range(0, 3000, 10)]
    assert times[-1] == 2994 * ms
