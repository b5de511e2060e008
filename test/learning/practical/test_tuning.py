from dataclasses import replace

import numpy as np
import pytest
from support.closed_loop import CART_LIMITS, Rig
from support.machines.slide import Slide

from arslo_ros import Arslo
from arslo_ros.lqr.history import history_of, with_history
from arslo_ros.lqr.margins import margins


def true_margins(rig, gain):
    K = np.array(gain)
    return margins(*with_history(rig.A, rig.B, history_of(K, len(rig.A)), rig.delay), K, len(rig.A))


def eager_cart(**changes):
    """Return a cart whose commands are so cheap that its optimal gain has little margin."""
    return Rig.cart(Q=np.diag([1000.0, 1.0]), R=np.array([[1e-3]]), **changes)


@pytest.mark.slow
@pytest.mark.parametrize("delay", [0, 1])
@pytest.mark.parametrize("margin", [0.6, 0.85])
def test_gains_keep_the_stability_margin(margin, delay):
    rig = eager_cart(delay=delay)
    controller = rig.start(stability_margin=margin)
    rig.run(1500)
    assert controller.phase == "learning"
    shares = [event.details["margins"]["disk"] / margin for event in rig.of_kind("accepted")]
    # A part of a step, or a rough model, may only lead toward the margin, and with
    # the delay no gain has all of the larger one.
    assert min(shares) > 0.49 and np.median(shares) > 0.85
    assert true_margins(rig, controller.gain).disk == pytest.approx(margin, rel=0.3)


@pytest.mark.slow
def test_there_is_a_margin_unless_it_is_turned_off():
    def disk(**options):
        rig = eager_cart(delay=2)
        controller = rig.start(**options)
        rig.run(2000)
        return true_margins(rig, controller.gain).disk

    assert disk(stability_margin=0) < 0.3 < disk()


def test_the_event_and_the_status_give_the_margins_of_the_gain_in_use():
    rig = Rig.cart(W=np.zeros((2, 2)))  # so that the model is the plant
    controller = rig.start(period=0.1)
    assert controller.status()["margins"] is None
    rig.run(5000, until="accepted")
    said, true = rig.of_kind("accepted")[-1].details["margins"], true_margins(rig, controller.gain)
    assert controller.status()["margins"] == said
    expected = true._asdict() | {"delay_s": 0.1 * true.delay}
    del expected["delay"]
    assert said == pytest.approx(expected, rel=0.01)


@pytest.mark.slow
def test_a_far_stiffer_gain_is_reached_in_bounded_steps():
    rig = eager_cart()
    controller = rig.start(excitation=0.2)
    rig.run(2000)
    gains = [rig.K0, *(np.array(event.details["gain"]) for event in rig.of_kind("accepted"))]
    stiffness = np.abs([gain[0, 0] for gain in gains])
    assert abs(controller.gain[0, 0]) > 50 * stiffness[0]
    assert (stiffness[1:] / stiffness[:-1]).max() < 15


@pytest.mark.slow
def test_limits_make_the_first_step_wait_for_more_data():
    def first_step(delay, **options):
        rig = Rig.cart(delay=delay)
        rig.start(**options)
        rig.run(3000, until="accepted")
        return rig.of_kind("accepted")[0].details["samples"]

    free, limited, late = first_step(0), first_step(0, **CART_LIMITS), first_step(1, **CART_LIMITS)
    assert 3 * free < min(limited, late)


@pytest.mark.slow
def test_there_is_no_waiting_while_k0_loses_the_machine():
    rig = Rig.cart(A=np.array([[1.01, 0.1], [0.0, 0.9]]), K0=np.array([[-0.08, -1.0]]))
    rig.W = 0.04 * rig.W
    assert rig.cost(rig.K0) == np.inf
    controller = rig.start(**CART_LIMITS)
    rig.x[0] = 0.3
    rig.run(1500)
    assert controller.phase == "learning"
    assert rig.cost_ratio() < 1.1
    sound = Rig.cart()
    sound.start(**CART_LIMITS)
    sound.run(1500, until="accepted")
    assert rig.of_kind("accepted")[0].step < 0.8 * sound.controller.steps


