import numpy as np
import pytest
from support.recordings import (
    COMMAND,
    ROS1,
    STATES,
    command,
    joint_state,
    robot_messages,
    simulate,
    write_bag,
)

from arslo_ros.errors import RecordingError
from arslo_ros.recordings import spool
from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.bags import signals as bag_signals
from arslo_ros.recordings.reading import read_samples
from arslo_ros.recordings.samples import Selection

X, U = simulate(200)


@pytest.fixture(autouse=True, params=[17, 2**15], ids=["small blocks", "one block"])
def block_size(request, monkeypatch):
    monkeypatch.setattr(spool, "BLOCK_ROWS", request.param)
    monkeypatch.setattr(bag_signals, "_BATCH", request.param)


@pytest.fixture
def read(tmp_path):
    def read(messages, states=STATES, storage="mcap", **options):
        with Bag(write_bag(tmp_path / "bag", messages, storage)) as bag:
            samples = read_samples(bag, Selection(states, [COMMAND], **options))
        return samples, samples.block(0, len(samples))

    return read


def assert_exact(samples, block, rows=slice(None), gaps=0):
    np.testing.assert_allclose(block.x, X[rows], atol=1e-6)
    np.testing.assert_array_equal(block.u, U[rows])
    assert (samples.period, samples.gaps) == (0.02, gaps)


def test_each_command_answers_the_state_before_it(read):
    assert_exact(*read(robot_messages(X, U)))


def test_ros1_gives_the_same(read):
    assert_exact(*read(robot_messages(X, U, ROS1), storage="ros1"))


def test_topics_may_be_written_one_after_the_other(read):
    assert_exact(*read(sorted(robot_messages(X, U), key=lambda row: row[0])))


def test_a_lockstep_bag_has_its_own_time_and_repeats_states(read):
    rng, messages, wall = np.random.default_rng(0), [], 1.7e9
    for step, (x, (u,)) in enumerate(zip(X, U, strict=True)):
        for _ in range(rng.integers(1, 3)):
            wall += rng.exponential(1e-3) + 1e-5
            messages.append(("/joint_states", wall, joint_state(1 + 0.02 * step, arm=x)))
        messages.append(("/command", wall := wall + 2e-6, command(u)))
    assert_exact(*read(messages))


def test_two_publishers_are_merged_by_name_and_stamp(read):
    messages = []
    for step, (x, (u,)) in enumerate(zip(X, U, strict=True)):
        stamp, wall = 1 + 0.02 * step, 500 + 0.005 * step
        both = [joint_state(stamp, a=(x[0], np.nan)), joint_state(stamp, w=(9, 9), b=(x[1], 0))]
        for order, message in enumerate(both[:: (-1) ** step]):
            messages.append(("/joint_states", wall + 1e-4 * order, message))
        messages.append(("/command", wall + 1e-3, command(u)))
    assert_exact(*read(messages, ["/joint_states:a.position", "/joint_states:b.position"]))


def test_zero_stamps_mean_arrival_time(read):
    messages = list(robot_messages(X, U))
    for _, _, state in messages[::2]:
        state.header.stamp.sec = state.header.stamp.nanosec = 0
    assert_exact(*read(messages))


def test_nothing_is_linked_across_a_reset_of_the_clock(read):
    messages = list(robot_messages(X, U))
    for _, _, state in messages[200::2]:
        state.header.stamp.sec -= 1000
    samples, block = read(messages)
    assert_exact(samples, block, gaps=1)
    assert not block.linked[100] and block.time[-1] == pytest.approx(3.98)


def test_lost_messages_and_nan_leave_gaps(read):
    messages = list(robot_messages(X, U))
    messages[2 * 150][2].velocity[0] = np.nan
    del messages[2 * 100 + 1], messages[2 * 50 : 2 * 53]
    samples, block = read(messages)
    assert_exact(samples, block, np.delete(np.arange(200), [50, 51, 52, 100, 150]), gaps=3)
    assert samples.warnings == [f"1 values of {STATES[1]} are not finite: skipped."]


def test_fast_states_are_taken_just_before_each_command(read):
    messages = []
    for topic, time, message in robot_messages(X, U):
        messages.append((topic, time, message))
        if topic == "/command":
            later = time - 0.001 + np.array([0.005, 0.01, 0.015])
            messages += [("/joint_states", t, joint_state(t, arm=(7, 7))) for t in later]
    assert_exact(*read(messages, period=0.02))


def test_uneven_steps_are_interpolated_and_commands_held(read):
    times = 1 + np.cumsum(np.r_[0, np.random.default_rng(0).uniform(0.004, 0.012, 400)])
    times[200:] += 0.5
    messages = [("/joint_states", t, joint_state(t, arm=(3 * t, -t))) for t in times]
    messages += [("/command", times[0], command(2)), ("/command", times[100] + 1e-4, command(5))]
    samples, block = read(messages, period=0.01)
    np.testing.assert_allclose(block.x, np.outer(1 + block.time, [3, -1]), atol=1e-6)
    share_after_switch = np.clip((1 + block.time + 0.01 - times[100]) / 0.01, 0, 1)
    np.testing.assert_allclose(block.u[:, 0], 2 + 3 * share_after_switch, atol=1e-5)
    assert samples.gaps == 1
    assert len(samples) == pytest.approx((times[-1] - 1.5) / 0.01, abs=3)


@pytest.mark.parametrize("angles", [{}, {0: 3.0}], ids=["guessed", "configured"])
def test_an_angle_does_not_jump_at_pi(read, angles):
    angle = 3 + 0.05 * np.arange(200)
    wrapped = np.c_[np.angle(np.exp(1j * angle)), X[:, 1]]
    samples, block = read(robot_messages(wrapped, U), angles=angles)
    np.testing.assert_allclose(block.x[:, 0], angle)
    assert bool(samples.warnings) == (not angles)


def test_a_window_keeps_a_stretch(read):
    assert_exact(*read(robot_messages(X, U), window=(0.99, 2.01)), slice(50, 101))


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        ("/joint_state:arm.position", "did you mean /joint_states"),
        ("/joint_states:arms.position", "did you mean arm"),
        ("/joint_states:arm.effort", "no effort for joint 'arm'"),
        ("/command:date", "did you mean data"),
        ("position", "write topic:field"),
    ],
)
def test_a_wrong_signal_lists_the_near_ones(read, signal, message):
    with pytest.raises(RecordingError, match=message):
        read(robot_messages(X[:5], U[:5]), [signal])
