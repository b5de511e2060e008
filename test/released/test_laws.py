"""Exported laws of format 1. Never make them anew: they stand for users' own.

Beside each is a run of steps with their commands. States and references are measured from the
law's `origin`, and `last` is the command before the first step.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from support.laws.cpp import in_cpp, run_vectors  # noqa: F401
from support.laws.random_laws import KINDS, run

from arslo_ros import load_law
from arslo_ros.law.deployed.content import program_of
from arslo_ros.law.deployed.file import read_law

pytest.importorskip("pinocchio", reason="needs the arms extra")
HERE = Path(__file__).with_name("law1")
LEARNED = ("cart", "planar2_effort", "stacker3_velocity", "scara4_position")


@pytest.fixture(params=[*LEARNED, *(f"random_{kind}" for kind in KINDS)])
def stored(request):
    """The law's path, the last command, and the steps."""
    script = json.loads((HERE / f"{request.param}_steps.json").read_text())
    steps = [{key: np.array(value) for key, value in step.items()} for step in script["steps"]]
    steps = [step | {"noise": 0 * step["command"]} for step in steps]
    return HERE / f"{request.param}.json", np.array(script["last"]), steps


@pytest.mark.parametrize("name", LEARNED)
def test_it_opens_with_what_it_has_learned(name):
    learned_on = load_law(HERE / f"{name}.json").learned_on
    assert learned_on["has_gain"] or learned_on["has_model"]


@pytest.mark.parametrize("name", LEARNED)
def test_a_formatter_may_write_its_whole_numbers_with_a_point(name, tmp_path):
    path, formatted = HERE / f"{name}.json", tmp_path / "law.json"
    formatted.write_text(json.dumps(json.loads(path.read_text(), parse_int=float)))
    law, twin = load_law(path), load_law(formatted)
    for state in law.setpoint + np.random.default_rng(0).normal(0, 1e-3, (20, len(law.setpoint))):
        assert np.array_equal(law.step(state), twin.step(state))


def test_it_gives_its_commands(stored):
    path, last, steps = stored
    commands, _ = run(program_of(read_law(path)), last, steps)
    assert np.abs(commands - [step["command"] for step in steps]).max() < 1e-9


@pytest.mark.slow
def test_cpp_gives_them_too(stored, run_vectors):  # noqa: F811
    path, last, steps = stored
    commands = json.loads(in_cpp(run_vectors, path, last, steps).stdout)["commands"]
    assert np.abs(np.array(commands) - [step["command"] for step in steps]).max() < 1e-9
