import pickle
import subprocess
import sys
from concurrent.futures import Future
from copy import deepcopy

import numpy as np
import pytest
from support.closed_loop import Rig
from support.machines.slide import Slide

from arslo_ros import Arslo, Event, SettingsError, StateError
from arslo_ros.plants.catalog import LINEAR_PLANTS


@pytest.mark.slow
@pytest.mark.parametrize("name", LINEAR_PLANTS)
def test_learns_a_nearly_optimal_gain(name):
    rig = Rig.named(name)
    controller = rig.start()
    slow = name == "boeing747"  # its noise all but drowns what the inputs do
    rig.run(20_000 if slow else 4000)
    assert controller.phase == "learning"
    assert controller.gain.shape == rig.K0.shape
    assert rig.cost_ratio() < (1.3 if slow else 1.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "arslo"},
        {"rho_bar": 0},
        {"rho_bar": 7.9},
        {"certificate": "robust"},
        {"solver": "clarabel"},
        {"history": 0},
    ],
    ids=str,
)
def test_every_variant_learns(options):
    rig = Rig.named("laplacian")
    rig.start(**options)
    rig.run(1500)
    assert rig.cost_ratio() < 1.02


@pytest.mark.slow
def test_larger_rho_bar_updates_more_often():
    def updates(**options):
        rig = Rig.named("uav")
        controller = rig.start(**options)
        rig.run(3000)
        return controller.updates

    assert updates(rho_bar=0) < updates(rho_bar=7) < updates(algorithm="arslo")


@pytest.mark.slow
def test_without_partial_steps_warm_up_plays_k0_with_the_excitation():
    rig = Rig.named("boeing747")
    rig.start(partial_steps=False, excitation=[0.5, 2.0])
    x, u = rig.run(20_000, until="accepted")
    assert (u - x @ rig.K0.T)[:-1].std(axis=0) == pytest.approx([0.5, 2.0], rel=0.25)
    rig.start(excitation=[0.5, 2.0])
    assert len(rig.run(20_000, until="accepted")[0]) < len(x) / 2


@pytest.mark.slow
def test_a_seed_fixes_the_run():
    def commands(seed):
        rig = Rig.cart()
        rig.start(seed)
        rig.rng = np.random.default_rng(5)
        return rig.run(200)[1]

    first = commands(1)
    assert np.array_equal(commands(1), first)
    assert not np.allclose(commands(2), first)


def test_the_noise_is_not_a_users_generator_of_the_same_seed():
    controller = Arslo(0.0, 1.0, 1.0, seed=0)
    noise = [controller.step([0.0])[0] for _ in range(5)]
    assert not np.isin(noise, np.random.default_rng(0).standard_normal(50)).any()


