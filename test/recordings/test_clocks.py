import numpy as np
import pytest
from support.machines.motor import COLUMNS, noisy_run
from support.recordings import COMMAND, STATES, analyze_json, robot_messages, write_bag

from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.reading import read_samples
from arslo_ros.recordings.samples import Selection

X, U = noisy_run(300)
STEPS = np.arange(300)


def write(path, **clock):
    header = ",".join([*clock, "position,velocity,torque"])
    np.savetxt(
        path, np.column_stack([*clock.values(), X, U]), "%.17g", ",", header=header, comments=""
    )
    return path


def read(source, states=("position", "velocity"), command="torque", **options):
    samples = read_samples(source, Selection(list(states), [command], **options))
    return samples, samples.block(0, len(samples))


def assert_paired(samples, block, least):
    """Every transition is a true one, with its own command."""
    rows = np.abs(block.x[:, None] - X).sum(axis=2).argmin(axis=1)
    used = np.flatnonzero(block.linked[1:])
    assert len(used) >= least and samples.period == pytest.approx(0.02, rel=0.01)
    np.testing.assert_array_equal(np.diff(rows)[used], 1)
    np.testing.assert_allclose(block.u[used], U[rows[used]])


SECONDS, NANOS = np.divmod(STEPS * 20_000_000 + 700_000_000, 10**9)


@pytest.mark.parametrize(
    ("names", "asked"),
    [
        (("header.stamp.sec", "header.stamp.nanosec"), None),
        (("header.stamp.sec", "header.stamp.nanosec"), "header.stamp.sec"),
        (("secs", "nsecs"), None),
        (("whole", "part"), "whole,part"),
    ],
)
def test_seconds_and_nanoseconds_are_joined(tmp_path, names, asked):
    path = write(
        tmp_path / "a.csv", **dict(zip(names, (1_766_000_000 + SECONDS, NANOS), strict=True))
    )
    samples, block = read(path, time_column=asked)
    assert_paired(samples, block, 299)
    assert [repair.fault for repair in samples.repairs] == ["split_time"]


def test_a_row_of_totals_does_not_hide_a_split_time(tmp_path):
    path = write(tmp_path / "a.csv", sec=SECONDS, nanosec=NANOS)
    lines = path.read_text().splitlines()[:100]
    path.write_text("\n".join([*lines, "Total,9e10,1,1,1"]))
    assert_paired(*read(path), 98)


def test_one_time_in_two_units_is_not_joined(tmp_path):
    assert_paired(*read(write(tmp_path / "a.csv", time_s=0.02 * STEPS, time_ms=20 * STEPS)), 299)


@pytest.mark.parametrize(
    "words", [["--time-unit", "us"], ["--time", "Timestamp (us)"], ["--period", 0.02], []]
)
def test_a_unit_can_be_given_and_an_unlikely_period_is_warned_of(capsys, tmp_path, words):
    path = write(tmp_path / "a.csv", timestamp=93_000_000 + 20_000 * STEPS)
    found = analyze_json(capsys, path, *COLUMNS, *words)
    assert (found["period"], found["samples"]) == (0.02 if words else 20_000, 300)
    assert any("--time-unit, perhaps us" in each for each in found["warnings"]) == (not words)


@pytest.mark.parametrize(
    "time",
    [
        STEPS // 5 * 0.1,
        np.floor(STEPS * 0.02 / 0.05 + 1e-9) * 0.05,
        STEPS // 8 * 0.16 + STEPS % 8 * 1e-4,
    ],
    ids=["coarse", "uneven ticks", "buffered"],
)
def test_rows_that_share_a_time_are_spread_evenly(tmp_path, time):
    samples, block = read(write(tmp_path / "a.csv", time=time))
    assert_paired(samples, block, 299)
    assert "recorder" in samples.warnings[0]


def test_a_nul_in_a_cell_that_is_not_used_is_warned_of(tmp_path):
    path = write(tmp_path / "a.csv", time=0.02 * STEPS, spare=0 * STEPS + 77)
    path.write_bytes(path.read_bytes().replace(b",77,", b",7\x007,", 1))
    samples, block = read(path)
    assert_paired(samples, block, 299)
    assert samples.warnings == ["Line 2 has a NUL byte in a cell that is not used. It is read."]


def coarse(topic, step, time):
    return 1000 + step // 5 * 0.1


def bursts(topic, step, time):
    return time if topic == "/command" else 1000.1 + step // 5 * 0.1 + step % 5 * 1e-5


def command_bursts(topic, step, time):
    return 1000.081 + step // 5 * 0.1 + step % 5 * 1e-5 if topic == "/command" else time


def stall(topic, step, time):
    return (
        1003 + 1e-5 * (step - 100) + 6e-4 * (topic == "/command") - 2e-3
        if 100 <= step < 150
        else time
    )


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize(
    ("recorder", "least"), [(coarse, 299), (bursts, 297), (command_bursts, 299), (stall, 240)]
)
def test_a_recorders_delays_are_undone_and_blamed_on_it(tmp_path, recorder, least, storage):
    messages = [
        (topic, recorder(topic, index // 2, time), message)
        for index, (topic, time, message) in enumerate(robot_messages(X, U))
    ]
    with Bag(write_bag(tmp_path / "bag", sorted(messages, key=lambda row: row[1]), storage)) as bag:
        samples, block = read(bag, STATES, COMMAND)
    assert_paired(samples, block, least)
    assert "recorder" in samples.repairs[0].message
