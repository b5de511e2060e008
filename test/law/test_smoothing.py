"""The smoother's promises, on limits and commands that are drawn at random."""

import numpy as np
import pytest

from arslo_ros.law.smoothing import Smoother, Smoothness

periods = pytest.mark.parametrize("period", [0.001, 0.004, 0.02])


def drawn(rng, m, period, width=None):
    """Return limits, of which a quarter are missing, and the same as differences in a step."""
    rate = 10 ** rng.uniform(-0.5, 0.7, m)
    acceleration = rate * 10 ** rng.uniform(0, 1.7, m)
    jerk = acceleration * 10 ** rng.uniform(0.3, 2.7, m)
    given = [np.where(rng.random(m) < 0.25, np.inf, x) for x in (rate, acceleration, jerk)]
    width = 10 ** rng.uniform(-1, 0.6, m) if width is None else np.full(m, width)
    differences = [limit * period**order for order, limit in enumerate(given, 1)]
    return Smoothness.of(period, given, -width, width), differences


def rough(rng, limits, period, count):
    """Return jumps, waves and noisy jumps, which all leave the range at times."""
    m, steps = len(limits.first), np.arange(count)[:, None]
    jumps = rng.uniform(-1.5, 1.5, (count, m))[steps // rng.integers(1, 300, m), np.arange(m)]
    waves = rng.uniform(0.5, 2, m) * np.sin(steps * period * 10 ** rng.uniform(0, 1.7, m))
    noisy = 0.8 * jumps + 0.01 * rng.standard_normal((count, m))
    return limits.highest * np.choose(np.arange(m) % 3, [jumps, waves, noisy])


def followed(limits, wanted):
    smoother = Smoother(np.zeros(wanted.shape[1]))
    return smoother, np.array([smoother.follow(limits, row) for row in wanted])


def assert_kept(commands, limits, differences):
    commands = np.vstack([np.zeros((3, commands.shape[1])), commands])
    assert (np.abs(commands) <= limits.highest + 1e-12).all()
    for order, limit in enumerate(differences, 1):
        assert (np.abs(np.diff(commands, order, axis=0)) <= limit).all(), f"difference {order}"


@periods
def test_no_limit_is_exceeded_and_every_halt_ends(period):
    rng = np.random.default_rng(round(1 / period))
    limits, differences = drawn(rng, 60, period)
    smoother, commands = followed(limits, rough(rng, limits, period, 800))
    for goal in (np.full(60, np.nan), np.zeros(60)):
        way = np.array(list(smoother.way_to(limits, goal)))
        assert len(way) * period < 10
        assert_kept(np.vstack([commands, way, way[-1], way[-1]]), limits, differences)
        assert np.isnan(goal[0]) or not way[-1].any()


@periods
def test_a_command_that_is_smooth_until_it_meets_a_limit_exceeds_none(period):
    """One command at a time, since the quick test lets all of them pass or none."""
    rng = np.random.default_rng(round(1 / period))
    for _ in range(12):
        limits, differences = drawn(rng, 1, period)
        steps = np.arange(250.0)[:, None]
        wanted = rng.choice([-2, 2]) * limits.highest * (steps / 200) ** rng.uniform(2, 5)
        assert_kept(followed(limits, wanted)[1], limits, differences)


@periods
def test_a_command_within_the_limits_passes_unchanged(period):
    rng = np.random.default_rng(round(1 / period))
    limits, differences = drawn(rng, 20, period, width=np.inf)
    shape = np.sin(np.arange(-3, 600).clip(0)[:, None] * period * rng.uniform(1, 20, 20)) ** 4
    room = [d / np.abs(np.diff(shape, k, axis=0)).max(axis=0) for k, d in enumerate(differences, 1)]
    wanted = shape * np.minimum(0.99 * np.min(room, axis=0), 3)
    assert (followed(limits, wanted)[1] == wanted).all()


def fast_arm():
    return Smoothness.of(
        0.001, [np.full(2, x) for x in (2.0, 10.0, 5000.0)], *np.full((2, 2), 3.0) * [[-1], [1]]
    )


def test_a_jump_is_reached_without_overshoot_and_then_passes_unchanged():
    wanted = np.tile([0.03, -0.5], (700, 1))
    commands = followed(fast_arm(), wanted)[1]
    assert (np.abs(commands) <= np.abs(wanted)).all()
    assert (commands[-50:] == wanted[-50:]).all()


def test_noise_beyond_the_limits_does_not_pull_the_command_off_its_path():
    path = 0.5 * np.sin(0.0015 * np.arange(1500)[:, None]) ** 4
    noise = np.array([1e-5, 1e-4])
    wanted = path + noise * np.random.default_rng(0).standard_normal((1500, 2))
    assert (np.abs(followed(fast_arm(), wanted)[1] - path) < 6 * noise).all()


def test_a_halt_goes_on_from_the_commands_on_the_wire_unless_they_jumped():
    limits, anywhere = fast_arm(), np.full(2, np.nan)
    moving = 0.001 * np.arange(4.0)[:, None] * [1, -1]
    way = np.array(list(Smoother.after(limits, moving).way_to(limits, anywhere)))
    assert way[-1] - moving[-1] == pytest.approx([0.05, -0.05], abs=0.001)  # v² / 2a
    jumped = np.array([[0.0, 0], [0, 0], [0, 0], [1, 0]])
    assert np.array(list(Smoother.after(limits, jumped).way_to(limits, anywhere))).tolist() == [
        [1, 0]
    ]