@pytest.mark.slow
def test_units_do_not_matter():
    plain = Rig.named("uav")
    x, u = np.array([1e3, 1e-2, 1.0, 1e-3]), np.array([1e-2, 1e2])
    scaled = Rig(
        plain.A * np.outer(x, 1 / x),
        plain.B * np.outer(x, 1 / u),
        plain.Q / np.outer(x, x),
        plain.R / np.outer(u, u),
        plain.W * np.outer(x, x),
        plain.K0 * np.outer(u, 1 / x),
    )
    plain.start()
    scaled.start(excitation=u)
    assert scaled.run(600)[1] / u == pytest.approx(plain.run(600)[1], abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cartpole", "uav", "not_controllable", "crazyflie_hover"])
def test_a_plant_without_noise_is_learned_at_once(name):
    rig = Rig.named(name)
    rig.W = 0 * rig.W
    controller = rig.start()
    rig.run(2000)
    assert rig.phases() == ["learning"]
    assert controller.warmup_steps < 4 * sum(rig.B.shape)
    assert not rig.of_kind("failed")
    moved = slice(0, 2) if name == "not_controllable" else slice(None)
    assert controller.gain[:, moved] == pytest.approx(rig.optimal_gain()[:, moved], abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("pole", "noise"), [(1.0, 0.0), (1.0, 1.0), (0.5, 1.0)])
def test_an_input_without_effect_is_named_and_k0_stays(pole, noise):
    one = np.eye(2)
    rig = Rig(pole * one, np.zeros((2, 1)), one, np.eye(1), noise * one, np.array([[-0.1, 0.0]]))
    controller = rig.start()
    rig.x += 1.0
    rig.run(1000)
    assert np.array_equal(controller.gain, rig.K0)
    assert controller.phase == "warmup"
    assert any("no measurable effect" in event.reason for event in rig.of_kind("warning"))


@pytest.mark.slow
def test_an_input_that_never_moves_is_named_and_the_other_learns():
    rig = Rig.named("chained_integrator", A=0.9 * np.eye(2), K0=np.zeros((2, 2)))
    controller = rig.start(excitation=[1.0, 0.0])
    rig.run(1000)
    assert controller.status()["warnings"] == ["input 1: this input has no measurable effect"]
    assert controller.gain[0, 0] == pytest.approx(rig.optimal_gain()[0, 0], abs=0.1)
    assert not controller.gain[1].any()


def test_a_plant_that_never_moves_is_named_too():
    controller = Arslo(0.0, 1.0, 1.0, excitation=0.0)
    for _ in range(400):
        controller.step([0.0])
    assert "no measurable effect" in controller.status()["warnings"][0]


@pytest.mark.slow
def test_memory_does_not_grow():
    rig = Rig.named("scalar")
    controller = Arslo(rig.K0, rig.Q, rig.R)
    rig.start()
    rig.controller = controller
    rig.run(2000)
    early = len(pickle.dumps(controller))
    rig.run(15_000)
    assert len(pickle.dumps(controller)) < early + 4000  # the costs' record is cut by blocks


@pytest.mark.slow
def test_catching_up_leaves_step_no_bookkeeping():
    rig = Rig.named("laplacian")
    controller = rig.start()
    rig.run(1000)
    folded = {"step": 0, "catch_up": 0}
    for _ in range(1000):
        before, seen = controller.status()["samples"], len(rig.events)
        rig.run(1)
        between = controller.status()["samples"]
        controller.catch_up()
        folded["step"] += (between - before) * (len(rig.events) == seen)  # a verdict does fold
        folded["catch_up"] += controller.status()["samples"] - between
    assert folded["step"] <= 64 < 700 < folded["catch_up"]
    assert rig.cost_ratio() < 1.02


def test_catching_up_begins_with_the_first_steps_of_warm_up():
    rig = Rig.named("laplacian")
    controller = rig.start(executor=Deferred())
    for _ in range(30):
        before = controller.status()["samples"]
        rig.run(1)
        assert controller.status()["samples"] == before
        controller.catch_up()
    assert controller.status()["samples"] == 29


@pytest.mark.slow
def test_a_copy_goes_on_alike():
    rig = Rig.cart()
    rig.start()
    rig.run(30)
    twin = deepcopy(rig)
    assert np.array_equal(twin.run(200)[1], rig.run(200)[1])


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ([0, np.nan, 0, 0], "state 1 is not finite"),
        ([0, 0], "shape"),
        (0.0, "shape"),
        ("x", "numbers"),
    ],
)
def test_a_bad_state_is_refused_and_control_goes_on(state, cause):
    rig = Rig.named("cartpole")
    controller = rig.start()
    rig.run(10)
    with pytest.raises(StateError, match=cause):
        controller.step(state)
    assert np.isfinite(rig.run(10)[1]).all()
    controller.skip()
    assert controller.status()["samples"] == 18


def test_an_unknown_option_names_the_nearest():
    with pytest.raises(SettingsError, match="did you mean excitation"):
        Arslo([[0.0]], 1, 1, exitation=1)


