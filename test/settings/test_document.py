import json
import math

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from arslo_ros.errors import SettingsError
from arslo_ros.settings.document import parse_document


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-2", 0.01),
        ("1E3", 1000.0),
        ("+.5", 0.5),
        (".5e3", 500.0),
        ("１２", 12),
        ("1_2", "1_2"),
        ("!!str 1", "1"),
        ("[&a “1”, *a]", ["1", "1"]),
        ("−0.5", -0.5),
        ("1e–2", 0.01),
        ("010", 10),
        ("1:30", "1:30"),
        ("0x10", "0x10"),
        ("2024-01-02", "2024-01-02"),
        ("no", "no"),
        ("TRUE", True),
        ("", None),
        (".inf", math.inf),
        ("'010'", "010"),
        ("!!float 1", 1),
        ("“auto”", "auto"),
        ("Anna’s run – 2.npz", "Anna’s run – 2.npz"),
        ("[1, 1.1, [2, 3e0]]", [1, 1.1, [2, 3.0]]),
        ("[10,10,1,1]", [10, 10, 1, 1]),
        ("[1,0,0, 0,1,0]", [1, 0, 0, 0, 1, 0]),
        ("[[1,0], [0,1]]", [[1, 0], [0, 1]]),
        ("[1,\t2,\u00a03]", [1, 2, 3]),
        ("[/a:data[0],/b:poses[1].x] # c", ["/a:data[0]", "/b:poses[1].x"]),
        (
            "[\n  /a:data[0],\n  '/a:data[1]',\n  “/a:data[2]”\n]",
            [f"/a:data[{i}]" for i in range(3)],
        ),
        ("[2, inf]", [2, math.inf]),
        ("[/imu:orientation.yaw]", ["/imu:orientation.yaw"]),
        ("\n\t- /state:data[0]\n\t– /state:data[1]", ["/state:data[0]", "/state:data[1]"]),
        ("\u200b2\t# a comment", 2),
    ],
)
def test_values_mean_what_their_writer_meant(text, value):
    assert parse_document(f"key: {text}", "a.yaml") == {"key": value}


@pytest.mark.parametrize(
    "text", ["0,02", "1,000", "1.000,5", "[0,5, 1,5]", "[10, 0,5]", "[0,05]", "[0,5; 1,5]"]
)
def test_a_decimal_comma_is_named_and_never_misread(text):
    with pytest.raises(SettingsError, match=r"a\.yaml, line 2: key: .* decimal comma"):
        parse_document(f"first: 1\nkey: {text}", "a.yaml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period: 1\nseed: 2\nperiod: 3", "line 3: period: duplicate key, also on line 1"),
        ("rho_bar: 1\nRho-Bar: 3", "line 2: Rho-Bar: duplicate key, also on line 1"),
        ("a: 1\nb: [1, 2\nc: 3", "line 2: not valid YAML"),
        ("a: 1\nb:2\nc: 3", "line 2: not valid YAML"),
        ("a: 1\n---\nb: 2", "line 3: a second document"),
        ("a: 1\nb: \x07", "line 2: remove the control character U\\+0007"),
        ("a: !!python/tuple [1]", "line 1: a: the tag !!python/tuple is not read"),
        ("[1]: 2", "a key must be a name"),
        ("<<: 3", "expected a mapping or list of mappings for merging"),
        ("a: " + "[" * 100_000, "nested more than 20"),
        ("a: &a [*a]", "nested more than 20"),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(SettingsError, match=message):
        parse_document(text, "a.yaml")


def test_a_declared_version_changes_no_value():
    assert parse_document("%YAML 1.1\n---\nkey: [010, no]", "a.yaml") == {"key": [10, "no"]}


def test_aliases_work_but_cannot_blow_up():
    shared = "a: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}"
    assert parse_document(shared, "a.yaml")["b"] == {"x": 1, "y": 3}
    levels = [f"k{i + 1}: &k{i + 1} [{', '.join([f'*k{i}'] * 9)}]" for i in range(12)]
    with pytest.raises(SettingsError, match="more than 100000 values"):
        parse_document("\n".join(["k0: &k0 1", *levels]), "a.yaml")


NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-(10**9), 10**9)


@given(st.lists(st.lists(NUMBERS, max_size=4), max_size=4))
def test_what_a_program_writes_reads_back_exactly(rows):
    for text in (yaml.safe_dump({"key": rows}), json.dumps({"key": rows}, separators=(",", ":"))):
        assert parse_document(text, "a.yaml") == {"key": rows}


@given(st.text(" \t\n:-,[]{}&*!|>'\"#%a1.", max_size=30))
def test_any_text_is_read_or_refused_in_words(text):
    try:
        parse_document(text, "a.yaml")
    except SettingsError as error:
        assert str(error).startswith("a.yaml, line ")
