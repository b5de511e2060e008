import math

import numpy as np
import pytest

from arslo_ros.signals.setpoint_stream import SetpointStream


def seen(messages, steps, angles=()):
    """The setpoint of each step, for messages that are pairs of a step and a value."""
    stream, setpoints = SetpointStream(0.01, angles), [np.zeros(1)]
    for step in range(steps):
        for value in [value for at, value in messages if at == step]:
            stream.offer(np.array([float(value)]), step)
        new = stream.take(setpoints[-1])
        setpoints.append(setpoints[-1] if new is None else new)
    return np.ravel(setpoints[1:])


@pytest.mark.parametrize(
    "arrivals",
    [range(20), [i // 3 for i in range(60)], [i + i % 2 for i in range(20)]],
    ids=["at the control rate", "faster", "racing the states"],
)
def test_a_message_is_the_setpoint_of_the_next_step(arrivals):
    messages = [(step, i) for i, step in enumerate(arrivals)]
    newest = [max(value for at, value in messages if at <= step) for step in range(20)]
    assert seen(messages, 20)[4:].tolist() == newest[4:]


def test_a_slow_ramp_arrives_as_a_ramp_and_ends_on_its_last_value():
    setpoints = seen([(step, step) for step in range(0, 51, 5)], 70)
    assert np.diff(setpoints[9:55]) == pytest.approx(1)
    assert set(setpoints[54:]) == {50}


def test_a_rate_that_is_no_whole_number_of_steps_keeps_moving():
    speeds = np.diff(seen([(math.ceil(2.5 * i), 2.5 * i) for i in range(40)], 95)[20:])
    assert speeds.min() > 0.7 and speeds.max() < 1.3


@pytest.mark.parametrize(
    "before",
    [
        [],
        [(45, 1)],
        [(0, 3), (15, 6)],
        [(s, 1) for s in range(0, 50, 5)],
        [(s, s / 100) for s in range(0, 50, 5)],
    ],
    ids=["alone", "the second", "after a pause", "in a steady stream", "in a slow motion"],
)
def test_a_jump_stays_a_jump(before):
    assert seen([*before, (50, 9)], 51)[-1] == 9


def test_an_angle_goes_the_short_way():
    messages = [(step, math.remainder(step / 10, math.tau)) for step in range(0, 100, 5)]
    changes = np.diff(np.unwrap(seen(messages, 100, angles=[0])))
    assert changes[10:] == pytest.approx(0.1)
