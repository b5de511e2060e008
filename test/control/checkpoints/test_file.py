import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from support.closed_loop import CART_LIMITS, Rig
from support.machines.slide import LAP, Slide, lap

from arslo_ros import CheckpointError
from arslo_ros.control.checkpoints.file import read_checkpoint

# Forks a writer for each line, and kills it after that many seconds of writing.
WRITERS = """
import os, signal, sys, time
from arslo_ros.control.checkpoints.file import read_checkpoint, write_checkpoint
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
def saved(learned, tmp_path):
    learned.controller.save(tmp_path / "gain.json")
    return learned, tmp_path / "gain.json"


@pytest.mark.slow
def test_a_restart_needs_no_warm_up(saved):
    rig, path = saved
    before = rig.controller
    rig.start(seed=1, **CART_LIMITS).load(path)
    assert np.array_equal(rig.controller.gain, before.gain)
    assert rig.controller.status() == before.status()
    rig.run(2000)
    assert rig.phases() == ["learning"]
    assert rig.cost_ratio() < 1.05


def test_a_gain_on_trial_is_not_saved():
    rig = Rig.cart()
    rig.start()
    rig.run(500, until="proven")
    proven = rig.controller.gain
    rig.run(500, until="accepted")
    assert not np.array_equal(rig.controller.gain, proven)
    checkpoint = rig.controller.checkpoint()
    rig.start().restore(checkpoint)
    assert np.array_equal(rig.controller.gain, proven)


@pytest.mark.slow
def test_a_restart_keeps_the_feed_forward(following, tmp_path):
    following.controller.freeze()
    following.controller.save(tmp_path / "gain.json")
    before = following.follow(lap())[0]
    again = Slide(load=following.load)
    again.start(seed=1).load(tmp_path / "gain.json")
    after = again.follow(lap(2))[0][LAP:]
    assert after[:, 0].std() < 2 * before[:, 0].std()


@pytest.mark.slow
def test_a_restart_keeps_the_gains_to_step_down_to(slide, tmp_path):
    slide.controller.save(tmp_path / "gain.json")
    rungs = slide.controller.checkpoint().rungs
    kept = read_checkpoint(tmp_path / "gain.json").rungs
    assert len(rungs) > 2
    assert [(r.policy.K.tolist(), r.margins) for r in kept] == [
        (r.policy.K.tolist(), r.margins) for r in rungs
    ]


@pytest.mark.slow
def test_a_restart_keeps_a_fall_back(saved):
    rig, path = saved
    gain = rig.controller.gain
    rig.controller.fall_back()
    rig.controller.save(path)
    rig.start(**CART_LIMITS).load(path)
    assert rig.plays(rig.K0, 200)
    rig.controller.resume()
    assert np.array_equal(rig.controller.gain, gain)


def test_a_restart_does_not_undo_the_supervisors_stop(saved):
    rig, path = saved
    for _ in range(4):
        rig.controller.step([2.5, 0])
    rig.controller.save(path)
    rig.start(**CART_LIMITS).load(path)
    assert rig.controller.phase == "stopped"
    assert "an earlier run" in rig.controller.status()["warnings"][0]


def test_a_restart_stays_frozen_and_says_so(saved):
    rig, path = saved
    rig.controller.freeze()
    rig.controller.save(path)
    rig.start(**CART_LIMITS).load(path)
    assert rig.controller.status()["frozen"]
    assert "saved after freeze" in rig.of_kind("warning")[0].reason


def test_a_start_past_a_limit_loses_nothing(saved):
    rig, path = saved
    gain = rig.controller.gain
    rig.start(**CART_LIMITS).load(path)
    assert rig.controller.step([3.1, 0]) == [0.0]
    rig.controller.save(path)
    rig.start(**CART_LIMITS).load(path)
    assert rig.controller.phase == "learning"
    assert np.array_equal(rig.controller.gain, gain)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[: len(text) // 2], "damaged"),
        (lambda text: "", "damaged"),
        (lambda text: text.replace('"updates": ', '"updates": 1'), "checksum"),
        (lambda text: text.replace('"version": 3', '"version": 99'), "version 99"),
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


@pytest.mark.slow
def test_the_file_opens_after_a_kill_at_50_random_moments(saved):
    rig, path = saved
    command = [sys.executable, "-c", WRITERS, str(path)]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as writers:
        for moment in np.random.default_rng(0).uniform(0, 0.03, 50):
            print(moment, file=writers.stdin, flush=True)
            assert os.WTERMSIG(int(writers.stdout.readline())) == signal.SIGKILL
            assert read_checkpoint(path).steps == rig.controller.steps
    assert len(list(path.parent.iterdir())) <= 2
