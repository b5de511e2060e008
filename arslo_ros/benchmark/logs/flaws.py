"""Writes a log as recorders spoil it: a CSV file or a bag, with one flaw."""

from math import tau
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from arslo_ros.arrays import Array

__all__ = ["FLAWS", "JOINT_FLAWS", "write_log"]

BAG_FLAWS = ("coarse_bag_clock", "bursts", "stalls")
JOINT_FLAWS = ("wrap", "look_ahead")
FLAWS = (
    *("none", "outliers", "late_command", "split_time", "unitless_time", "coarse_time"),
    *BAG_FLAWS,
    *JOINT_FLAWS,
)


def write_log(
    folder: Path, x: Array, u: Array, period: float, flaw: str, rng: np.random.Generator
) -> tuple[Path, list[str], list[str]]:
    """Return the recording, and the names of its states and its commands."""
    if flaw in BAG_FLAWS:
        return _write_bag(folder / "bag", x, u, period, flaw)
    x, n = x.copy(), x.shape[1]
    if flaw == "outliers":
        for row in rng.integers(10, len(x) - 10, rng.integers(1, 6)):
            column = rng.integers(n)
            x[row, column] += x[:, column].std() * rng.choice([-1, 1]) * 10 ** rng.uniform(0.5, 3)
    elif flaw == "late_command":
        x, u = x[1:], u[:-1]
    elif flaw == "wrap":  # in degrees of an encoder whose zero is where the joint works
        x[:, 0] = (x[:, 0] - np.median(x[:, 0])) % rng.choice([tau, 360.0])
    elif flaw == "look_ahead":
        x[:, n // 2 :] = np.gradient(x[:, : n // 2], period, axis=0)
    seconds = period * np.arange(len(x))
    clock = {"time": seconds}
    if flaw == "split_time":
        whole, nanoseconds = np.divmod(np.round(seconds * 1e9), 1e9)
        clock = {"stamp.sec": 1_700_000_000 + whole, "stamp.nanosec": nanoseconds}
    elif flaw == "unitless_time":
        clock = {"timestamp": np.round(seconds * 1e6)}
    elif flaw == "coarse_time":
        clock = {"time": np.floor(seconds / (5 * period) + 1e-6) * 5 * period}
    states, commands = [f"x{i}" for i in range(n)], [f"u{j}" for j in range(u.shape[1])]
    path, header = folder / "log.csv", ",".join([*clock, *states, *commands])
    formats = ["%.12g"] * len(clock) + ["%.7g"] * (n + len(commands))
    np.savetxt(path, np.column_stack([*clock.values(), x, u]), formats, ",", "\n", header, "", "")
    return path, states, commands


def _write_bag(
    path: Path, x: Array, u: Array, period: float, flaw: str
) -> tuple[Path, list[str], list[str]]:
    steps = np.arange(len(x), dtype=float)
    states, commands = steps + 0.05, steps + 0.15  # when each is recorded, in periods
    order = np.r_[states, commands]
    if flaw == "coarse_bag_clock":
        states = commands = steps // 5 * 5
    elif flaw == "bursts":
        states = steps // 5 * 5 + 5 + steps % 5 * 1e-3
    else:
        place = steps % 250
        stalled, release = place < 50, steps - place + 50
        states = np.where(stalled, release + 1e-4 * place, states)
        commands = np.where(stalled, release + 0.06 + 1e-4 * place, commands)
    times = np.r_[states, commands]
    store = get_typestore(Stores.ROS2_JAZZY)
    types, nothing = store.types, np.zeros(0)
    kinds = ("sensor_msgs/msg/JointState", "std_msgs/msg/Float64MultiArray")
    names = [f"x{i}" for i in range(x.shape[1])]
    layout = types["std_msgs/msg/MultiArrayLayout"]([], 0)
    with Writer(path, version=9, storage_plugin=StoragePlugin.MCAP) as writer:
        topics = zip(("/states", "/commands"), kinds, strict=True)
        connections = [writer.add_connection(*each, typestore=store) for each in topics]
        for index in np.lexsort((order, times)).tolist():
            topic, step = divmod(index, len(x))
            if topic:
                message = types[kinds[1]](layout, u[step])
            else:
                stamp = divmod(round((100 + step * period) * 1e9), 10**9)
                header = types["std_msgs/msg/Header"](
                    types["builtin_interfaces/msg/Time"](*stamp), ""
                )
                message = types[kinds[0]](header, names, x[step], nothing, nothing)
            time = round((100 + times[index] * period) * 1e9)
            writer.write(connections[topic], time, store.serialize_cdr(message, kinds[topic]))
    inputs = [f"/commands:data[{j}]" for j in range(u.shape[1])]
    return path, [f"/states:{name}.position" for name in names], inputs
