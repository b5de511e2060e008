"""All that each release's manual shows still works. Never make these files anew.

Each release has a folder, named for its commit. In it, `examples` has the Python of each page.
Beside each file of `configurations` is what that release made of it. `results` has what it saved
for the benchmarks in `promised.yaml`.
"""

import argparse
import inspect
import json
import pkgutil
import re
import runpy
import shlex
import shutil
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.linalg import solve_discrete_are, solve_discrete_lyapunov

from arslo_ros import Arslo
from arslo_ros.benchmark import store
from arslo_ros.benchmark.machines.recovery import Recovery
from arslo_ros.benchmark.machines.runs import MachineOutcome
from arslo_ros.benchmark.regret.field_runs import CASES, FieldOutcome
from arslo_ros.benchmark.runs import Outcome
from arslo_ros.cli.main import main
from arslo_ros.control.modes import Mode
from arslo_ros.launching.gazebo_programs import GAZEBO_ARGUMENTS
from arslo_ros.launching.sim_launch import LAUNCH_ARGUMENTS
from arslo_ros.lqr.riccati import spectral_radius
from arslo_ros.plants.judge import Judge
from arslo_ros.plants.options import PlantOptions, plant_options
from arslo_ros.plants.simulation import Simulation
from arslo_ros.settings.files import load_settings
from arslo_ros.settings.model import Settings

HERE = Path(__file__).parent
RELEASES = {
    path.parent: yaml.safe_load(path.read_text()) for path in sorted(HERE.glob("*/promised.yaml"))
}
OUTCOMES = {"field": FieldOutcome, "machines": MachineOutcome, "mishaps": Recovery}
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def each(argument, pattern):
    paths = sorted(HERE.glob(f"*/{pattern}"))
    return pytest.mark.parametrize(argument, paths, ids=lambda path: str(path.relative_to(HERE)))


def each_promised(section):
    cases = [(folder, key) for folder, promised in RELEASES.items() for key in promised[section]]
    return pytest.mark.parametrize(
        ("release", "key"), cases, ids=[f"{folder.name} {key}" for folder, key in cases]
    )


def keys_of(value):
    if isinstance(value, list):
        return set().union(*map(keys_of, value))
    if isinstance(value, dict):
        return {*value, *(f"{key}/{inner}" for key in value for inner in keys_of(value[key]))}
    return set()


def cost_over_optimal(names):
    """Of an example's last gain on its own plant, by SciPy."""
    controller = names["controller"]
    if "simulation" in names:
        return Judge(names["simulation"], names["settings"]).cost_ratio(controller.gain)
    A, B = names.get("A", np.array([[0.5]])), names.get("B", np.eye(1))
    Q, R = np.eye(len(A)), np.eye(1)
    if isinstance(controller, Arslo):
        Q, R = np.array(controller.settings.state_cost), np.array(controller.settings.input_cost)
    K = controller.gain
    assert spectral_radius(A + B @ K) < 1
    cost = solve_discrete_lyapunov((A + B @ K).T, Q + K.T @ R @ K)
    return cost.trace() / solve_discrete_are(A, B, Q, R).trace()


@pytest.mark.slow
@each("example", "examples/*")
def test_its_examples_run(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(example), run_name="__main__")
    if "controller" in names:
        assert cost_over_optimal(names) < 1.05
    if "outcome" in names:
        assert names["outcome"].warmup_steps and not names["outcome"].destabilised
    assert names.keys() & {"controller", "outcome"}


@each_promised("names")
def test_its_names_import_and_take_their_arguments(release, key):
    found, arguments = pkgutil.resolve_name(f"arslo_ros.{key}"), RELEASES[release]["names"][key]
    if arguments:
        signature = inspect.signature(found)
        own = ["self"] * ("self" in signature.parameters)
        ordered = own + [word.strip("=") for word in arguments if word[0] != "*"]
        assert list(signature.parameters)[: len(ordered)] == ordered
        for given in (arguments, [word for word in arguments if word[-1] != "="]):
            signature.bind(*own, **{word.strip("*="): None for word in given})


