"""The safe command of a position or velocity arm, through the controller that uses it."""

import numpy as np
import pytest

from arslo_ros import Arslo

PERIOD, START = 0.01, np.array([1.0, -0.5])
LIMITS = {"input_rate_limit": 3.0, "input_acceleration_limit": 20.0, "input_jerk_limit": 500.0}
both_interfaces = pytest.mark.parametrize("interface", ["position", "velocity"])


def controller_of(interface, **settings):
    K0 = -4.0 * (interface == "velocity") * np.eye(2, 4)
    usual = {"period": PERIOD, "state_limit": [0.3, 0.3, 9, 9], "excitation": 1e-5}
    usual |= {"setpoint": [*START, 0, 0], "screening": False}
    return Arslo(K0, 1, 1, interface=interface, **usual | settings)


def move(controller, steps, size, blocked=(False, False)):
    """Follow a wave exactly, but for the blocked joints. Return the commands and the last state."""
    commands = []
    for t in PERIOD * np.arange(steps):
        q, v, a = size * (1 - np.cos(2 * t)), 2 * size * np.sin(2 * t), 4 * size * np.cos(2 * t)
        controller.follow(np.r_[START + q, v], np.r_[v, a])
        x = np.r_[np.where(blocked, START, START + q), np.where(blocked, 0, v)]
        commands.append(controller.step(x))
    return commands, x


@both_interfaces
@pytest.mark.parametrize("seed", range(4))
def test_a_halt_keeps_the_limits_and_steps_give_the_same_commands(interface, seed):
    rng = np.random.default_rng(seed)
    controller = controller_of(interface, **LIMITS)
    before, x = move(controller, rng.integers(20, 120), rng.uniform(-0.6, 0.6, 2))
    way, safe = controller.halting_commands(), controller.safe_command
    assert 1 < len(way) < 150
    commands = np.vstack([*before, *way, safe, safe, safe])
    for order, limit in enumerate(LIMITS.values(), 1):
        assert np.abs(np.diff(commands, order, axis=0)).max() <= limit * PERIOD**order
    assert np.abs(safe - x[:2]).max() < 0.2 if interface == "position" else not safe.any()
    controller.stop()
    assert np.array_equal([controller.step(x) for _ in range(len(way) + 2)], [*way, safe, safe])


@both_interfaces
def test_with_no_limits_the_safe_command_comes_at_once(interface):
    controller = controller_of(interface)
    before, _ = move(controller, 50, np.full(2, 0.3))
    (safe,) = controller.halting_commands()
    assert (safe == (before[-1] if interface == "position" else 0)).all()


@pytest.mark.parametrize("limits", [{}, LIMITS])
def test_a_position_is_unknown_until_a_state_comes_and_is_then_the_arms(limits):
    controller = controller_of("position", input_limit=2.0, **limits)
    assert np.isnan(controller.halting_commands()).all()
    controller.stop()
    assert controller.step([2.5, 0.7, 0, 0]).tolist() == [2.5, 0.7]  # even outside its range
    assert controller.step([2.49, 0.69, 0, 0]).tolist() == [2.5, 0.7]  # it does not sink


@pytest.mark.parametrize("limits", [{}, LIMITS])
def test_the_command_of_a_blocked_joint_goes_back_to_it(limits):
    controller = controller_of("position", **limits)
    commands, _ = move(controller, 250, np.array([0.5, 0.1]), blocked=(True, False))
    assert max(command[0] for command in commands) > START[0] + 0.2
    controller.stop()
    assert controller.safe_command[0] == pytest.approx(START[0], abs=0.02)


def test_a_velocity_that_has_rested_off_zero_still_goes_to_zero():
    controller = controller_of("velocity", **LIMITS)
    _, x = move(controller, 5, np.zeros(2))
    controller.rest_on([0.5, -0.5])
    controller.stop()
    assert not [controller.step(x) for _ in range(100)][-1].any()


def test_with_the_drives_off_a_position_follows_an_arm_that_has_no_state_limit():
    controller = controller_of("position", state_limit=None)
    move(controller, 5, np.zeros(2))
    controller.enabled = False
    assert controller.step([0.2, 0.4, 0, 0]) == pytest.approx([0.2, 0.4])
