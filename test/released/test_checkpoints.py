"""Checkpoints of each format. Never make them anew: they stand for users' own.

Each release's folder has those that it wrote. `expected.json` has each file's plant and options,
and what that release showed after loading it: the gain, the status, the statistics, and its
commands when frozen: those for a few states, and the steady one beside another setpoint.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from support.closed_loop import Rig

from arslo_ros import Arslo

HERE = Path(__file__).parent
EXPECTED = {
    str(path.relative_to(HERE).with_name(f"{name}.json")): then
    for path in sorted(HERE.glob("*/checkpoints/expected.json"))
    for name, then in json.loads(path.read_text()).items()
}


def those_with(key):
    names = [name for name, then in EXPECTED.items() if key in then]
    return pytest.mark.parametrize("loaded", names, indirect=True)


@pytest.fixture
def loaded(request):
    then = EXPECTED[request.param]
    plant = {key: np.array(value, dtype=float) for key, value in then["plant"].items()}
    rig = Rig(**plant | {"delay": then["plant"].get("delay", 0)})
    rig.start(**then["options"]).load(HERE / request.param)
    rig.x = rig.controller.setpoint
    return rig, then


def assert_holds(controller, then):
    assert controller.gain.tolist() == then["gain"]
    assert controller.status().items() >= then["status"].items()
    statistics = controller.checkpoint().statistics
    assert statistics.gram() == pytest.approx(np.array(then["gram"]))
    assert statistics.cross() == pytest.approx(np.array(then["cross"]))


@those_with("gain")
def test_it_loads_whole(loaded):
    rig, then = loaded
    assert_holds(rig.controller, then)


@those_with("gain")
def test_it_loses_nothing_when_saved_again(loaded, tmp_path):
    rig, then = loaded
    rig.controller.save(tmp_path / "again.json")
    rig.start(**then["options"]).load(tmp_path / "again.json")
    assert_holds(rig.controller, then)


@those_with("commands")
def test_frozen_it_gives_the_commands_that_it_gave(loaded):
    rig, then = loaded
    # These states are no machine's, and with no limits a start has no ramp.
    checkpoint = rig.controller.checkpoint()
    controller = rig.start(**then["options"] | {"screening": False, "state_limit": None})
    controller.restore(checkpoint)
    controller.freeze()
    commands = [controller.step(state) for state in then["states"]]
    assert np.array(commands) == pytest.approx(np.array(then["commands"]), abs=1e-9)
    controller.setpoint = then["setpoint"]
    commands = [controller.step(np.add(then["setpoint"], 0.01)) for _ in range(80)]
    assert commands[-1] == pytest.approx(then["steady"], abs=1e-6)


@those_with("following")
def test_frozen_it_follows_a_path_with_the_commands_that_it_gave(loaded):
    rig, then = loaded
    checkpoint = rig.controller.checkpoint()
    controller = rig.start(**then["options"] | {"screening": False})
    controller.restore(checkpoint)
    controller.freeze()
    for setpoint, command in zip(then["path"], then["following"], strict=True):
        controller.setpoint = setpoint
        assert controller.step(np.add(setpoint, 0.001)) == pytest.approx(command, abs=1e-9)


@those_with("commands")
def test_learning_goes_on_from_it(loaded):
    rig, then = loaded
    controller = rig.controller
    controller.resume()
    rig.run(400)
    rig.finish_trial()
    controller.update()
    rig.run(400)
    rig.finish_trial()
    assert controller.updates > then["status"]["updates"]
    assert controller.status()["samples"] > then["status"]["samples"] + 700
    assert not rig.of_kind("failed") + rig.of_kind("changed")
    assert rig.phases() in ([], ["learning"])
    assert controller.gain[:, :1] == pytest.approx(np.array(then["gain"])[:, :1], rel=0.3)


def test_the_statistics_of_format_1_still_give_the_optimal_gain():
    controller, optimal = Arslo(0.0, 1.0, 1.0), Rig.named("scalar").optimal_gain()
    controller.load(HERE / "05a348a/checkpoints/v1_scalar.json")
    assert (controller.phase, controller.steps) == ("learning", 1000)
    updates = controller.updates
    controller.update()
    assert controller.updates == updates + 1
    assert controller.gain == pytest.approx(optimal, abs=0.1)
