"""The C++ law against the Python one, on the same files and the same steps."""

import json

import numpy as np
import pytest
from support.laws.cpp import in_cpp, run_vectors  # noqa: F401
from support.laws.random_laws import KINDS, random_program, random_steps, run

from arslo_ros.law.deployed.content import content_of
from arslo_ros.law.deployed.file import law_text, write_law

pytest.importorskip("pinocchio", reason="needs the arms extra")
pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("kind", KINDS)
def test_both_give_the_same_commands_and_cpp_leaves_the_heap_alone(
    run_vectors,  # noqa: F811
    tmp_path,
    kind,
    seed,
):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    program = random_program(rng, kind)
    steps = random_steps(rng, program, 1200)
    last = (program.law.lowest + program.law.highest) / 2
    write_law(content_of(program), tmp_path / "law.json")
    commands, stages = run(program, last, steps)
    done = in_cpp(run_vectors, tmp_path / "law.json", last, steps)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert result["stages"] == stages and set(stages) == {0, 1, -1}
    assert np.ptp(commands) > 0.01
    assert np.abs(result["commands"] - commands).max() < 1e-9
    assert result["heap_calls"] == 0 < result["heap_calls_to_build"]


def changed(content, **changes):
    return law_text(content | changes)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda content: law_text(content)[:-200], "damaged"),
        (lambda content: law_text(content).replace('"period": 0.', '"period": 1.'), "checksum"),
        (lambda content: law_text(content).replace('"version": 1', '"version": 2'), "version 2"),
        (lambda content: '{"format": "arslo_ros checkpoint"}', "not an exported law"),
        (lambda content: "[" * 100_000, "nested too deeply"),
        (lambda content: changed(content, state_limit=[1.0] * 99), "wrong size"),
        (lambda content: changed(content, trim=[0.0] * 17), "1 to 16 commands"),
        (lambda content: changed(content, stages=[]), "no validated stage"),
    ],
)
def test_cpp_refuses_a_bad_file_with_its_cause(run_vectors, tmp_path, spoil, cause):  # noqa: F811
    content = content_of(random_program(np.random.default_rng(0), "position"))
    (tmp_path / "law.json").write_text(spoil(content))
    done = in_cpp(run_vectors, tmp_path / "law.json", [], [])
    assert done.returncode == 2 and cause in done.stderr


def test_cpp_reads_a_file_that_an_editor_has_saved_anew(run_vectors, tmp_path):  # noqa: F811
    program = random_program(np.random.default_rng(0), "position")
    document = json.loads(law_text(content_of(program)))
    text = json.dumps(document, indent=2, sort_keys=True).replace(".0,", ",")
    (tmp_path / "law.json").write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert (
        in_cpp(run_vectors, tmp_path / "law.json", [0] * len(program.law.trim), []).returncode == 0
    )
