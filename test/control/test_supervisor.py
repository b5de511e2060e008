import numpy as np
import pytest
from support.closed_loop import CARTPOLE_LIMITS, Rig

from arslo_ros import Arslo, SettingsError


@pytest.fixture
def learned():
    rig = Rig.named("cartpole")
    rig.start(**CARTPOLE_LIMITS)
    rig.run(3000, until="learning")
    rig.run(1500)
    return rig


def plays_k0_without_noise(rig, steps=20):
    x, u = rig.run(steps)
    return np.allclose(u, x @ rig.K0.T)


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


def test_only_a_reset_undoes_a_stop(learned):
    controller = learned.controller
    assert controller.step([2.1, 0, 0, 0]) == [0.0]
    controller.resume()
    assert controller.step([0.1, 0, 0, 0]) == [0.0]
    assert controller.phase == "stopped"
    controller.reset()
    assert (controller.phase, controller.status()["samples"]) == ("warmup", 0)
    learned.run(3000, until="learning")


def test_near_a_limit_k0_takes_over_and_then_a_new_warm_up(learned):
    learned.x = np.array([1.65, 0.0, 0.0, 0.0])
    assert plays_k0_without_noise(learned)
    assert learned.controller.phase == "fallback"
    learned.run(1000, until="warmup")
    assert learned.controller.status()["samples"] == 0
    learned.run(3000, until="learning")


def test_after_an_interruption_k0_comes_first_and_nothing_is_lost(learned):
    gain = learned.controller.gain
    learned.controller.interrupt("the state is stale")
    learned.x = np.array([1.65, 0.0, 0.0, 0.0])
    assert plays_k0_without_noise(learned)
    learned.run(1000, until="learning")
    assert learned.cost(learned.controller.gain) == pytest.approx(learned.cost(gain), rel=0.05)


def test_freeze_keeps_the_gain_and_adds_no_noise(learned):
    controller = learned.controller
    controller.freeze()
    gain, samples = controller.gain, controller.status()["samples"]
    x, u = learned.run(4000)
    assert np.allclose(u, x @ gain.T)
    assert controller.status()["samples"] == samples
    controller.resume()
    learned.run(200)
    assert controller.status()["samples"] > samples


def test_fall_back_holds_k0_until_resumed(learned):
    gain = learned.controller.gain
    learned.controller.fall_back()
    assert plays_k0_without_noise(learned, 300)
    learned.controller.resume()
    assert learned.controller.phase == "learning"
    assert np.array_equal(learned.controller.gain, gain)


def test_a_weaker_motor_is_noticed_and_learned(learned):
    learned.B = 0.7 * learned.B
    learned.run(1500, until="fallback")
    assert "the plant has changed" in learned.of_kind("phase")[-1].reason
    learned.run(5000)
    assert learned.controller.phase == "learning"
    assert learned.cost_ratio() < 1.05


@pytest.mark.parametrize("seed", range(4))
def test_a_change_that_unsettles_k0_ends_in_a_better_gain_or_the_stop(seed):
    rig = Rig.named("cartpole")
    controller = rig.start(seed, **CARTPOLE_LIMITS)
    rig.run(2000)
    rig.B = 0.45 * rig.B
    assert rig.cost(rig.K0) == np.inf
    for _ in range(4000):
        rig.run(1)
        if controller.phase == "stopped":
            return
    assert rig.cost_ratio() < 1.5


def test_a_rougher_disturbance_is_no_change(learned):
    learned.W = 9 * learned.W
    learned.run(5000)
    assert learned.phases() == ["learning"]


def test_commands_keep_to_the_input_and_rate_limits():
    rig = Rig.named("uav")
    rig.W = 0.01 * rig.W
    rig.start(period=0.5, input_limit=[0.6, None], input_rate_limit=1.0)
    u = rig.run(3000)[1]
    assert np.abs(u[:, 0]).max() == 0.6
    assert np.abs(np.diff(u, axis=0)).max() == pytest.approx(0.5)
    assert rig.cost_ratio() < 1.5


def test_the_excitation_is_sized_to_the_limits():
    def run(**limits):
        rig = Rig.named("cartpole")
        rig.start(excitation=6.0, partial_steps=False, **limits)
        return rig, np.abs(rig.run(1500)[0]).max(axis=0)

    limit = np.array([2.0, 0.1, 5.0, 0.8])
    assert (run()[1] > limit).any()
    rig, peak = run(state_limit=limit)
    assert (peak < limit).all()
    assert rig.cost_ratio() < 1.2


def test_an_offset_is_held_off_by_feed_forward():
    rig = Rig.named("uav", offset=np.array([0.25, 1.0, -0.125, -0.5]))
    controller = rig.start()
    x, u = (values[2000:] for values in rig.run(6000))
    assert x.mean(axis=0) == pytest.approx(0, abs=0.2)
    assert u.mean(axis=0) == pytest.approx([-2.0, 1.0], abs=0.1)
    assert controller.cost(np.zeros(4), [-2.0, 1.0]) < 0.05


def test_a_new_setpoint_beyond_the_limit_is_reached_inside_it(learned):
    learned.controller.setpoint = [3.0, 0, 0, 0]
    x = learned.run(1500)[0]
    assert x[-500:, 0].mean() == pytest.approx(3.0, abs=0.1)
    assert learned.phases() == ["learning"]
    with pytest.raises(SettingsError, match="setpoint"):
        learned.controller.setpoint = [1.0, np.nan, 0, 0]


def test_an_angle_wraps_without_a_jump():
    controller = Arslo(-1.0, 1, 1, angles=[0], setpoint=np.pi, state_limit=0.5, excitation=0)
    assert controller.step([np.pi - 0.1]) == pytest.approx([0.1])
    assert controller.step([-np.pi + 0.1]) == pytest.approx([-0.1])
    controller = Arslo(-1.0, 1, 1, angles=[0], setpoint=3.0, excitation=0)
    controller.setpoint = -3.0
    assert controller.step([3.0]) == pytest.approx([2 * np.pi - 6])


def test_learns_across_the_wrap():
    rig = Rig.named("chained_integrator")
    rig.W = 0.01 * rig.W
    controller = rig.start(angles=[0], setpoint=[np.pi, 0], excitation=0.1)
    for _ in range(2000):
        measured = [(rig.x[0] + 2 * np.pi) % (2 * np.pi) - np.pi, rig.x[1]]
        rig.advance(controller.step(measured))
    assert rig.cost_ratio() < 1.02


def test_friction_does_not_start_warm_up_over_and_over():
    alarms = []
    for seed in range(4):
        rig = Rig.named("cartpole")
        controller = rig.start(seed, **CARTPOLE_LIMITS)
        for _ in range(6000):
            rig.advance(controller.step(rig.x) - 0.2 * np.sign(rig.x[2]))
        assert controller.phase == "learning"
        alarms.append(rig.phases().count("fallback"))
    assert 1 <= max(alarms) <= 3
