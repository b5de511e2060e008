import numpy as np
import pytest
from support.closed_loop import CART_LIMITS, Rig
from support.machines.slide import LAP, Slide, lap

from arslo_ros import Arslo, SettingsError


def trace(rig, setpoints):
    """Return the reference after each step, and whether the status called it an approach."""
    references, approaching = [], []
    for setpoint in setpoints:
        if setpoint is not None:
            rig.controller.setpoint = setpoint
        rig.run(1)
        references.append(rig.controller.reference)
        approaching.append(rig.controller.status()["approaching"])
    return np.array(references), np.array(approaching)


@pytest.mark.parametrize("size", [0.02, 0.4])
def test_a_stream_is_followed_with_no_slew(following, size):
    setpoints = lap(2, size)
    references, approaching = trace(following, setpoints)
    # A brisk start cannot be told from a jump until a second setpoint has come.
    assert references[5:] == pytest.approx(setpoints[5:], abs=1e-12)
    assert not approaching[5:].any()


def test_a_stream_slower_than_the_controller_is_not_left_behind(following):
    setpoints = lap(2)
    references, _ = trace(following, [r if t % 5 == 0 else None for t, r in enumerate(setpoints)])
    assert np.abs(references - setpoints)[:, 0].max() < 2 * np.abs(np.diff(setpoints[::5, 0])).max()


@pytest.mark.slow
@pytest.mark.parametrize("repeated", [False, True], ids=["set once", "set at each step"])
def test_a_jump_beyond_the_limit_is_approached_smoothly_and_the_status_says_so(learned, repeated):
    goal, limit = [3.0, 0.0], CART_LIMITS["state_limit"][0]
    references, approaching = trace(learned, [goal] + 999 * [goal if repeated else None])
    speeds = np.diff(references[:, 0], prepend=0.0)
    assert 0 <= speeds.min() <= speeds.max() < 0.02 * limit
    assert np.abs(np.diff(speeds, prepend=0.0)).max() < speeds.max() / 2
    assert np.array_equal(approaching, (references != goal).any(axis=1))
    assert approaching[0] and not approaching[-1]
    assert learned.run(500)[0][:, 0].mean() == pytest.approx(3.0, abs=0.05)
    assert learned.phases() == ["learning"]


def test_without_limits_a_jump_is_taken_at_once():
    rig = Rig.cart()
    rig.start()
    references, approaching = trace(rig, [[3.0, 0.0]])
    assert (references.tolist(), approaching.any()) == ([[3.0, 0.0]], False)


@pytest.mark.parametrize("stream", [False, True], ids=["jump", "stream"])
def test_the_reference_waits_for_a_jammed_machine(stream):
    controller = Arslo(-1.0, 1, 1, state_limit=1.0, excitation=0)
    for step in range(500):
        controller.setpoint = 0.02 * step if stream else 10.0
        controller.step([0.0])
    assert 0.3 < controller.reference[0] < 1
    assert controller.status()["approaching"]
    assert controller.phase != "stopped"


@pytest.mark.parametrize("bad", [[1.0, np.nan], np.array([np.inf, 0.0]), [1.0, 2.0, 3.0], "x"])
def test_a_bad_setpoint_is_refused_and_the_last_stays(bad):
    controller = Rig.cart().start(setpoint=[0.5, 0.0])
    with pytest.raises(SettingsError, match="setpoint"):
        controller.setpoint = bad
    assert controller.setpoint.tolist() == [0.5, 0.0]


def test_a_caller_may_reuse_its_array():
    controller, setpoint = Rig.cart().start(), np.array([0.5, 0.0])
    controller.setpoint = setpoint
    setpoint[0] = 9.0
    controller.step([0.0, 0.0])
    assert controller.reference.tolist() == [0.5, 0.0]


def test_learning_goes_on_during_motion(following):
    assert following.phases() == ["learning"]
    on_k0 = Slide(load=following.load)
    on_k0.start().freeze()
    before = on_k0.follow(lap(2))[0][LAP:, 0].std()
    assert following.follow(lap())[0][:, 0].std() < before / 50


def test_an_angle_wraps_without_a_jump():
    controller = Arslo(-1.0, 1, 1, angles=[0], setpoint=np.pi, state_limit=0.5, excitation=0)
    controller.step([np.pi])
    assert controller.step([np.pi - 0.1]) == pytest.approx([0.1])
    assert controller.step([-np.pi + 0.1]) == pytest.approx([-0.1])
    controller = Arslo(-1.0, 1, 1, angles=[0], setpoint=3.0, excitation=0)
    controller.setpoint = -3.0
    assert controller.step([3.0]) == pytest.approx([2 * np.pi - 6])


@pytest.mark.slow
def test_learns_across_the_wrap():
    rig = Rig.named("chained_integrator")
    rig.W = 0.01 * rig.W
    controller = rig.start(angles=[0], setpoint=[np.pi, 0], excitation=0.1)
    for _ in range(2000):
        measured = [(rig.x[0] + 2 * np.pi) % (2 * np.pi) - np.pi, rig.x[1]]
        rig.advance(controller.step(measured))
    assert rig.cost_ratio() < 1.02


def test_a_reference_that_waits_for_the_machine_may_still_come_nearer():
    controller = Arslo(-1.0, 1, 1, state_limit=1.0, excitation=0, screening=False)
    controller.step([0.0])
    for step in range(1, 40):
        controller.setpoint = -0.004 * step
        controller.step([-0.9])
    assert controller.reference == pytest.approx(controller.setpoint)
