"""A real run of `arslo sim` over DDS, recorded, analysed, and resumed from its warm start."""

import json
import subprocess
import sys

import numpy as np
import pytest
import yaml
from support.recordings import analyze_json

from arslo_ros.analysis.controller.log import read_log
from arslo_ros.plants.catalog import linear_plant
from arslo_ros.recordings.bag import Bag
from arslo_ros.recordings.reading import read_samples
from arslo_ros.recordings.samples import Selection

pytestmark = pytest.mark.slow

pytest.importorskip("rclpy", reason="needs ROS 2: pip install 'arslo_ros[ros]'")


def sim(folder, *words):
    command = [sys.executable, "-m", "arslo_ros.cli.main", "sim", "--json", *map(str, words)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sim")
    return folder / "bag", sim(folder, "--steps", 1500, "--record", folder / "bag")


def test_the_true_plant_is_within_the_stated_uncertainty(recorded, capsys, tmp_path):
    bag, result = recorded
    found = analyze_json(capsys, bag, "--report", tmp_path / "report.html")
    plant, bounds = linear_plant("cartpole"), found["uncertainty"]
    assert bounds["holds"] and (found["samples"], found["delay"]) == (1500, 0)
    assert (np.abs(found["A"] - plant.A) <= bounds["A"]).all()
    assert (np.abs(found["B"] - plant.B) <= bounds["B"]).all()
    assert (np.array(bounds["B"]) < 0.5 * np.abs(plant.B)).all()
    assert found["gain_in_use"] == result["gain"]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"accepted {result['updates']} gains" in page and ">warmup</span>" in page


def test_the_topics_give_the_controllers_own_pairs(recorded):
    with Bag(recorded[0]) as bag:
        log = read_log(bag)
        selection = Selection(log.settings.state, log.settings.command)
        own, paired = log.read_samples(selection), read_samples(bag, selection)
    own, paired = (
        {(*x, *u) for x, u in zip(*s.block(0, 2000)[2:], strict=True)} for s in (own, paired)
    )
    assert len(paired - own) <= 1  # the safe command may answer the plant's last state
    assert len(paired) > 1450


def test_a_warm_started_node_skips_warm_up(recorded, capsys, tmp_path):
    with Bag(recorded[0]) as bag:
        settings = read_log(bag).settings.model_dump() | {"checkpoint": "start.json"}
    config = tmp_path / "node.yaml"
    config.write_text(yaml.safe_dump(settings))
    analyze_json(capsys, recorded[0], "--config", config, "--checkpoint", tmp_path / "start.json")
    result = sim(tmp_path, "--steps", 10, "--config", config)
    assert result["phase"] == "learning" and result["cost_ratio"] < 1.2
