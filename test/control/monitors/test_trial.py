from concurrent.futures import Future
from dataclasses import replace

import numpy as np
import pytest
from support.closed_loop import CART_LIMITS, Rig
from support.machines.slide import SETTINGS, Slide

from arslo_ros import Arslo
from arslo_ros.benchmark.machines.rules import changes_of, replaced


class Misled:
    """Solves inline, and scales the gain that it finds, as a wrong model would."""

    factor = 1.0

    def submit(self, solve):
        outcome, future = solve(), Future()
        if outcome.policy:
            policy = replace(outcome.policy, K=self.factor * outcome.policy.K)
            outcome = replace(outcome, policy=policy)
        future.set_result(outcome)
        return future


def on_trial(rig, factor=1.0, **options):
    """Run until a second gain is on trial. Return the proven one, and the executor."""
    executor = Misled()
    controller = rig.start(executor=executor, **options)
    rig.run(5000, until="proven")
    proven, executor.factor = controller.gain, factor
    rig.run(5000, until="accepted")
    return proven, executor


def test_warm_up_ends_only_when_a_gain_has_passed_its_trial():
    rig = Rig.cart()
    controller = rig.start(**CART_LIMITS)
    rig.run(2000, until="accepted")
    assert (controller.phase, controller.status()["on_trial"]) == ("warmup", True)
    rig.run(2000, until="learning")
    assert not controller.status()["on_trial"]
    assert rig.of_kind("proven")[-1].step == controller.warmup_steps
    assert rig.of_kind("proven")[-1].details["cost"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("factor", [-1.0, 30.0], ids=["wrong sign", "too high"])
@pytest.mark.parametrize("machine", ["cart", "slide"])
def test_a_bad_gain_is_rolled_back_long_before_a_limit(machine, factor):
    # A slide that sticks would show nothing of any gain.
    rig, options = (Rig.cart(), CART_LIMITS) if machine == "cart" else (Slide(gusts=1.0), SETTINGS)
    proven, executor = on_trial(rig, factor, **options)
    controller, accepted = rig.controller, rig.of_kind("accepted")[-1]
    executor.factor, x = 1.0, [rig.x]
    while controller.status()["on_trial"]:
        x += [*rig.run(1)[0], rig.x]
    event = rig.of_kind("rolled_back")[-1]
    assert 0 <= event.step - accepted.step < 0.75 * accepted.details["trial"]
    assert "failed its trial" in event.reason
    assert event.details["gain"] == controller.checkpoint().policy.K.tolist() == proven.tolist()
    assert controller.status()["samples"] >= accepted.details["samples"]

    later = rig.run(5000, until="proven")[0]
    assert (np.abs(np.r_[x, later]) < 0.6 * np.array(options["state_limit"])).all()
    assert controller.phase in ("warmup", "learning")


@pytest.mark.slow
def test_a_bad_gain_is_rolled_back_where_no_limit_is_set():
    rig = Rig.cart()
    executor = Misled()
    rig.start(executor=executor)
    rig.run(500)
    rig.finish_trial()
    executor.factor = 12.0
    rig.run(5000, until="accepted")
    accepted = rig.of_kind("accepted")[-1]
    assert rig.cost(np.array(accepted.details["gain"])) == np.inf
    rig.run(10)
    assert rig.of_kind("rolled_back")[-1].step >= accepted.step
    assert rig.cost_ratio() < 1.1


@pytest.mark.slow
def test_a_stable_gain_that_costs_more_mostly_fails_its_trial():
    failed = 0
    for seed in range(12):  # a cart may happen to stay put under so weak a gain
        rig, executor = Rig.cart(), Misled()
        rig.start(seed, executor=executor)
        rig.run(1000)
        rig.finish_trial()
        executor.factor = 0.02
        rig.run(5000, until="accepted")
        weak, rig.events = rig.cost_ratio(), []
        rig.finish_trial()
        for event in rig.of_kind("rolled_back"):
            assert rig.cost_ratio() < 1.2
            failed += "cost" in event.reason and 3 < weak < np.inf
    assert failed >= 5


@pytest.mark.slow
def test_a_model_that_is_always_wrong_never_throws_the_machine():
    rig = Rig.cart()
    proven, _ = on_trial(rig, -3.0, **CART_LIMITS)
    x = rig.run(3000)[0]
    rig.finish_trial()
    assert len(rig.of_kind("rolled_back")) >= 2
    assert (np.abs(x) < 0.8 * np.array(CART_LIMITS["state_limit"])).all()
    assert rig.cost(rig.controller.gain) <= 1.01 * rig.cost(proven)


@pytest.mark.slow
@pytest.mark.parametrize("action", ["freeze", "fall_back", "interrupt"])
def test_a_control_ends_a_trial_and_the_proven_gain_is_kept(action):
    rig = Rig.cart()
    proven, _ = on_trial(rig, **CART_LIMITS)
    controller = rig.controller
    getattr(controller, action)()
    assert not controller.status()["on_trial"]
    assert "cut short" in rig.of_kind("rolled_back")[-1].reason
    assert rig.plays(proven if action == "freeze" else rig.K0)
    assert np.array_equal(controller.checkpoint().policy.K, proven)


@pytest.mark.slow
def test_a_state_near_a_limit_ends_a_trial_at_once():
    rig = Rig.cart()
    proven, _ = on_trial(rig, **CART_LIMITS, screening=False)
    rig.x = np.array([1.65, 0.0])
    assert rig.plays(proven)
    assert "near its state_limit" in rig.of_kind("rolled_back")[-1].reason


@pytest.mark.slow
def test_no_update_replaces_a_gain_on_trial():
    rig = Rig.cart()
    on_trial(rig, **CART_LIMITS)
    gain, updates = rig.controller.gain, rig.controller.updates
    rig.run(5)
    rig.controller.update()
    assert rig.controller.updates == updates
    assert np.array_equal(rig.controller.gain, gain)


@pytest.mark.slow
def test_a_bad_gain_that_slips_through_a_short_trial_is_taken_back():
    # The first trials last a few steps, and here no limit stands behind them.
    for seed in (0, 1, 6):
        rig = Rig.cart(offset=np.array([0.0, -0.005]))
        rig.start(seed, input_limit=0.55, trim=-0.15)
        assert abs(rig.run(300)[0][-1, 0]) < 2, seed


@pytest.mark.parametrize(("earlier", "fails"), [(0.5, False), (0.0, True)])
def test_a_first_trial_bears_an_error_that_K0_once_had(earlier, fails):
    events, rng, x, state = [], np.random.default_rng(0), np.zeros(1), 0.0
    options = {"excitation": 0.3, "state_limit": 1.0, "history": 2, "on_event": events.append}
    controller = Arslo([[-0.1]], 1.0, 10.0, screening=False, **options)
    bump = np.sin(np.linspace(0, np.pi, 100)) ** 2
    for step in range(5000):
        command = controller.step(x)
        if controller.status()["on_trial"]:
            break
        state = 0.5 * state + 0.1 * command + 0.01 * rng.standard_normal(1)
        x = state + earlier * bump[min(step, 99)]
    for load in 0.4 * bump[:50]:
        controller.step(np.array([load]))
    assert any("state_limit" in e.reason for e in events if e.kind == "rolled_back") == fails


@pytest.mark.slow
def test_a_validated_gain_that_does_worse_than_k0_on_the_same_work_does_not_stay():
    rig, executor = Rig.cart(), Misled()
    controller = rig.start(executor=executor, state_limit=1e3)
    executor.factor = 0.02
    with replaced(changes_of("trial_mean,trial_peak")):  # so that the bad gain passes
        rig.run(2000, until="proven")
    executor.submit = lambda solve: Future()  # and no later one comes
    rig.run(3000, until="rolled_back")
    assert "worse than K0 on the same work" in rig.of_kind("rolled_back")[-1].reason
    assert controller.gain.tolist() == controller.settings.initial_gain
