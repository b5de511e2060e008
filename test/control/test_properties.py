"""What must hold on any plant, whatever is done to the controller and in whatever order."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.closed_loop import Rig

from arslo_ros import Event
from arslo_ros.control.checkpoints.file import Checkpoint

pytestmark = pytest.mark.slow

LOW, HIGH, SAFE, LIMIT = -2.0, 5.0, 0.25, 30.0
CONTROLS = ("freeze", "resume", "fall_back", "interrupt", "skip", "update", "catch_up", "stop")
ACTIONS = (*CONTROLS, "reset", "restore", "jump", "knock", "observe", "change", "wait")
scripts = st.lists(st.tuples(st.sampled_from(ACTIONS), st.integers(1, 70)), min_size=3, max_size=8)
seeds = st.integers(0, 10_000)


def random_rig(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 3, 2)
    A = rng.standard_normal((n, n))
    A *= rng.uniform(0.3, 1.0) / np.abs(np.linalg.eigvals(A)).max()
    W = rng.choice([0.0, 0.01, 1.0]) * np.eye(n)
    B, delay = rng.standard_normal((n, m)), rng.integers(2)
    rig = Rig(A, B, np.eye(n), np.eye(m), W, np.zeros((m, n)), delay=delay)
    # With limits on the state, no gain would be tried in a run this short.
    limit = LIMIT if rng.random() < 0.3 else None
    rig.start(seed, input_min=LOW, input_max=HIGH, safe_command=SAFE, state_limit=limit, history=1)
    return rig


def act(rig, action):
    controller = rig.controller
    if action == "restore":
        controller.restore(Checkpoint.from_json(controller.checkpoint().to_json()))
    elif action == "jump":
        controller.setpoint = 3 * rig.rng.standard_normal(len(rig.x))
    elif action == "knock":
        rig.x = rig.x + rig.rng.uniform(0.7, 1.1) * LIMIT
    elif action == "observe":
        controller.observe(rig.x, np.zeros(len(rig.R)))
    elif action == "change":
        rig.B = -rig.B
    elif action != "wait":
        getattr(controller, action)()


def play(rig, script):
    commands = [rig.run(30)[1]]
    for action, steps in script:
        act(rig, action)
        commands.append(rig.run(steps)[1])
    return np.vstack(commands)


@given(seeds, scripts)
def test_commands_are_in_range_and_all_reports_are_json(seed, script):
    rig = random_rig(seed)
    commands = play(rig, script)
    assert ((commands >= LOW) & (commands <= HIGH)).all()
    assert not rig.of_kind("failed")
    status = rig.controller.status()
    assert json.loads(json.dumps(status, allow_nan=False)) == status
    assert [Event.from_json(event.to_json()) for event in rig.events] == rig.events
    assert ["warmup", *rig.phases()][-1] == status["phase"]


@settings(max_examples=10)
@given(seeds, scripts)
def test_after_a_stop_only_the_safe_command_leaves(seed, script):
    rig = random_rig(seed)
    rig.run(40)
    rig.controller.stop()
    kept = [(action, steps) for action, steps in script if action not in ("reset", "restore")]
    assert (play(rig, kept) == SAFE).all()


@settings(max_examples=4)
@given(seeds, scripts)
def test_the_same_seed_and_calls_give_the_same_run(seed, script):
    first, second = random_rig(seed), random_rig(seed)
    assert np.array_equal(play(first, script), play(second, script))
    assert first.events == second.events
