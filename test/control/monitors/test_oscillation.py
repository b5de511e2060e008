from copy import deepcopy

import numpy as np
import pytest
from support.closed_loop import CART_LIMITS, Rig
from support.machines.slide import SETTINGS, Slide, lap

from arslo_ros import Arslo
from arslo_ros.control.monitors.oscillation import OscillationMonitor
from arslo_ros.identification.trail import Trail
from arslo_ros.learning.clock import Clock


@pytest.mark.slow
@pytest.mark.parametrize("frozen", [False, True], ids=["learning", "frozen"])
def test_a_gain_that_buzzes_once_the_payload_is_gone_is_given_up(slide, frozen):
    if frozen:
        slide.controller.freeze()
    slide.mass = 0.2
    slide.speed += 0.05  # out of the grip of friction
    x = slide.run(400, until="rolled_back")[0]
    assert "oscillates" in slide.of_kind("rolled_back")[-1].reason
    later, commands = slide.run(1500)
    assert (np.abs(np.r_[x, later]) < 0.8 * np.array(SETTINGS["state_limit"])).all()
    assert commands[-300:].std() < 0.1 * SETTINGS["input_limit"]


@pytest.mark.slow
@pytest.mark.parametrize("frozen", [False, True], ids=["learning", "frozen"])
def test_a_gain_that_swings_slowly_after_a_new_delay_is_given_up(learned, frozen):
    if frozen:
        learned.controller.freeze()
    learned.delay = 4  # too much for the learned gain, and little for K0
    x = learned.run(500, until="rolled_back")[0]
    later = learned.run(1000)[0]
    assert (np.abs(np.r_[x, later]) < 0.8 * np.array(CART_LIMITS["state_limit"])).all()
    learned.controller.freeze()
    assert learned.run(600)[0][-300:, 0].std() < 0.15


def test_one_knock_is_no_oscillation(slide):
    gain, before = slide.controller.gain, len(slide.of_kind("rolled_back"))
    slide.controller.freeze()
    slide.speed += 0.2
    u = slide.run(300)[1]
    assert np.abs(u).max() > 10 * u[-100:].std()
    assert len(slide.of_kind("rolled_back")) == before
    assert np.array_equal(slide.controller.gain, gain)


@pytest.mark.slow
def test_a_reference_that_swings_is_no_oscillation(slide):
    gain = slide.controller.gain
    slide.controller.freeze()
    quick = lap(50, size=0.01)[::5] * [1, 5]
    assert slide.follow(quick)[1].std() > 2
    assert np.array_equal(slide.controller.gain, gain)


def test_a_k0_that_rings_is_softened():
    rig = Rig.cart(K0=np.array([[-1.0, -25.0]]))
    assert rig.cost(rig.K0) == np.inf
    controller = rig.start(state_limit=[2.0, 5.0], input_limit=45.0)  # which bounds the swings
    controller.freeze()
    x = rig.run(1000)[0]
    assert np.abs(x[-200:, 1]).max() < np.abs(x[:, 1]).max() / 5
    assert "under K0" in rig.of_kind("rolled_back")[0].reason
    assert controller.phase != "stopped"


def is_noticed(errors, references=0.0, decimation=1):
    """Show the monitor one state's errors, oldest first, against a limit of 1."""
    settings = Arslo(0.0, 1.0, 1.0).settings
    monitor = OscillationMonitor(settings, Clock(0.01, decimation), np.full(1, np.inf), np.ones(1))
    trail, zero = Trail(np.zeros(1), 1, 400 * decimation, decimation), np.zeros(1)
    for step, (error, reference) in enumerate(np.broadcast(errors, references)):
        trail.push(zero + error + reference, zero, zero + reference, zero, zero)
        if monitor.look(trail, step):
            return True
    return False


def swings(growth, cycle=12, cycles=3):
    """They end at half of the limit."""
    turns = np.arange(-cycles * cycle, 1) / cycle
    return 0.5 * growth**turns * np.cos(2 * np.pi * turns)


@pytest.mark.parametrize("cycle", [2, 4, 12, 26, 130])
@pytest.mark.parametrize(("growth", "builds"), [(0.7, False), (1.0, False), (1.3, True), (3, True)])
def test_only_swings_that_grow_are_noticed_within_three_cycles(growth, builds, cycle):
    assert is_noticed(swings(growth, cycle)) is builds


@pytest.mark.parametrize("decimation", [1, 5])
def test_a_limit_cycle_is_noticed_even_beside_a_steady_error(decimation):
    cycle = swings(1.0, 12 * decimation, cycles=6)
    assert is_noticed(0.3 + 0.5 * cycle, decimation=decimation)
    assert not is_noticed(0.3 + 0.2 * cycle, decimation=decimation)


@pytest.mark.parametrize("seed", range(20))
def test_a_knock_on_a_noisy_signal_is_no_oscillation(seed):
    rng = np.random.default_rng(seed)
    knock = np.r_[np.zeros(100), 0.7 * np.exp(-np.arange(60) / 12) * np.sin(np.arange(60) / 2)]
    assert not is_noticed(knock + 0.04 * rng.standard_normal(160))


def test_the_references_own_swings_are_no_oscillation():
    assert not is_noticed(swings(1.5, cycles=5), references=-swings(1.5, cycles=5))


@pytest.mark.slow
def test_a_copy_of_a_controller_watches_as_its_original_does():
    original = Rig.cart()
    original.start(**CART_LIMITS)
    original.run(300)
    rigs = original, deepcopy(original)
    for rig in rigs:
        rig.run(1200)
        rig.delay = 4
    assert np.array_equal(*(rig.run(400)[1] for rig in rigs))
    assert original.of_kind("rolled_back")


@pytest.mark.slow
def test_a_k0_that_friction_held_is_softened_within_a_few_swings():
    slide = Slide(K0=((-400.0, -370.0),), friction=3.0)
    slide.start(excitation=20.0, input_limit=2000.0)
    x = slide.run(800)[0]
    assert "under K0" in slide.of_kind("rolled_back")[0].reason
    assert (np.abs(x) < SETTINGS["state_limit"]).all()


def test_only_the_joint_that_rings_is_softened():
    cart, two = Rig.cart(), np.eye(2)
    K0 = np.array([[-1.0, -25.0, 0.0, 0.0], [0.0, 0.0, -1.0, -1.0]])
    rig = Rig(*(np.kron(two, M) for M in (cart.A, cart.B, cart.Q, cart.R, cart.W)), K0)
    controller = rig.start(state_limit=[2.0, 5.0] * 2, input_limit=45.0)
    controller.freeze()
    rig.run(1000)
    assert controller.phase != "stopped"
    assert np.array_equal(controller.gain, K0 * [[0.5], [1.0]])
