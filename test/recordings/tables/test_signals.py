import re
from datetime import datetime, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.recordings import simulate

from arslo_ros.errors import RecordingError
from arslo_ros.recordings.reading import read_samples
from arslo_ros.recordings.samples import Selection
from arslo_ros.recordings.tables.cells import parse_number

VALUES = np.hstack(simulate(60)).round(4)
HEADER = "time,position,velocity,torque"
ROWS = [f"{0.02 * k:.2f},{a:.4f},{b:.4f},{c:.4f}" for k, (a, b, c) in enumerate(VALUES)]
CLEAN = "\n".join([HEADER, *ROWS, ""])


def with_times(name, spell):
    rows = [f"{spell(k)},{row.partition(',')[2]}" for k, row in enumerate(ROWS)]
    return "\n".join([HEADER.replace("time", name), *rows])


def dated(pattern):
    start = datetime(2024, 2, 1, 23, 59, 59, 500_000)  # midnight falls inside
    return with_times("Date", lambda k: format(start + timedelta(seconds=0.02 * k), pattern))


VARIANTS = {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "aligned with spaces": "# " + CLEAN.replace(",", "   "),
    "savetxt header": "# " + CLEAN,
    "title": "Run 7, left arm\nGains,3,4\n,,,\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "letter case and units": CLEAN.replace(HEADER, "Time [s], POSITION (rad),Velocity ,Torque"),
    "unit row": CLEAN.replace(HEADER, f"{HEADER}\ns,°,°/s,N·m"),
    "unit row in ms": with_times("time", lambda k: 20 * k).replace(HEADER, f"{HEADER}\nms,,,Nm"),
    "time_us": with_times("time_us", lambda k: 20_000 * k),
    "rostopic echo": with_times("%time", lambda k: 1_700_000_000 * 10**9 + 20_000_000 * k),
    "spreadsheet days": with_times("time", lambda k: 45356.5 + 0.02 * k / 86400),
    "iso": dated("%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "day first": dated("%d.%m.%Y %H:%M:%S.%f"),
    "month first": dated("%m/%d/%Y %I:%M:%S.%f %p"),
    "time of day": dated("%H:%M:%S.%f"),
    "names as paths": CLEAN.replace(HEADER, "__time,/arm/position,/arm/velocity,/arm/torque"),
    "trailing minus": re.sub(r"-([\d.]+)", r"\1-", CLEAN),
    "true minus": CLEAN.replace("-", "−"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "text column": CLEAN.replace("\n", ',"on, running"\n'),
    "index column": "\n".join([f",{HEADER}", *(f"{k},{row}" for k, row in enumerate(ROWS))]),
    "newest first": "\n".join([HEADER, *ROWS[::-1]]),
    "unclosed quotes": CLEAN.replace("\n", ",\n")
    .replace("torque,", "torque,note")
    .replace(f"{ROWS[9]},", f'{ROWS[9]},"load on')
    .replace(f"{ROWS[40]},", f'{ROWS[40]},"off'),
    "a note of two lines": CLEAN.replace("\n", ',"loads:\n1,2"\n'),
    "padded by a power loss": CLEAN + "\0" * 5000,
}


def read(tmp_path, text, encoding="utf-8", names=("position", "velocity", "torque"), **options):
    path = tmp_path / "run.csv"
    path.write_bytes(text.encode(encoding))
    return read_samples(path, Selection(list(names[:2]), [names[2]], **options))


def assert_clean(samples):
    block = samples.block(0, 100)
    np.testing.assert_allclose(np.hstack([block.x, block.u]), VALUES, atol=1e-12)
    assert (samples.period, samples.gaps) == (0.02, 0)


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_reads_like_the_clean_file(tmp_path, variant):
    samples = read(tmp_path, VARIANTS[variant])
    assert_clean(samples)
    assert not samples.warnings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_any_usual_encoding(tmp_path, encoding):
    assert_clean(read(tmp_path, VARIANTS["unit row"], encoding))


def test_plotjugglers_export_reads_by_the_nodes_names(tmp_path):
    lines = ["__time,/cmd/data[0],/joint_states/arm/position,/joint_states/arm/velocity,/x/y"]
    for k, (a, b, c) in enumerate(VALUES):
        time = 1.7e9 + 0.02 * k
        lines += [f"{time:.6f},,{a},{b},", f"{time + 0.003:.6f},{c},,,"]
    names = ("/joint_states:arm.position", "/joint_states:arm.velocity", "/cmd:data[0]")
    assert_clean(read(tmp_path, "\n".join(lines), names=names))


EPISODE = ("observation.state[0]", "observation.state[1]", "action[0]")


@pytest.mark.parametrize("cell", ["[{} {}]", '"[{}, {}]"', '"[ {}\n  {} ]"'])
def test_arrays_in_cells_become_columns(tmp_path, cell):
    lines = ["action,observation.state,timestamp,task"]
    for k, (a, b, c) in enumerate(VALUES):
        lines.append(f"{cell.format(c, 7)},{cell.format(a, b)},{0.02 * k:.2f},pick it up")
    assert_clean(read(tmp_path, "\n".join(lines), names=EPISODE))
    lines[11] = "[1 2],[3],0.20,"
    samples = read(tmp_path, "\n".join(lines), names=EPISODE)
    assert len(samples) == 59 and "1 row was skipped" in samples.warnings[0]


@pytest.mark.parametrize("kind", [pa.list_(pa.float64()), pa.list_(pa.float64(), 2)])
def test_an_episode_in_parquet_reads_like_the_clean_file(tmp_path, kind):
    columns = {
        "observation.image": [{"bytes": b"\x89PNG", "path": "a.png"}] * 60,
        "observation.state": pa.array(VALUES[:, :2].tolist(), kind),
        "action": pa.array(VALUES[:, [2, 0]].tolist(), kind),
        "timestamp": pa.array(0.02 * np.arange(60), pa.float32()),
        "next.done": [False] * 60,
    }
    path, selection = tmp_path / "episode", Selection(list(EPISODE[:2]), [EPISODE[2]])
    pq.write_table(pa.table(columns), path)
    assert_clean(read_samples(path, selection))
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(RecordingError, match="this Parquet file cannot be read"):
        read_samples(path, selection)


def test_the_time_column_can_be_named_or_done_without(tmp_path):
    text = CLEAN.replace("time", "clock")
    with pytest.raises(RecordingError, match="--time NAME"):
        read(tmp_path, text)
    assert_clean(read(tmp_path, text, time_column="Clock"))
    assert_clean(read(tmp_path, text, period=0.02))


def test_bad_rows_are_counted_and_nothing_is_learned_across_them(tmp_path):
    rows = list(ROWS)
    rows[10], rows[20], rows[30], rows[-1] = "0.20,n/a,1,1", "0.40,1,nan,1", "0.60,1,1,", "1.18,0.1"
    samples = read(tmp_path, "\n".join([HEADER, *rows]))
    assert (len(samples), samples.gaps) == (56, 3)
    assert samples.warnings == [
        "3 rows were skipped, of 60: line 12 has 'n/a' under position.",
        "1 row was skipped for torque, which is blank there.",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("velocity", "velocty"), "did you mean velocty"),
        (CLEAN.replace("\n", ",1\n").replace("torque,1", "torque,torque"), "could be column 4"),
        (CLEAN.replace(".", ","), "decimal commas"),
        (HEADER.replace(",", ";") + "".join(f"\n{k};1,234;2;3" for k in range(9)), "1,234"),
        (with_times("time", lambda k: k // 50), "rounded too coarsely"),
        (with_times("time", lambda k: k * 37 % 60), "not in order"),
        (HEADER, "rows of numbers"),
        ("", "rows of numbers"),
        ("1," * 2_000_000, "the limit"),
        ("1," * 30_000, "20,000 columns"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_unclear_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(RecordingError, match=message):
        read(tmp_path, text)


@given(st.floats(-1e9, 1e9), st.integers(0, 6), st.sampled_from([",.", ".,", " ,", "'."]))
def test_grouped_numbers_keep_their_value(value, digits, marks):
    text = f"{value:,.{digits}f}".translate(str.maketrans(",.", marks))
    assert parse_number(text, marks[1]) == float(f"{value:.{digits}f}")
