"""`export` and `load_law`, as a user calls them."""

import numpy as np
import pytest
from support.closed_loop import CART_LIMITS, Rig

from arslo_ros import Arslo, LawError, SettingsError, StateError, load_law
from arslo_ros.benchmark.arms.catalog import own_arm
from arslo_ros.benchmark.arms.product import drafted
from arslo_ros.benchmark.arms.rivals import todays_law
from arslo_ros.benchmark.arms.trial import trial_of


@pytest.fixture(scope="module")
def cart(tmp_path_factory):
    rig = Rig.cart()
    rig.start(**CART_LIMITS, period=0.1, safe_command=0.5, state_max=[4.0, None])
    rig.run(3000)
    rig.controller.freeze()
    rig.law = tmp_path_factory.mktemp("cart") / "law.json"
    rig.controller.export(rig.law)
    return rig


def test_the_law_is_the_validated_gain_with_no_noise(cart):
    law, K = load_law(cart.law), cart.controller.gain
    at_rest = law.step([0.0, 0.0])
    states = 0.05 * np.random.default_rng(0).standard_normal((50, 2))
    assert np.array([law.step(x) for x in states]) == pytest.approx(at_rest + states @ K.T)
    assert np.abs(K - cart.K0).max() > 1 and law.phase == "running"
    assert law.learned_on["has_gain"] and law.learned_on["steps"] == 3000


def test_k0_takes_over_near_a_limit_and_the_safe_command_past_it(cart):
    law = load_law(cart.law)
    law.step([0.0, 0.0])
    assert law.step([1.9, 0.0]) == pytest.approx([-1.9], abs=0.05) and law.phase == "fallback"
    assert law.step([2.1, 0.0]) == law.step([0.0, 0.0]) == 0.5 and law.phase == "stopped"
    law.restart()
    assert law.step([0.0, 0.0]) != 0.5 and law.phase == "running"


def test_a_jump_of_the_setpoint_is_approached(cart):
    law, x, path = load_law(cart.law), np.zeros(2), []
    law.step(x)
    law.setpoint = [3.0, 0.0]
    for _ in range(600):
        x = cart.A @ x + cart.B @ law.step(x)
        path.append(law.reference[0])
    assert x[0] == pytest.approx(3, abs=0.05) and np.diff(path).max() < 0.1


def test_bad_input_is_refused(cart):
    law = load_law(cart.law, period=0.1, interface="effort")
    with pytest.raises(StateError, match="not finite"):
        law.step([np.nan, 0.0])
    with pytest.raises(SettingsError, match="state_max"):
        law.setpoint = [5.0, 0.0]


@pytest.mark.parametrize(
    ("wanted", "cause"),
    [
        ({"period": 0.05}, "for a period of 0.1 s, not 0.05 s"),
        ({"interface": "position"}, "for the effort interface, not position"),
        ({"joints": ["elbow"]}, "joints that have no names, not elbow"),
    ],
)
def test_a_law_for_another_machine_is_refused(cart, wanted, cause):
    with pytest.raises(LawError, match=cause):
        load_law(cart.law, **wanted)


def test_a_gain_on_trial_is_not_exported(tmp_path):
    rig = Rig.cart()
    controller = rig.start(**CART_LIMITS)
    rig.run(2000, until="accepted")
    controller.export(tmp_path / "law.json")
    law = load_law(tmp_path / "law.json")
    assert controller.status()["on_trial"] and not law.learned_on["has_gain"]
    assert law.step([0.0, 0.0]) == 0 and law.step([0.01, 0.02]) == pytest.approx([-0.03])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["planar2_effort", "stacker3_velocity", "scara4_position"])
def test_an_arms_law_needs_no_other_file_and_does_as_well_on_new_moves(name, tmp_path):
    pytest.importorskip("mujoco", reason="needs the arms extra")

    def driving(controller, trial):
        def step(number, state):
            controller.setpoint = trial.reference[number]
            return controller.step(state)

        return trial.run(step)

    with trial_of(own_arm(name), 5, 70) as trial:
        learner = Arslo.from_file(drafted(trial))
        learning = driving(learner, trial)
        learner.export(tmp_path / "law.json")
    law = load_law(tmp_path / "law.json", joints=trial.arm.joints)
    with trial_of(own_arm(name), 5, 140) as trial:  # whose last quarter the learner has not seen
        alone, today = driving(law, trial), trial.run(todays_law(trial))
    assert not alone.broke and law.phase == "running"
    assert alone.late < min(1.5 * learning.late, 0.15 * today.late)
