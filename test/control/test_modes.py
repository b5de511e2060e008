from itertools import product

import numpy as np
import pytest

from arslo_ros.control.findings import Kind
from arslo_ros.control.modes import FROZEN, LEARNS, Mode, phase_of
from arslo_ros.control.responses import RESPONSES, When, mode_after, response_to

OPERATORS = {Kind.FREEZE, Kind.FALL_BACK, Kind.RESUME, Kind.STOP, Kind.CLEAR, Kind.RESET}
AUTOMATIC = set(Kind) - OPERATORS - {Kind.PAST_LIMIT}
SITUATIONS = [set(), *({fact} for fact in When)]


def after(mode, kind, facts=frozenset()):
    return mode_after(response_to(kind, mode, facts), mode)


def reachable(mode, causes):
    modes = {mode}
    for _ in Mode:
        modes |= {after(*each) for each in product(modes, causes, SITUATIONS)}
    return modes


@pytest.mark.parametrize("mode", Mode)
def test_every_mode_is_reachable_and_obeys_stop_and_reset(mode):
    assert mode in reachable(Mode.EXPLORING, Kind)
    assert after(mode, Kind.STOP) is Mode.STOPPED
    assert after(mode, Kind.RESET) is Mode.EXPLORING


def test_only_a_person_ends_a_stop():
    assert reachable(Mode.STOPPED, set(Kind) - {Kind.RESET, Kind.CLEAR}) == {Mode.STOPPED}


def test_nothing_automatic_undoes_a_freeze_or_a_fall_back():
    assert reachable(Mode.FROZEN, AUTOMATIC) == FROZEN
    assert reachable(Mode.HELD, AUTOMATIC) == {Mode.HELD}


def test_nothing_is_learned_after_a_freeze():
    for mode in Mode:
        assert not reachable(after(mode, Kind.FREEZE), AUTOMATIC) & LEARNS


def test_a_trial_begins_only_from_calm_exploring():
    ways_in = {
        (mode, row.finding) for row in RESPONSES for mode in row.modes if row.after is Mode.TRIAL
    }
    assert ways_in == {(Mode.EXPLORING, Kind.NEW_GAIN), (Mode.EXPLORING, Kind.COSTLY)}


def test_no_row_of_the_table_is_hidden_by_one_before_it():
    used = {id(response_to(*each)) for each in product(Kind, Mode, SITUATIONS)}
    assert [row for row in RESPONSES if id(row) not in used] == []


@pytest.mark.parametrize("mode", sorted(set(Mode) - {Mode.STOPPED, Mode.RIDING}))
def test_calm_and_resume_lead_back_to_learning_in_either_order(mode):
    assert after(after(mode, Kind.CALM), Kind.RESUME) in LEARNS
    assert after(after(mode, Kind.RESUME), Kind.CALM) in LEARNS


@pytest.mark.parametrize("cause", [Kind.NEAR_LIMIT, Kind.OSCILLATION, Kind.INTERRUPT])
def test_trouble_shows_as_a_fallback(cause):
    for mode in set(Mode) - {Mode.STOPPED}:
        assert phase_of(after(mode, cause), warming=False) == "fallback"


def test_after_an_interruption_k0_comes_first_and_nothing_is_lost(learned):
    gain = learned.controller.gain
    learned.controller.interrupt("the state is stale")
    learned.x = np.array([1.65, 0.0])
    learned.run(20)
    assert np.array_equal(learned.controller.gain, learned.K0)
    learned.run(1000, until="learning")
    assert learned.cost(learned.controller.gain) == pytest.approx(learned.cost(gain), rel=0.05)


def test_freeze_keeps_the_gain_and_adds_no_noise(learned):
    controller = learned.controller
    controller.freeze()
    gain, samples = controller.gain, controller.status()["samples"]
    assert learned.plays(gain, 4000)
    assert controller.status()["samples"] == samples
    controller.resume()
    learned.run(200)
    assert controller.status()["samples"] > samples


def test_a_freeze_outlasts_a_fallback(learned):
    controller = learned.controller
    controller.freeze()
    gain = controller.gain
    learned.x = np.array([1.65, 0.0])
    learned.run(4, until="fallback")
    learned.run(1000, until="learning")
    assert controller.status()["frozen"]
    assert learned.plays(gain, 200)


def test_fall_back_holds_k0_until_resumed(learned):
    gain = learned.controller.gain
    learned.controller.fall_back()
    assert learned.plays(learned.K0, 300)
    assert learned.controller.status()["margins"] is None
    learned.controller.resume()
    assert learned.controller.phase == "learning"
    assert np.array_equal(learned.controller.gain, gain)


def test_k0_keeps_the_learned_load_so_that_nothing_drops(slide):
    slide.controller.fall_back()
    sag = abs(slide.load / slide.K0[0][0])
    assert np.abs(slide.run(300)[0][:, 0]).max() < sag / 4
