import numpy as np
import pytest

from arslo_ros import Arslo
from arslo_ros.learning.clock import Clock
from arslo_ros.learning.governor import RULES, Governor


def levels(own, by_noise, steps=20_000):
    """Return the level and the peak of each look at a swing, in shares of the limit."""
    governor, found = Governor(np.ones(1), Clock(0.01)), []
    for start in range(0, steps, 64):
        size = own + by_noise * governor.level
        governor.take(size * np.sin(np.arange(start, start + 64) / 5)[:, None])
        found.append((governor.level, size))
    return np.transpose(found)


def test_a_quiet_machine_gets_all_of_the_noise():
    assert levels(own=0.02, by_noise=0.05)[0, -1] == 1


def test_a_machine_that_the_noise_would_throw_gets_little():
    level, peak = levels(own=0.02, by_noise=2.0)
    assert level.max() < 0.25 and peak.max() < 0.5


def test_a_machine_that_hunts_by_itself_gets_a_share_of_the_room_that_is_left():
    level, peak = levels(own=0.5, by_noise=0.5)
    assert level[-100:].mean() > 1.5 * RULES.first
    assert peak.max() < 0.75


@pytest.mark.slow
def test_a_noise_that_the_gusts_drown_is_raised_until_the_machine_feels_it():
    # A slow tank, whose gusts alone take it to a third of its limit and back.
    def warmup_steps(seed):
        controller = Arslo([[-0.1]], 1, 0.01, excitation=1.0, state_limit=10.0, seed=seed)
        rng, x = np.random.default_rng(seed), np.zeros(1)
        while controller.phase == "warmup" and controller.steps < 4000:
            x = 0.8 * x + 0.25 * controller.step(x) + 0.75 * rng.standard_normal(1)
        return controller.steps

    assert warmup_steps(seed=1) < 3000
