import json

import numpy as np
import pytest
from support.machines.arm_logs import RELEASES, write_columns, write_states
from support.recordings import command, joint_state, write_bag

from arslo_ros.errors import RecordingError
from arslo_ros.recordings.arms import track as tracks
from arslo_ros.recordings.arms.track import Hints, read_track
from arslo_ros.recordings.bag import Bag
from arslo_ros.settings.model import Settings

JOINTS = ["wrist", "wrist_2"]
TIME = 0.02 * np.arange(200)
REFERENCE = np.column_stack((np.sin(TIME), np.cos(2 * TIME)))
Q, COMMAND = 0.9 * REFERENCE, 1.1 * REFERENCE
LOG = TIME, Q, REFERENCE, COMMAND


def arm(interface="position", joints=JOINTS, **changes):
    given = {
        "period": 0.02,
        "interface": interface,
        "urdf": "unread.urdf",
        "state": [f"/joint_states:{joint}.position" for joint in joints],
        "command": [f"/commands:data[{i}]" for i in range(len(joints))],
        "initial_gain": -np.eye(len(joints)),
    }
    return Settings.parse(given | {"state_cost": 1, "input_cost": 1} | changes)


def from_bag(path, settings, **hints):
    with Bag(path) as bag:
        return read_track(bag, settings, Hints(**hints))


def assert_holds(track, *expected):
    assert len(track.pieces) == 1
    assert np.array(track.whole) == pytest.approx(np.array(expected), abs=1e-5)


@pytest.mark.parametrize("release", RELEASES)
def test_a_controllers_state_is_read_by_joint_name_in_each_release(tmp_path, release):
    track = from_bag(write_states(tmp_path / "bag", JOINTS, LOG, release=release), arm())
    assert_holds(track, Q, REFERENCE, COMMAND if release in ("jazzy", "humble") else REFERENCE)


def test_a_slow_topic_that_loses_messages_is_laid_on_the_period(tmp_path):
    log = [np.delete(each, [50, 90, 91], axis=0) for each in LOG]
    bag = write_states(tmp_path / "bag", JOINTS, log, "effort", "humble")
    track = from_bag(bag, arm("effort", period=0.002))
    assert len(track.pieces) == 1 and len(track) == 1991
    assert track.whole.command[:, 0] == pytest.approx(1.1 * np.sin(track.time), abs=1e-3)


def test_of_two_controllers_the_other_is_named_and_can_be_chosen(tmp_path):
    topics = "/a/state", "/a/controller_state", "/b/controller_state"
    bag = write_states(tmp_path / "bag", JOINTS, LOG, topics=topics)
    assert from_bag(bag, arm()).source.warnings == [
        "/a/controller_state is read. For /b/controller_state, give --topic."
    ]
    assert from_bag(bag, arm(), topic=topics[2]).source.positions[0].startswith("/b/")


@pytest.mark.parametrize(
    ("settings", "hints", "message"),
    [
        (arm("velocity"), {}, "commands each joint's effort.*--interface effort"),
        (arm("effort", ["wrist", "wrist2"]), {}, "no joint 'wrist2'; did you mean wrist_2"),
        (arm("effort"), {"topic": "/other"}, "no controller's state is /other"),
        (arm("effort"), {"references": ["one"]}, "--reference must name one for each"),
        (arm("effort"), {"window": (50, 60)}, "never moves"),
        (arm("effort", state_min=-0.1, state_max=0.1), {}, "wrist goes from .* --degrees"),
    ],
)
def test_a_bag_that_does_not_suit_gets_its_cause(tmp_path, settings, hints, message):
    with pytest.raises(RecordingError, match=message):
        from_bag(write_states(tmp_path / "bag", JOINTS, LOG, "effort"), settings, **hints)


def test_a_controller_in_front_of_the_plugin_can_be_measured_on_any_interface(tmp_path):
    track = from_bag(
        write_states(tmp_path / "bag", JOINTS, LOG), arm("effort"), with_commands=False
    )
    assert_holds(track, Q, REFERENCE, REFERENCE)


def test_the_commands_of_a_forward_controller_are_its_reference(tmp_path):
    messages = []
    for time, q, wanted in zip(1000 + TIME, Q[:, 0], REFERENCE[:, 0], strict=True):
        messages.append(("/joint_states", time, joint_state(time, wrist=(q, 0))))
        messages.append(("/command", time + 0.001, command(wanted)))
    settings = arm(joints=["wrist"], command=["/command:data"])
    track = from_bag(write_bag(tmp_path / "bag", messages), settings)
    assert_holds(track, Q[:, :1], REFERENCE[:, :1], REFERENCE[:, :1])


