import json
from pathlib import Path

import numpy as np
import pytest
from support.laws.random_laws import KINDS, random_program, random_steps, run

from arslo_ros import LawError
from arslo_ros.law.deployed.content import content_of, first_difference, program_of
from arslo_ros.law.deployed.file import MAX_CHARACTERS, law_text, read_law, write_law

CONTENT = content_of(random_program(np.random.default_rng(0), "position"))
TEXT = law_text(CONTENT)


@pytest.mark.parametrize("kind", KINDS)
def test_a_program_from_its_file_gives_the_very_same_commands(kind, tmp_path):
    pytest.importorskip("pinocchio")
    rng = np.random.default_rng(KINDS.index(kind))
    program = random_program(rng, kind)
    write_law(content_of(program), tmp_path / "law.json")
    loaded = program_of(read_law(tmp_path / "law.json"))
    steps, last = random_steps(rng, program, 1000)[:299], program.law.lowest / 2  # up to an order
    assert np.array_equal(run(program, last, steps)[0], run(loaded, last, steps)[0])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_has_saved_anew_is_the_same_law(tmp_path, encoding):
    text = json.dumps(json.loads(TEXT), indent=2, sort_keys=True).replace(".0,", ",")
    (tmp_path / "law.json").write_text(text, encoding=encoding, newline="\r\n")
    assert read_law(tmp_path / "law.json") == CONTENT


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "damaged"),
        (TEXT[:-50], "damaged"),
        (TEXT.replace('"period": 0.', '"period": 1.'), "checksum does not match"),
        (TEXT.replace('"position"', '"velocity"'), "checksum does not match"),
        (TEXT.replace('"version": 1', '"version": 2'), "version 2.*upgrade"),
        (TEXT.replace('"version": 1', '"version": "1"'), "damaged"),
        ('{"format": "arslo_ros checkpoint"}', "checkpoint, which `arslo export` turns"),
        ("[1]", "this is not an exported law"),
        ("[" * 100_000, "damaged"),
        (" " * (MAX_CHARACTERS + 1), "at most 32 MiB"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, text, cause):
    (tmp_path / "law.json").write_text(text)
    with pytest.raises(LawError, match=cause):
        read_law(tmp_path / "law.json")


def test_a_file_that_cannot_be_read_or_written_is_named(tmp_path):
    with pytest.raises(LawError, match=r"none\.json: cannot be read"):
        read_law(tmp_path / "none.json")
    with pytest.raises(LawError, match="cannot write the law"):
        write_law(CONTENT, Path(__file__) / "law.json")


def test_two_programs_are_compared_but_for_what_is_learned_and_for_rounding():
    nearly = CONTENT | {"stages": [], "trim": [1.0000000000001 * x for x in CONTENT["trim"]]}
    assert first_difference(CONTENT, nearly) is None
    assert (
        first_difference(CONTENT, nearly | {"input_max": [None] * len(nearly["trim"])})
        == "input_max"
    )
