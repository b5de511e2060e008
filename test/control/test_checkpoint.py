import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support.closed_loop import CARTPOLE_LIMITS, Rig

from arslo_ros import Arslo, CheckpointError
from arslo_ros.control.checkpoint import read_checkpoint

# Forks a writer for each line, and kills it after that many seconds of writing.
WRITERS = """
import os, signal, sys, time
from arslo_ros.control.checkpoint import read_checkpoint, write_checkpoint
path = sys.argv[1]
checkpoint = read_checkpoint(path)
for line in sys.stdin:
    ready, go = os.pipe()
    if not (child := os.fork()):
        os.write(go, b".")
        while True:
            write_checkpoint(checkpoint, path)
    os.read(ready, 1)
    time.sleep(float(line))
    os.kill(child, signal.SIGKILL)
    print(os.waitpid(child, 0)[1], flush=True)
"""


@pytest.fixture
def saved(tmp_path):
    rig = Rig.named("cartpole")
    rig.start(**CARTPOLE_LIMITS)
    rig.run(1500)
    rig.controller.save(tmp_path / "gain.json")
    return rig, tmp_path / "gain.json"


def test_a_restart_needs_no_warm_up(saved):
    rig, path = saved
    before = rig.controller
    rig.start(seed=1, **CARTPOLE_LIMITS).load(path)
    assert np.array_equal(rig.controller.gain, before.gain)
    assert rig.controller.status() == before.status()
    rig.run(2000)
    assert rig.phases() == ["learning"]
    assert rig.cost_ratio() < 1.05


def test_a_file_of_format_1_still_opens():
    controller = Arslo(0.0, 1.0, 1.0)
    controller.load(Path(__file__).with_name("checkpoint_v1.json"))
    assert (controller.phase, controller.steps) == ("learning", 1000)
    assert controller.gain == pytest.approx(Rig.named("scalar").optimal_gain(), abs=0.1)
    controller.update()
    assert controller.gain == pytest.approx(Rig.named("scalar").optimal_gain(), abs=0.1)


def test_a_restart_does_not_undo_the_supervisors_stop(saved):
    rig, path = saved
    rig.controller.step([2.5, 0, 0, 0])
    rig.controller.save(path)
    rig.start(**CARTPOLE_LIMITS).load(path)
    assert rig.controller.phase == "stopped"
    assert "an earlier run" in rig.controller.status()["warnings"][0]


def test_a_restart_stays_frozen_and_says_so(saved):
    rig, path = saved
    rig.controller.freeze()
    rig.controller.save(path)
    rig.start(**CARTPOLE_LIMITS).load(path)
    assert rig.controller.status()["frozen"]
    assert "keeps a freeze" in rig.of_kind("warning")[0].reason


def test_a_start_with_the_pole_down_loses_nothing(saved):
    rig, path = saved
    gain = rig.controller.gain
    rig.start(**CARTPOLE_LIMITS).load(path)
    assert rig.controller.step([0, 3.1, 0, 0]) == [0.0]
    rig.controller.save(path)
    rig.start(**CARTPOLE_LIMITS).load(path)
    assert rig.controller.phase == "learning"
    assert np.array_equal(rig.controller.gain, gain)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: text.replace('"steps": 1500', '"steps": 1501'), "checksum"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "version 99"),
        (lambda text: json.dumps({"period": 1}), "not an arslo_ros checkpoint"),
        (lambda text: "[" * 100_000, "damaged"),
    ],
)
def test_a_damaged_file_is_refused_and_left(saved, damage, cause):
    rig, path = saved
    text = damage(path.read_text())
    path.write_text(text)
    with pytest.raises(CheckpointError, match=f"gain.json: .*{cause}"):
        rig.start().load(path)
    assert path.read_text() == text


@pytest.mark.parametrize("change", [{"period": 0.01}, {"history": 2}, {"setpoint": 1.0}], ids=str)
def test_another_configurations_file_is_refused(saved, change):
    rig, path = saved
    controller = rig.start(**change)
    with pytest.raises(CheckpointError, match=f"another configuration: its {next(iter(change))}"):
        controller.load(path)
    assert (controller.phase, controller.steps) == ("warmup", 0)


def test_a_place_that_cannot_be_written_is_named(saved):
    rig, path = saved
    with pytest.raises(CheckpointError, match="cannot write"):
        rig.controller.save(path / "below_a_file.json")


def test_the_file_opens_after_a_kill_at_50_random_moments(saved):
    _, path = saved
    command = [sys.executable, "-c", WRITERS, str(path)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as writers:
        for moment in np.random.default_rng(0).uniform(0, 0.03, 50):
            print(moment, file=writers.stdin, flush=True)
            assert os.WTERMSIG(int(writers.stdout.readline())) == signal.SIGKILL
            assert read_checkpoint(path).steps == 1500
    assert len(list(path.parent.iterdir())) <= 2
