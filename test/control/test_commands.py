import numpy as np
import pytest
from support.closed_loop import Rig
from support.machines.slide import LAP, Slide, lap


@pytest.mark.slow
def test_commands_keep_to_the_input_and_rate_limits():
    rig = Rig.named("uav")
    rig.W = 0.01 * rig.W
    rig.start(period=0.5, input_limit=[0.5, None], input_rate_limit=1.0)
    u = rig.run(3000)[1]
    assert np.abs(u[:, 0]).max() == 0.5
    assert np.abs(np.diff(u, axis=0)).max() == pytest.approx(0.5)
    # The best gains swing at the rate limit now and then, and are given up for it.
    assert rig.cost(rig.controller.gain) < rig.cost(rig.K0) / 2


@pytest.mark.slow
def test_a_command_with_a_one_sided_range_is_learned_within_it():
    rig = Rig.cart(offset=np.array([0.0, -0.2]))  # a thrust of 2 holds it
    controller = rig.start(
        input_min=1.4, input_max=2.5, trim=1.8, state_limit=[2.0, 5.0], screening=False
    )
    x, u = rig.run(2000)
    assert 1.4 <= u.min() < u.max() <= 2.5
    assert x[-500:].mean(axis=0) == pytest.approx(0, abs=0.02)
    assert rig.cost_ratio() < 1.1
    assert [controller.step([side, 0.0]) for side in (0.5, -0.5)] == [[1.4], [2.5]]
    controller.stop()
    assert controller.step(rig.x) == [1.4]


@pytest.mark.slow
def test_an_offset_is_held_off_by_feed_forward():
    rig = Rig.named("uav", offset=np.array([0.25, 1.0, -0.125, -0.5]))
    controller = rig.start()
    x, u = (values[2000:] for values in rig.run(6000))
    assert x.mean(axis=0) == pytest.approx(0, abs=0.2)
    assert u.mean(axis=0) == pytest.approx([-2.0, 1.0], abs=0.1)
    assert controller.cost(np.zeros(4), [-2.0, 1.0]) < 0.05


@pytest.mark.slow
def test_the_feed_forward_follows_far_better_than_the_gain_alone(following):
    following.controller.freeze()
    alone = Slide(K0=following.controller.gain)
    alone.start().freeze()
    errors = [slide.follow(lap(2))[0][LAP:, 0].std() for slide in (following, alone)]
    assert errors[0] < errors[1] / 2


def test_a_load_leaves_no_steady_error_in_motion_or_at_rest(following):
    assert following.follow(lap(2))[0][:, 0].mean() == pytest.approx(0, abs=1e-4)
    following.controller.setpoint = [0.1, 0.0]
    assert following.run(1500)[0][-500:, 0].mean() == pytest.approx(0.1, abs=1e-4)


@pytest.mark.slow
def test_a_new_load_is_taken_up_even_when_frozen(slide):
    slide.controller.freeze()
    slide.load -= 10.0
    position = np.abs(slide.run(2000)[0][:, 0])
    assert position[-200:].mean() < position[:100].max() / 10


@pytest.mark.slow
def test_a_command_at_its_end_winds_nothing_up(unscreened):
    unscreened.controller.freeze()
    for _ in range(2000):
        assert unscreened.controller.step([1.5, 3.0]) == [-20.0]
    unscreened.x = np.zeros(2)
    assert np.abs(unscreened.run(200)[0][:, 0]).max() < 0.2
