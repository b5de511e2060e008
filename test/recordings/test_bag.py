import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
import zstandard
from mcap.writer import CompressionType, Writer
from support.recordings import ROS1, ROS2, command, shared_recording, write_bag

from arslo_ros.errors import RecordingError
from arslo_ros.recordings.bag import Bag, BagTopic
from arslo_ros.recordings.bags import storage

FLOAT = "std_msgs/msg/Float64"
FORMS = [
    *[("mcap", mode) for mode in (None, "file", "message", "storage")],
    *[("sqlite3", mode) for mode in (None, "file", "message")],
    *[("ros1", mode) for mode in (None, "bz2", "lz4")],
]


def counting_bag(path, storage="mcap", compression=None, numbers=range(2000)):
    store = ROS1 if storage == "ros1" else ROS2
    messages = [("/count", 1 + number, command(number, store)) for number in numbers]
    return write_bag(path, messages, storage, compression)


def chunked_mcap(path, compression=CompressionType.NONE, kind=FLOAT, definition="float64 data"):
    with path.open("wb") as file:
        writer = Writer(file, chunk_size=4000, compression=compression)
        writer.start("ros2")
        schema = writer.register_schema(kind, "ros2msg", definition.encode())
        channel = writer.register_channel("/count", "cdr", schema)
        for number in range(2000):
            writer.add_message(
                channel, number, bytes(ROS2.serialize_cdr(command(number), FLOAT)), 0
            )
        writer.finish()
    return path


def single_file(form, tmp_path):
    if form in ("sqlite3", "ros1"):
        path = counting_bag(tmp_path / "bag", form)
        return path / "bag.db3" if form == "sqlite3" else path
    return chunked_mcap(tmp_path / "bag.mcap", CompressionType[form])


def read(path):
    with Bag(path) as bag:
        return [message.data for _, _, message in bag.messages(["/count"])], bag.warnings


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(("storage", "compression"), FORMS)
def test_every_form_reads_alike_and_is_left_untouched(tmp_path, storage, compression):
    path = counting_bag(tmp_path / "bag", storage, compression, range(300))
    path = path.rename(tmp_path / "run #1? 100%")
    before = snapshot(tmp_path)
    with Bag(path) as bag:
        assert bag.topics == {"/count": BagTopic(FLOAT, 300)}
        assert [time for _, time, _ in bag.messages(["/count"])][:2] == [10**9, 2 * 10**9]
    assert read(path) == (list(range(300)), [])
    assert snapshot(tmp_path) == before


def test_parts_without_metadata_are_read_in_numeric_order(tmp_path):
    (tmp_path / "bag").mkdir()
    for part in range(12):
        made = counting_bag(tmp_path / f"run_{part}", numbers=[part])
        shutil.move(made / f"run_{part}.mcap", tmp_path / "bag")
    (tmp_path / "bag" / "run_12.mcap").touch()  # the part that a power loss caught
    values, (warning,) = read(tmp_path / "bag")
    assert values == list(range(12))
    assert all(text in warning for text in ("no metadata.yaml", "run_12.mcap", "12 messages"))