@each_promised("flags")
def test_its_flags_are_there(release, key, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*key.split(), "--help"])
    listed = re.findall(r"^  (--[a-z-]+)", capsys.readouterr().out, re.M)
    assert set(RELEASES[release]["flags"][key]) <= set(listed)


@each_promised("commands")
def test_its_commands_parse(release, key, monkeypatch):
    parse = argparse.ArgumentParser.parse_args

    def parse_only(parser, words):
        arguments = parse(parser, words)
        arguments.run = lambda _: 42
        return arguments

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_only)
    assert main(shlex.split(key)[1:]) == 42


@pytest.mark.slow
@each_promised("json_keys")
def test_its_json_keys_are_there_and_its_saved_runs_are_not_made_again(
    release, key, tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(release)
    words = [*key.split(), "--json"]
    if words[0] == "bench":
        words += ["--workers=1", f"--out={tmp_path}"]
    if (results := release / "results" / f"{words[1]}.jsonl").exists():
        shutil.copy(results, tmp_path)
    assert main(words) == 0
    assert set(RELEASES[release]["json_keys"][key]) <= keys_of(json.loads(capsys.readouterr().out))
    if results.exists():  # but for those whose source has changed: Arslo, and the machines
        before, after = results.read_text(), (tmp_path / results.name).read_text()
        assert after.startswith(before)
        again = {json.loads(row)["method"] for row in after[len(before) :].splitlines()}
        assert again <= ({"arslo", "k0", "expert"} if words[1] == "machines" else {"arslo"})


@each("results", "results/*")
def test_its_results_open_whole(results, tmp_path, monkeypatch):
    header, *rows = map(json.loads, results.read_text().splitlines())
    monkeypatch.setattr(store, "_code_version", {row["method"]: row["code"] for row in rows}.get)
    kind = OUTCOMES.get(results.stem, Outcome)
    opened = store.Store(Path(shutil.copy(results, tmp_path)), header["steps"], kind)
    assert opened.ignored == 0
    for row, outcome in zip(rows, opened.outcomes.values(), strict=True):
        assert json.loads(json.dumps(asdict(outcome))).items() >= row["outcome"].items()


@each("configuration", "configurations/*.yaml")
def test_a_configuration_means_what_it_meant(configuration):
    then = json.loads(configuration.with_suffix(".json").read_text())
    now = load_settings(configuration).model_dump(include=set(then))
    # A gain that is computed from a model differs in its last bit between processors.
    np.testing.assert_allclose(now.pop("initial_gain"), then.pop("initial_gain"), rtol=1e-12)
    assert now == then
    assert main(["check", str(configuration)]) == 0


@each_release
def test_its_plants_and_plant_files_are_there(release):
    promised = RELEASES[release]
    assert set(promised["plant_keys"]) <= PlantOptions.model_fields.keys()
    assert set(promised["field_cases"]) <= CASES.keys()
    assert all(map(plant_options, promised["plants"]))
    given = yaml.safe_load((release / "plant.yaml").read_text())
    simulation = Simulation(str(release / "plant.yaml"))
    assert (simulation.plant.period, simulation.options.delay) == (given["period"], given["delay"])


@each_release
def test_its_status_keys_modes_and_settings_are_there(release):
    promised = RELEASES[release]
    assert set(promised["status_keys"]) <= Arslo(0.0, 1.0, 1.0).status().keys()
    assert set(promised.get("modes", ())) <= {str(mode) for mode in Mode}
    assert set(promised.get("settings", ())) <= Settings.model_fields.keys()


@each_promised("launch_arguments")
def test_its_launch_arguments_are_there(release, key):
    source = (HERE.parents[1] / "launch" / f"{key}.launch.py").read_text()  # may not import here
    shared = {"sim": LAUNCH_ARGUMENTS, "gazebo": GAZEBO_ARGUMENTS}
    known = shared.get(key) or re.findall(r'^    "(\w+)": \(', source, re.M)
    assert set(RELEASES[release]["launch_arguments"][key]) <= set(known)
