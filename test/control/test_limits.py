import numpy as np
import pytest
from support.closed_loop import CART_LIMITS, CARTPOLE_LIMITS, Rig

LIMIT = CART_LIMITS["state_limit"][0]


def shove(rig, share):
    rig.x = np.array([share * LIMIT, 0.0])


def test_the_wrong_sign_stops_at_the_limit_and_is_named():
    rig = Rig.named("cartpole")
    rig.K0 = -rig.K0
    controller = rig.start(safe_command=0.25, **CARTPOLE_LIMITS)
    x, u = rig.run(500, until="stopped")
    assert (np.abs(x[:-1]) <= CARTPOLE_LIMITS["state_limit"]).all()
    assert u[-1] == [0.25]
    assert "sign is the likely cause" in controller.status()["warnings"][0]


def test_without_limits_a_runaway_still_ends_in_the_safe_command():
    rig = Rig.named("scalar", K0=np.array([[50.0]]))
    rig.start()
    u = rig.run(500, until="stopped")[1]
    assert np.isfinite(u).all()
    assert u[-1] == [0.0]


@pytest.mark.slow
def test_a_reset_undoes_a_stop_and_resume_does_not(unscreened):
    controller = unscreened.controller
    assert controller.step([1.05 * LIMIT, 0]) == [0.0]
    assert "sign" not in controller.status()["warnings"][0]
    controller.resume()
    assert controller.step([0.1, 0]) == [0.0]
    assert controller.phase == "stopped"
    controller.reset()
    assert (controller.phase, controller.status()["samples"]) == ("warmup", 0)
    unscreened.run(3000, until="learning")


@pytest.mark.slow
def test_near_a_limit_the_proven_gain_stays_without_noise_and_nothing_is_lost(unscreened):
    controller = unscreened.controller
    gain, samples = controller.gain, controller.status()["samples"]
    shove(unscreened, 0.82)
    assert unscreened.plays(gain)
    assert controller.phase == "fallback"
    assert "near its state_limit" in unscreened.of_kind("phase")[-1].reason
    unscreened.run(1000, until="learning")
    assert np.array_equal(controller.gain, gain)
    assert controller.status()["samples"] >= samples
    assert not unscreened.plays(gain)


def test_a_state_that_goes_on_to_the_brink_gets_k0_and_then_an_earlier_gain(unscreened):
    controller = unscreened.controller
    gain, samples = controller.gain, controller.status()["samples"]
    shove(unscreened, 0.82)
    unscreened.run(1)
    shove(unscreened, 0.93)
    assert unscreened.plays(unscreened.K0)
    (event,) = unscreened.of_kind("rolled_back")
    assert event.details["gain"] != gain.tolist()
    unscreened.run(1000, until="learning")
    assert controller.status()["samples"] >= samples
    unscreened.run(3000)
    assert unscreened.cost_ratio() < 1.05


def test_the_learned_gain_comes_back_if_k0_does_worse(unscreened):
    gain = unscreened.controller.gain
    unscreened.controller.interrupt()
    assert unscreened.plays(unscreened.K0, 5)
    shove(unscreened, 0.82)
    assert unscreened.plays(gain)
    assert "K0 does worse" in unscreened.of_kind("warning")[-1].reason


def test_watching_another_controller_stops_nothing(learned):
    learned.controller.observe([3 * LIMIT, 0], [0.0])
    assert learned.controller.phase == "learning"


@pytest.mark.slow
def test_the_excitation_is_sized_to_the_limits():
    def run(**limits):
        rig = Rig.named("cartpole")
        rig.start(excitation=9.0, partial_steps=False, **limits)
        return rig, np.abs(rig.run(1500)[0]).max(axis=0)

    limit = np.array([2.0, 0.1, 5.0, 0.8])
    assert (run()[1] > limit).any()
    rig, peak = run(state_limit=limit)
    assert (peak < limit).all()
    assert rig.cost_ratio() < 1.2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_far_too_much_excitation_does_not_throw_the_machine(seed):
    rig = Rig.cart()
    controller = rig.start(seed, excitation=3.0, state_limit=[0.6, 2.0])
    rig.run(1500)
    assert controller.phase == "learning"
    assert rig.cost_ratio() < 1.1