@pytest.mark.slow
def test_a_warm_up_that_finds_nothing_fades_its_noise_and_says_why():
    stuck = Slide(friction=50.0)
    controller = stuck.start()
    u = stuck.run(8000)[1]
    assert u[-500:].std() < u[:1000].std() / 5
    assert (controller.phase, controller.updates) == ("warmup", 0)
    (said,) = (event.reason for event in stuck.of_kind("warning") if "no progress" in event.reason)
    assert "measurable effect" in said
    assert "excitation" in said
    assert said in controller.status()["warnings"]


@pytest.mark.slow
def test_the_noise_fades_once_the_gain_is_learned():
    rig = Rig.named("laplacian")
    controller = rig.start()

    def noise():
        errors = []
        for _ in range(300):
            x, u = rig.run(1)
            errors.append(u - x @ controller.gain.T)
        return np.std(errors)

    early = noise()
    rig.run(8000)
    assert 0 < noise() < early / 2


@pytest.mark.slow
def test_a_gain_learned_by_watching_is_given_up_if_it_does_not_hold_the_machine():
    rig = Rig.cart()
    controller = rig.start(**CART_LIMITS)
    for _ in range(1000):  # its commands are reported with the wrong sign
        u = rig.K0 @ rig.x + rig.rng.standard_normal(1)
        controller.observe(rig.x, -u)
        rig.advance(u)
    assert rig.cost(controller.gain) == np.inf
    x = rig.run(200, until="rolled_back")[0]
    assert (np.abs(x) < 0.8 * np.array(CART_LIMITS["state_limit"])).all()
    assert np.array_equal(controller.gain, rig.K0)


@pytest.mark.slow
def test_a_machine_whose_states_are_often_lost_is_learned_without_history():
    slide, lost = Slide(gusts=1.0), np.random.default_rng(0)
    controller = slide.start()
    before = slide.run(400)[0][:, 0].std()
    for _ in range(5000):
        if lost.random() < 0.2:
            controller.skip()
        slide.run(1)
    assert any("lost or late" in warning for warning in controller.status()["warnings"])
    assert controller.updates and controller.status()["history"] == 0
    assert slide.run(400)[0][:, 0].std() < before / 2


def test_the_first_noise_starts_low_and_rises_to_the_excitation_while_nothing_answers():
    shares = []
    for seed in range(6):
        controller = Arslo(np.zeros((3, 2)), 1.0, 1.0, excitation=2.0, seed=seed)
        states = np.random.default_rng(seed).standard_normal((60, 2))
        shares.append([controller.step(x) / 2.0 for x in states])
    assert np.std(np.array(shares)[:, :10]) == pytest.approx(0.25, rel=0.2)
    assert np.std(np.array(shares)[:, 45:]) == pytest.approx(1.0, rel=0.2)


def test_only_a_machine_pays_for_the_default_margin_for_ever():
    A, B = np.array([[1.0, 1, 0], [0, 1, 1], [0, 0, 0.5]]), np.array([[0.0], [0], [1]])
    timid = Rig(A, B, np.diag([1.0, 0.01, 0.01]), 10 * np.eye(1), np.eye(3), np.zeros((1, 3)))
    rig = replace(timid, R=1e-3 * np.eye(1), K0=timid.optimal_gain())
    assert true_margins(rig, rig.optimal_gain()).disk < 0.2

    rig.start(excitation=4.0)
    rig.run(1200)
    assert rig.cost_ratio() < 1.02
    rig.start(excitation=4.0, state_limit=1e3)
    rig.run(1200)
    assert true_margins(rig, rig.controller.gain).disk > 0.25 and rig.controller.updates > 1
