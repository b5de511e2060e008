import numpy as np
import pytest
from support.closed_loop import CARTPOLE_LIMITS, Rig
from support.machines.slide import lap


@pytest.mark.slow
def test_a_new_plant_starts_a_new_model_beside_the_running_gain(learned):
    controller = learned.controller
    gain, samples = controller.gain, controller.status()["samples"]
    learned.A = learned.A + np.array([[0.0, 0.0], [0.45, 0.0]])
    stale = learned.cost_ratio()
    learned.run(1500, until="changed")
    assert np.array_equal(controller.gain, gain)
    assert controller.status()["samples"] < samples / 10
    learned.run(2500)
    assert learned.phases() == ["learning"]
    assert learned.cost_ratio() - 1 < (stale - 1) / 2


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_change_that_unsettles_k0_is_ridden_out_or_ends_in_the_stop(seed):
    rig = Rig.named("cartpole")
    controller = rig.start(seed, **CARTPOLE_LIMITS)
    rig.run(2000)
    rig.B = 0.45 * rig.B
    assert rig.cost(rig.K0) == np.inf
    x, u = rig.run(4000)
    past = (np.abs(x) > CARTPOLE_LIMITS["state_limit"]).any(axis=1)
    if past.any():
        assert not u[past.argmax() :].any()
    else:
        assert controller.phase == "learning"
        assert rig.cost_ratio() < 1.5


@pytest.mark.slow
def test_a_rougher_disturbance_is_no_change(learned):
    learned.W = 9 * learned.W
    learned.run(5000)
    assert not learned.of_kind("changed")
    assert learned.phases() == ["learning"]
    assert learned.cost_ratio() < 1.05


@pytest.mark.slow
def test_a_payload_in_motion_is_learned_without_going_back_to_k0(following):
    following.mass *= 2
    following.load *= 2
    errors = np.abs(following.follow(lap(25))[0][:, 0])
    assert errors.max() < 0.02  # K0 alone lags by over 0.1
    assert errors[-400:].mean() < errors[:400].mean() / 3
    assert following.phases() == ["learning"]


@pytest.mark.slow
def test_friction_does_not_start_a_new_model_over_and_over():
    rig = Rig.named("cartpole")
    controller = rig.start(**CARTPOLE_LIMITS)
    for _ in range(6000):
        rig.advance(controller.step(rig.x) - 0.2 * np.sign(rig.x[2]))
    assert rig.phases() == ["learning"]
    assert len(rig.of_kind("changed")) <= 3


@pytest.mark.slow
@pytest.mark.parametrize(("deviations", "changed"), [(0.7, False), (1.5, False), (3, True)])
def test_a_plant_gone_quiet_has_changed_only_if_it_errs_far_more_elsewhere(
    learned, deviations, changed
):
    learned.controller.freeze()
    learned.W, learned.offset = 0 * learned.W, deviations * np.sqrt([0.0, learned.W[1, 1]])
    learned.run(200)
    learned.controller.resume()
    learned.run(1500)
    assert bool(learned.of_kind("changed")) == changed


@pytest.mark.slow
def test_the_noise_for_a_new_model_swells_slowly():
    rig = Rig.named("cartpole")
    controller = rig.start(**CARTPOLE_LIMITS)
    rig.run(2000)
    rig.B = 0.55 * rig.B
    rig.run(2000, until="changed")
    x, u = rig.run(30)
    noise = u - x @ controller.gain.T
    assert len(rig.of_kind("changed")) == 1
    assert noise.std() < controller.settings.excitation[0] / 3
