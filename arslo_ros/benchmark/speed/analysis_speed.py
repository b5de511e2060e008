"""`arslo bench analyze`: the time and memory of `arslo analyze` on long bags, against rosbags."""

import argparse
import json
import os
import struct
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from mcap.writer import Writer
from rosbags.typesys import Stores, get_typestore

from arslo_ros.benchmark.batch import count_up_to
from arslo_ros.benchmark.output import print_table, strict_json
from arslo_ros.errors import RecordingError, SettingsError
from arslo_ros.plants.catalog import linear_plant

JOINT_STATE = "sensor_msgs/msg/JointState"
COMMAND = "std_msgs/msg/Float64MultiArray"
STATES = [f"/joint_states:{j}.{q}" for q in ("position", "velocity") for j in ("cart", "pole")]
OPTIONS = ["--state", ",".join(STATES), "--input", "/commands:data[0]", "--json"]
OPTIONS += ["--state-cost", "10,10,1,1", "--input-cost", "0.1"]
BLOCK = 4096  # steps that are simulated at a time
DESERIALISE = """
import pathlib, sys
from rosbags.highlevel import AnyReader
with AnyReader([pathlib.Path(sys.argv[1])]) as reader:
    for connection, _, data in reader.messages():
        reader.deserialize(data, connection.msgtype)
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `arslo bench analyze`."""
    parser.add_argument(
        "--messages",
        type=count_up_to(10**7),
        default=10**6,
        help="messages in the shorter bag; the longer has ten times as many (default %(default)s)",
    )
    parser.add_argument(
        "--law",
        action="store_true",
        help="learn an arm's law from a controller_state bag, in place of a cart-pole's gain",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    """Measure, and print the ratios."""
    if arguments.messages < 1000:
        raise SettingsError("--messages: give at least 1000, so that the plant can be identified")
    if arguments.law:
        from arslo_ros.benchmark.speed.arm_bag import arm_bags  # it needs the arms extra

        with arm_bags() as bags:
            options = ["--config", str(bags.config), "--json"]
            summary = measure(arguments.messages, bags.write, options)
    else:
        summary = measure(arguments.messages, _write_bag, OPTIONS)
    if arguments.json:
        print(strict_json(summary))
        return 0
    print_table(
        "Whole processes, start-up included, on MCAP bags",
        ("", "messages", "CPU seconds", "peak MB"),
        ((name, *row.values()) for name, row in summary["runs"].items()),
    )
    print_table(
        "Ratios of time",
        ("analyze / rosbags", "ten times the length / analyze"),
        [(summary["against_rosbags"], summary["growth"])],
    )
    return 0


def measure(
    messages: int, write: Callable[[Path, int], None], options: list[str]
) -> dict[str, Any]:
    """Time rosbags and `arslo analyze` on one bag, then the latter on one ten times as long."""
    analyze = ["-m", "arslo_ros.cli.main", "analyze", *options]
    runs = {}
    with TemporaryDirectory(prefix="arslo-") as folder:
        for name, count, words in (
            ("rosbags", messages, ["-c", DESERIALISE]),
            ("analyze", messages, analyze),
            ("ten times the length", 10 * messages, analyze),
        ):
            print(f"{name}: {count:,} messages ...", file=sys.stderr)
            bag = Path(folder, f"{count}.mcap")
            if not bag.exists():
                write(bag, count)
            seconds, megabytes, output = _time([sys.executable, *words, str(bag)])
            if words is analyze and not _has_result(json.loads(output), count):
                raise RecordingError(
                    f"the analysis of {count:,} messages lost samples or its result"
                )
            runs[name] = {"messages": count, "seconds": seconds, "peak_mb": megabytes}
    reading, short, long = (row["seconds"] for row in runs.values())
    return {"runs": runs, "against_rosbags": short / reading, "growth": long / short}


def _has_result(found: dict[str, Any], messages: int) -> bool:
    if found["outcome"]:
        return bool(found["outcome"]["tone"] == "good")
    return bool(found["samples"] == messages // 2 and found["recommendation"])


def _time(words: list[str]) -> tuple[float, float, bytes]:
    """Return a process's CPU time, peak resident memory and output."""
    with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RecordingError("a measured process failed; its message is above")
    unit = 1 if sys.platform == "darwin" else 1024
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e6, output


def _write_bag(path: Path, messages: int) -> None:
    """Record the cart-pole under K0 with noise, in the messages of ros2_control."""
    store = get_typestore(Stores.ROS2_JAZZY)
    period = linear_plant("cartpole").period
    types = store.types
    marks = np.pi * np.arange(1, 6)
    header = types["std_msgs/msg/Header"](types["builtin_interfaces/msg/Time"](0, 0), "")
    fields = {
        JOINT_STATE: (header, ["cart", "pole"], marks[:2], marks[2:4], np.zeros(2)),
        COMMAND: (types["std_msgs/msg/MultiArrayLayout"]([], 0), marks[4:]),
    }
    # Each message is serialised once and then overwritten, which is several times faster.
    state, command = (bytearray(store.serialize_cdr(types[k](*fields[k]), k)) for k in fields)
    positions, velocities = (state.index(marks[i].tobytes()) for i in (0, 2))
    effort = command.index(marks[4].tobytes())
    with path.open("wb") as file:
        writer = Writer(file)
        writer.start("ros2")
        channels = {}
        for topic, kind in (("/joint_states", JOINT_STATE), ("/commands", COMMAND)):
            definition = store.generate_msgdef(kind, ros_version=2)[0].encode()
            schema = writer.register_schema(kind, "ros2msg", definition)
            channels[kind] = writer.register_channel(topic, "cdr", schema)
        for step, row in zip(range(messages // 2), _cartpole_run(), strict=False):
            now = 10**9 + round(step * period * 1e9)
            struct.pack_into("<iI", state, 4, *divmod(now, 10**9))
            struct.pack_into("<2d", state, positions, *row[:2])
            struct.pack_into("<2d", state, velocities, *row[2:4])
            struct.pack_into("<d", command, effort, row[4])
            writer.add_message(channels[JOINT_STATE], now, bytes(state), now)
            writer.add_message(channels[COMMAND], now + 10**6, bytes(command), now + 10**6)
        writer.finish()


def _cartpole_run() -> Iterator[list[float]]:
    """Yield the state and the command of each step, without end."""
    plant = linear_plant("cartpole")
    rng = np.random.default_rng(0)
    loop = plant.A + plant.B @ plant.K0
    x = np.zeros((BLOCK + 1, 4))
    while True:
        draws = np.sqrt(np.r_[plant.W.diagonal(), 1.0]) * rng.standard_normal((BLOCK, 5))
        x[0], x[1:] = x[-1], draws[:, :4] + draws[:, 4:] @ plant.B.T
        for step in range(BLOCK):
            x[step + 1] += loop.dot(x[step])
        yield from np.c_[x[:-1], x[:-1] @ plant.K0.T + draws[:, 4:]].tolist()