@pytest.mark.parametrize("form", ["NONE", "ZSTD", "LZ4", "sqlite3", "ros1"])
@pytest.mark.parametrize("padding", [b"", bytes(4096)], ids=["cut", "zeros"])
def test_a_cut_file_gives_its_start_and_says_how_much(tmp_path, form, padding):
    path = single_file(form, tmp_path)
    data = path.read_bytes()
    path.write_bytes(data[: len(data) * 3 // 4] + padding)
    values, warnings = read(path)
    assert 1000 < len(values) < 2000
    assert values[:1000] == list(range(1000))
    assert "cut off" in warnings[0]
    if not padding:
        assert values == list(range(len(values)))
        assert f"{len(values)} messages" in warnings[0]


def test_a_damaged_chunk_is_left_out_and_the_rest_is_read(tmp_path):
    path = chunked_mcap(tmp_path / "bag.mcap")
    data = bytearray(path.read_bytes())
    data[data.index(np.float64(1001).tobytes()) + 6] ^= 1
    path.write_bytes(data)
    values, (warning,) = read(path)
    assert 1800 < len(values) < 2000 and values[-1] == 1999 and values == sorted(set(values))
    assert "damaged chunk" in warning and f"{len(values)} messages" in warning


@pytest.mark.slow
@pytest.mark.parametrize("form", ["NONE", "ZSTD", "sqlite3", "ros1"])
def test_random_damage_gives_messages_or_one_error(tmp_path, form):
    path = single_file(form, tmp_path)
    sound, rng, opened = np.frombuffer(path.read_bytes(), np.uint8), np.random.default_rng(0), 0
    for trial in range(24):
        data = sound.copy()
        reach = (200, 6000, len(data))[trial % 3]
        data[rng.integers(-reach, reach, 6)] = rng.integers(0, 256, 6)
        path.write_bytes(data.tobytes())
        try:
            opened += len(read(path)[0]) > 0
        except RecordingError as error:
            assert str(path) in str(error) or "cannot be decoded" in str(error)
    assert opened > 4


def test_messages_still_in_sqlites_log_are_read(tmp_path):
    source = counting_bag(tmp_path / "live", "sqlite3", numbers=range(5)) / "live.db3"
    with closing(sqlite3.connect(source)) as recorder:
        recorder.execute("PRAGMA journal_mode = WAL")
        recorder.execute(
            "INSERT INTO messages SELECT id + 5, topic_id, timestamp, data FROM messages"
        )
        recorder.commit()
        killed = shutil.copytree(source.parent, tmp_path / "killed")
    before = snapshot(killed)
    assert read(killed)[0] == [*range(5), *range(5)]
    assert snapshot(killed) == before


@pytest.mark.parametrize(
    ("kind", "definition", "cause"),
    [
        ('a/msg/B:\n  print("x")', "float64 data", "not the name of a ROS type"),
        ("a/msg/B", "B inner", "nest more than"),
        ("a/msg/B", "string[9999999] names", "more than 100,000 fields"),
        ("a/msg/B", "Missing inner", "lacks"),
        ("a/msg/B", "", "has no definition"),
    ],
)
def test_a_type_that_cannot_be_decoded_names_the_cause(tmp_path, kind, definition, cause):
    with pytest.raises(RecordingError, match=cause):
        read(chunked_mcap(tmp_path / "bag.mcap", kind=kind, definition=definition))


def test_messages_of_another_type_are_counted(tmp_path):
    values, warnings = read(chunked_mcap(tmp_path / "bag.mcap", definition="float64[9] data"))
    assert not values
    assert warnings == ["2000 messages of /count do not match its type and are skipped."]


def test_decompression_stops_at_its_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "MAX_RECORD_BYTES", 2**20)
    bomb = zstandard.compress(bytes(2**25))
    (tmp_path / "bag.db3.zstd").write_bytes(bomb)
    with pytest.raises(RecordingError, match="1000 times its size"):
        Bag(tmp_path)
    with pytest.raises(RecordingError, match="1 MiB"):
        storage.decompress(bomb, "zstd", tmp_path)


def test_what_is_no_bag_is_refused(tmp_path):
    with pytest.raises(RecordingError, match="no such file"):
        Bag(tmp_path / "absent.mcap")
    with pytest.raises(RecordingError, match=r"has no \.mcap"):
        Bag(tmp_path)
    with closing(sqlite3.connect(tmp_path / "other.db3")) as other:
        other.execute("CREATE TABLE t (x)")
    with pytest.raises(RecordingError, match="is not a bag"):
        Bag(tmp_path / "other.db3")


@pytest.mark.parametrize(
    ("name", "count", "warning"),
    [
        ("services_mcap", 2, None),
        ("zstd_split", 775, None),
        ("split_mcap", 6074, None),
        ("turtlebot3_db3", 5031, None),
        ("turtlesim_mcap", 2519, None),
        ("no_metadata_db3", 1324, "no metadata.yaml. All that is readable is read: 1324"),
    ],
)
def test_real_bags_are_read_in_full(tmp_path, name, count, warning):
    with Bag(shared_recording(name, tmp_path)) as bag:
        topics = [name for name, topic in bag.topics.items() if "/srv/" not in topic.type]
        assert sum(1 for _ in bag.messages(topics)) == count
        assert warning in bag.warnings[0] if warning else not bag.warnings


def test_a_missing_part_is_named(tmp_path):
    folder = shared_recording("split_mcap", tmp_path)
    (folder / "wbag_2.mcap").unlink()
    with Bag(folder / "metadata.yaml") as bag:
        assert "wbag_2.mcap is missing" in bag.warnings[0] and "of the 6074" in bag.warnings[0]