@pytest.mark.parametrize(
    "patterns",
    [
        ("{}.position", "{}.reference.position", "{}.output.effort"),
        ("/arm/{}/pos (rad)", "{} desired", "tau_{}"),
        ("{}", "Target_{}_angle", "{}_cmd"),
    ],
)
def test_columns_are_found_by_joint_name(tmp_path, patterns):
    names = [each.format(j) for each in ("{}_position_error", "{}_vel", *patterns) for j in JOINTS]
    path = write_columns(tmp_path / "log.csv", ["time", *names], TIME, 2 * Q, 3 * Q, *LOG[1:])
    assert_holds(read_track(path, arm("effort"), Hints()), *LOG[1:])


def test_a_current_is_named_and_taken_once_its_scale_is_given(tmp_path):
    names = [f"{joint}_{kind}" for kind in ("pos", "ref", "current") for joint in JOINTS]
    path = write_columns(tmp_path / "log.csv", ["time", *names], *LOG)
    with pytest.raises(RecordingError, match=r"wrist_current is a current.*--input-scale"):
        read_track(path, arm("effort"), Hints())
    track = read_track(path, arm("effort"), Hints(input_scale=[10, -2]))
    assert_holds(track, Q, REFERENCE, COMMAND * [10, -2])


def test_long_rests_and_all_but_the_last_motion_are_left_out(tmp_path, monkeypatch):
    monkeypatch.setattr(tracks, "RULES", tracks.TrackRules(kept=20.0))
    time = 0.02 * np.arange(6000)
    path = np.sin(np.clip(time, 0, 30) + np.clip(time, 100, 110))
    file = write_columns(tmp_path / "log.csv", ["time", "wrist", "wrist_ref"], time, path, path)
    track = read_track(file, arm(joints=["wrist"]), Hints())
    assert 18 <= len(track) * 0.02 <= 20.5 and "Only the motion from" in track.source.warnings[0]
    assert track.starts[1] == pytest.approx(98, abs=0.1) and track.time[-1] < 114.1
    assert track.whole.q[:, 0] == pytest.approx(np.interp(track.time, time, path), abs=1e-6)


@pytest.mark.parametrize(
    "names",
    [
        ["gripper.pos", "wrist_2.pos", "wrist.pos"],
        {"motors": ["main_gripper", "main_wrist_2", "main_wrist"]},
    ],
)
def test_a_lerobot_data_set_is_read_by_name_in_degrees_and_by_episode(tmp_path, names):
    pyarrow = pytest.importorskip("pyarrow")
    parquet = pytest.importorskip("pyarrow.parquet")
    for folder in ("meta", "data/chunk-000"):
        (tmp_path / folder).mkdir(parents=True)
    features = {key: {"names": names} for key in ("action", "observation.state")}
    (tmp_path / "meta" / "info.json").write_text(json.dumps({"features": features}))
    for file, episodes in enumerate((2, 1)):
        table = {"timestamp": np.tile(TIME, episodes).astype("float32")}
        for key, values in (("action", REFERENCE), ("observation.state", Q)):
            rows = np.degrees(np.c_[0 * TIME, values[:, ::-1]]).astype("float32")
            table[key] = list(np.tile(rows, (episodes, 1)))
        parquet.write_table(pyarrow.table(table), tmp_path / f"data/chunk-000/file-{file}.parquet")
    with pytest.raises(RecordingError, match="--degrees"):
        read_track(tmp_path, arm(), Hints())
    track = read_track(tmp_path, arm(), Hints(in_degrees=True))
    assert len(track.pieces) == 3
    for piece in track.pieces:
        expected = np.array([Q, REFERENCE, REFERENCE])[:, : len(piece.q)]
        assert len(piece.q) >= 199 and np.array(piece) == pytest.approx(expected, abs=1e-4)
    one = read_track(tmp_path / "data/chunk-000/file-1.parquet", arm(), Hints(in_degrees=True))
    assert one.source.positions == ["observation.state[2]", "observation.state[1]"]
    with pytest.raises(RecordingError, match="has no joint 'elbow'"):
        read_track(tmp_path, arm(joints=["wrist", "elbow"]), Hints())