class Deferred:
    def __init__(self):
        self.jobs = []

    def submit(self, solve):
        self.jobs.append((pickle.loads(pickle.dumps(solve)), Future()))
        return self.jobs[-1][1]


def test_commands_flow_while_a_solve_waits_and_a_failed_one_keeps_the_gain():
    rig, executor = Rig.named("laplacian"), Deferred()
    controller = rig.start(executor=executor)
    rig.run(300)
    assert len(executor.jobs) == 1
    executor.jobs[0][1].set_exception(RuntimeError("worker died"))
    rig.run(100)
    assert "worker died" in rig.of_kind("failed")[0].reason
    assert np.array_equal(controller.gain, rig.K0)

    solve, future = executor.jobs[1]
    future.set_result(pickle.loads(pickle.dumps(solve())))
    rig.run(1)
    assert controller.gain.tolist() == rig.of_kind("accepted")[0].details["gain"]
    rig.finish_trial()
    assert rig.of_kind("proven")
    assert rig.cost(controller.gain) < rig.cost(rig.K0)


def test_a_loop_that_catches_up_takes_in_a_solve_after_its_command():
    rig, executor = Rig.named("laplacian"), Deferred()
    controller = rig.start(executor=executor)
    rig.run(300)
    controller.catch_up()
    executor.jobs[0][1].set_exception(RuntimeError("worker died"))
    rig.run(1)
    assert not rig.of_kind("failed")
    controller.catch_up()
    assert [event.step for event in rig.of_kind("failed")] == [301]


def test_a_solve_from_before_a_reset_is_not_adopted():
    rig, executor = Rig.named("laplacian"), Deferred()
    controller = rig.start(executor=executor)
    rig.run(50)
    controller.reset()
    executor.jobs[0][1].set_result(executor.jobs[0][0]())
    rig.run(2)
    assert not rig.of_kind("accepted") + rig.of_kind("refused")


@pytest.mark.slow
def test_learns_from_another_controllers_commands():
    rig = Rig.named("uav")
    controller = rig.start(state_limit=0.01)
    for _ in range(1500):
        u = rig.K0 @ rig.x + rig.rng.standard_normal(2)
        controller.observe(rig.x, u)
        rig.advance(u)
    assert rig.cost_ratio() < 1.05


@pytest.mark.slow
def test_skipped_transitions_are_not_learned():
    rig = Rig.named("laplacian")
    controller = rig.start()
    for _ in range(150):
        rig.run(10)
        rig.x = 30 * rig.rng.standard_normal(3)
        controller.skip()
    assert controller.status()["samples"] == 150 * 9
    assert rig.cost_ratio() < 1.02


def test_events_survive_json(learned):
    rig = learned
    assert [Event.from_json(event.to_json()) for event in rig.events] == rig.events
    with pytest.raises(ValueError, match="not an event"):
        Event.from_json("[1]")


@pytest.mark.slow
def test_a_state_may_cost_nothing():
    rig = Rig.cart(Q=np.diag([10.0, 0.0]))
    rig.start()
    rig.run(1000)
    assert not rig.of_kind("failed")
    assert rig.cost_ratio() < 1.05


@pytest.mark.slow
def test_a_learned_gain_with_history_can_be_pasted_back(slide):
    gain = slide.controller.gain
    assert gain.shape[1] > 2
    again = Slide(K0=gain.tolist())
    controller = again.start(seed=1)
    assert np.array_equal(controller.gain, gain)
    assert controller.status()["history"] == slide.controller.status()["history"]
    plain = Slide()
    plain.start(seed=1)
    assert again.run(600)[0][:, 0].std() < plain.run(600)[0][:, 0].std() / 5
    again.run(4000, until="proven")


def test_the_import_is_light():
    code = "import sys, arslo_ros; print({'rclpy', 'cvxpy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("given", ["robot.yaml", {"period": 0.02}])
def test_from_settings_names_from_file_for_what_is_not_parsed(given):
    with pytest.raises(SettingsError, match="from_file"):
        Arslo.from_settings(given)
