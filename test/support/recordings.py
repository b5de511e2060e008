"""Runs of known plants, written as CSV files and as bags by rosbags' own writers."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from arslo_ros.analysis.analyze import analyze
from arslo_ros.analysis.request import AnalysisRequest
from arslo_ros.cli.main import main
from arslo_ros.recordings.samples import Samples

SHARED = Path(__file__).parents[3] / "shared" / "recordings"
ROS1, ROS2 = get_typestore(Stores.ROS1_NOETIC), get_typestore(Stores.ROS2_JAZZY)
A = np.array([[0.9, 0.1], [-0.2, 0.8]])
B = np.array([[0.0], [0.5]])
K = np.array([[-0.3, -0.4]])
STATES = ["/joint_states:arm.position", "/joint_states:arm.velocity"]
COMMAND = "/command:data"


def shared_recording(name, tmp_path):
    """A copy of one of the real recordings."""
    if not (SHARED / name).is_dir():
        pytest.skip(f"the real recording {name} is not beside this checkout")
    return Path(shutil.copytree(SHARED / name, tmp_path / name))


def simulate(steps, seed=0, *, A=A, B=B, K=K, excitation=1.0, noise=0.05, delay=0, offset=0.0):
    """States and commands of x⁺ = A x + B u(t − delay) + offset + w, under u = K x + noise."""
    rng = np.random.default_rng(seed)
    n, m = B.shape
    x, u = np.zeros((steps + 1, n)), excitation * rng.standard_normal((steps, m))
    w = offset + noise * rng.standard_normal((steps, n))
    for t in range(steps):
        u[t] += K @ x[t]
        x[t + 1] = A @ x[t] + w[t] + (B @ u[t - delay] if t >= delay else 0)
    return x[:-1], u


def findings_of(x, u, **settings):
    names = {"state": [f"x{i}" for i in range(x.shape[1])]}
    names["command"] = [f"u{j}" for j in range(u.shape[1])]
    request = AnalysisRequest.parse(names | settings, "test")
    samples = Samples(request.selection, 1.0)
    samples.append(np.arange(len(x), dtype=float), np.hstack([x, u]))
    return analyze(samples, request)


def write_csv(path, x, u, header="time,position,velocity,torque"):
    rows = np.column_stack([0.02 * np.arange(len(x)), x, u])
    np.savetxt(path, rows, delimiter=",", header=header, comments="", encoding="utf-8")
    return path


def joint_state(stamp, store=ROS2, **joints):
    """A JointState of `name=(position, velocity)` pairs, stamped in seconds."""
    time = store.types["builtin_interfaces/msg/Time"](*divmod(round(stamp * 1e9), 10**9))
    header = store.types["std_msgs/msg/Header"](*[0] * (store is ROS1), time, "")
    position, velocity = np.array(list(joints.values()), dtype=float).T.copy()
    kind = store.types["sensor_msgs/msg/JointState"]
    return kind(header, list(joints), position, velocity, np.zeros(0))


def command(value, store=ROS2):
    return store.types["std_msgs/msg/Float64"](float(value))


def robot_messages(x, u, store=ROS2):
    """Rows of topic, bag time and message: each state at 50 Hz, and its command 1 ms later."""
    for step, (state, (effort,)) in enumerate(zip(x, u, strict=True)):
        time = 1000 + 0.02 * step
        yield "/joint_states", time, joint_state(time, store, arm=state)
        yield "/command", time + 0.001, command(effort, store)


def write_bag(path, messages, storage="mcap", compression=None):
    """`compression` is file, message or storage for rosbag2, and bz2 or lz4 for "ros1"."""
    if storage == "ros1":
        writer, store, serialise = rosbag1.Writer(path), ROS1, ROS1.serialize_ros1
        writer.chunk_threshold = 4000
        if compression:
            writer.set_compression(writer.CompressionFormat[compression.upper()])
    else:
        plugin = rosbag2.StoragePlugin[storage.upper()]
        writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
        store, serialise = ROS2, ROS2.serialize_cdr
        if compression:
            mode = rosbag2.CompressionMode[compression.upper()]
            writer.set_compression(mode, rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for topic, time, message in messages:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], round(time * 1e9), serialise(message, kind))
    return path


def analyze_json(capsys, *words):
    """Run `arslo analyze --json`, which must succeed and print strict JSON."""
    capsys.readouterr()
    assert main(["analyze", *map(str, words), "--json"]) == 0, capsys.readouterr().err
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
