"""`Arslo` on arms in MuJoCo, from the file that `arslo init` drafts."""

import pickle
import re
from concurrent.futures import Future
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from arslo_ros import Arslo
from arslo_ros.benchmark.arms.catalog import own_arm
from arslo_ros.benchmark.arms.product import drafted, product_law
from arslo_ros.benchmark.arms.rivals import todays_law
from arslo_ros.benchmark.arms.trial import CHATTER, trial_of

pytest.importorskip("mujoco", reason="needs the arms extra")
pytest.importorskip("pinocchio", reason="needs the arms extra")

pytestmark = pytest.mark.slow
ARMS = ["planar2_effort", "stacker3_velocity", "scara4_position"]


def run(trial, controller, steps, simulation=None, push=None):
    """Yield each step's number, state and command."""
    simulation = simulation or trial.simulation()
    for step in range(simulation.steps, simulation.steps + steps):
        controller.setpoint = trial.reference[step]
        state = simulation.measure()
        command = controller.step(state)
        simulation.advance(command, push)
        yield step, state, command


@cache
def outcomes(name):
    with trial_of(own_arm(name), 7, 60) as trial:
        return trial.run(todays_law(trial)), trial.run(product_law(trial, "arslo"))


@pytest.mark.parametrize("name", ARMS)
def test_before_learning_the_law_is_todays(name):
    with trial_of(own_arm(name), 0, 4) as trial:
        controller, today = Arslo.from_file(drafted(trial)), todays_law(trial)
        controller.fall_back()
        steps = list(run(trial, controller, trial.steps))
        ours = np.array([command for _, _, command in steps])
        theirs = np.array([today(step, state) for step, state, _ in steps])
    # The first steps lead the reference from the first reading to the setpoint.
    assert np.abs(ours - theirs)[trial.steps // 8 :].max() < 1e-3 * np.ptp(theirs)


@pytest.mark.parametrize("name", ARMS)
def test_in_a_minute_it_keeps_far_closer_to_the_path_and_is_quiet(name):
    today, ours = outcomes(name)
    assert not ours.broke and ours.chatter < CHATTER
    assert ours.path < 0.6 * today.path and ours.late < 0.2 * today.late


@pytest.mark.parametrize("name", ARMS[1:])
def test_a_resting_servo_gets_no_noise(name):
    with trial_of(own_arm(name), 0, 40) as trial:
        rest = run(trial, Arslo.from_file(drafted(trial)), trial.steps // 8)
        poses = np.array([state[: len(command)] for _, state, command in rest])
    assert np.ptp(poses[len(poses) // 4 :], axis=0).max() < 5e-4


@pytest.mark.parametrize("factor", [0.0, 1000.0])
def test_absurd_inertias_in_the_urdf_do_no_harm_to_a_position_arm(factor):
    def scaled(match):
        return f'{match[1]}="{factor * float(match[2])}"'

    arm = own_arm("desk4_position")
    with trial_of(arm, 1, 40) as trial:
        today = trial.run(todays_law(trial))
        told = replace(arm, urdf=re.sub(r'(mass value|ixx|iyy|izz)="([^"]*)"', scaled, arm.urdf))
        wrong = trial.urdf.with_name("wrong.urdf")
        wrong.write_text(told.urdf, "utf-8")
        controller = Arslo.from_file(drafted(trial), urdf=str(wrong))

        def law(step, state):
            controller.setpoint = trial.reference[step]
            return controller.step(state)

        ours = trial.run(law)
    assert told.urdf != arm.urdf and controller.phase != "stopped"
    assert ours.late < today.late and ours.peak < 1.5 * today.peak


def test_the_payload_is_followed_a_job_is_no_push_and_a_collision_is_one():
    events = []
    with trial_of(own_arm("welder5_effort"), 3, 60) as trial:
        controller = Arslo.from_file(drafted(trial), on_event=events.append)
        simulation, second = trial.simulation(), round(1 / trial.spec.period)
        list(run(trial, controller, 40 * second, simulation))
        events.clear()
        loads = [
            (simulation.job.load(step), controller.status()["payload"])
            for step, _, _ in run(trial, controller, 15 * second, simulation)
            if not step % 10
        ]
        assert [event.reason for event in events if event.kind == "screened"] == []
        list(
            run(trial, controller, second // 2, simulation, push=0.3 * np.array(trial.spec.effort))
        )
    carried, estimate = np.transpose(loads)
    change = np.median(estimate[carried == 1]) - np.median(estimate[carried == 0])
    assert change == pytest.approx(trial.spec.payload, rel=0.25)
    assert "disturbance" in [e.details["fault"] for e in events if e.kind == "screened"]


class Elsewhere:
    """An executor whose results are copies, as those of another process are."""

    def submit(self, solve):
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(solve())))
        return future


def test_k0_is_kept_when_the_solves_run_in_another_process():
    with trial_of(own_arm("planar2_effort"), 2, 60) as trial:
        controller = Arslo.from_file(drafted(trial), executor=Elsewhere())
        K0 = controller.gain
        list(run(trial, controller, trial.steps))
    first, *_, newest = controller.checkpoint().rungs
    assert np.array_equal(first.policy.K, K0) and newest.margins
    assert newest.policy.arm and first.policy.arm is newest.policy.arm
    controller.fall_back()
    assert np.array_equal(controller.gain, K0)


def test_a_checkpoint_keeps_the_model(tmp_path):
    with trial_of(own_arm("desk4_position"), 2, 30) as trial:
        learned, resumed, fresh = (Arslo.from_file(drafted(trial)) for _ in range(3))
        list(run(trial, learned, trial.steps))
        learned.save(tmp_path / "arm.json")
        resumed.load(tmp_path / "arm.json")
        errors = []
        for controller in (resumed, fresh):
            controller.freeze()
            steps = run(trial, controller, trial.steps)
            errors.append(np.std([(state - trial.reference[step])[:4] for step, state, _ in steps]))
    assert errors[0] < 0.3 * errors[1]


def test_todays_integral_is_part_of_k0():
    joint = {"period": 0.01, "positions": [0], "velocities": [1], "screening": False}
    controller = Arslo([[-3.0, -0.5]], 1, 1, initial_ki=2.0, **joint)
    controller.fall_back()
    states = np.random.default_rng(0).normal(0.1, 0.01, (200, 2))
    commands = [controller.step(state)[0] for state in states]
    assert commands == pytest.approx(states @ [-3, -0.5] - 2 * 0.01 * np.cumsum(states[:, 0]))
