"""The law against its definition, written out with lists."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from arslo_ros.law.data import Law
from arslo_ros.law.feed_forward import LinearFeedForward
from arslo_ros.law.halt import safe_command
from arslo_ros.law.memory import Memory
from arslo_ros.law.policy import Integral, Policy, feedback_only
from arslo_ros.law.reference import Reference, at_rest
from arslo_ros.law.step import restart, step, take_over

PERIOD, TRIM, LIMIT = 0.01, 0.3, 3.0


def law_of(policy, n, change=None, **fields):
    ones = np.ones(len(policy.K))
    limits = -LIMIT * ones, LIMIT * ones, change and change * ones
    return Law(PERIOD, policy, TRIM * ones, *limits, np.full(n, np.inf), np.eye(n), **fields)


def started(law, n, history=0):
    m = len(law.trim)
    memory = Memory(n, m, history, np.zeros(m))
    restart(law, memory, np.zeros(n), at_rest(np.zeros(n)))
    return memory


@given(st.integers(0, 10_000), st.sampled_from([None, 1.5]))
def test_it_gives_the_commands_of_its_definition(seed, change):
    rng = np.random.default_rng(seed)
    n, m, history = *rng.integers(1, 4, 2), rng.integers(4)
    K, (holding, bias) = (
        0.2 * rng.normal(size=(m, n + history * (n + m))),
        rng.normal(size=(2, m, 1 + 4 * n)),
    )
    high = rng.random(1 + 4 * n)
    law = law_of(Policy(K, LinearFeedForward(holding, bias, -high, high)), n, change)
    memory, past, last = started(law, n, history), [0.0] * (K.shape[1] - n), np.zeros(m)
    for x, r, rate, noise in rng.standard_normal((150, 4, max(n, m))):
        x, r, rate, noise = x[:n], r[:n], rate[:n], noise[:m]
        phi = np.clip([1, *r, *r, *PERIOD * rate, *np.sign(rate)], -high, high)
        wanted = TRIM + (holding + bias) @ phi + K @ [*x - r, *past] + noise
        last = np.clip(wanted, last - change, last + change) if change else wanted
        last = np.clip(last, -LIMIT, LIMIT)
        assert step(law, memory, x, Reference(r, rate), noise) == pytest.approx(last, abs=1e-12)
        past = [*last - TRIM - holding @ phi, *x - r, *past][: len(past)]


def test_a_new_law_fades_in_on_a_straight_line():
    old, new = (feedback_only(np.array([[gain]]), 1) for gain in (-1.0, -2.0))
    memory = started(law_of(old, 1), 1)
    law = law_of(new, 1, leaving=old, fade=4)
    take_over(law, memory, np.zeros(1))
    commands = [step(law, memory, np.ones(1), memory.reference).item() for _ in range(5)]
    assert commands == pytest.approx(TRIM - np.array([1.25, 1.5, 1.75, 2, 2]))


class Pendulum:
    """A feed-forward that is not linear in anything."""

    def commands(self, reference, period):
        torque = np.sin(reference.state[:1]) + 0.5 * reference.rate[1:]
        return torque, torque


def test_any_feed_forward_can_be_its_term():
    law = law_of(Policy(np.zeros((1, 2)), Pendulum()), 2)
    reference = Reference(np.array([1.0, 0.2]), np.array([0.2, 3.0]))
    command = step(law, memory := started(law, 2), np.zeros(2), reference)
    assert command == pytest.approx([TRIM + np.sin(1.0) + 1.5])
    assert safe_command(law, memory) == pytest.approx([TRIM + np.sin(1.0)])


@pytest.mark.parametrize(("integrates", "left"), [(True, 0.0), (False, 0.4)])
def test_the_integral_removes_a_load_unless_it_is_paused(integrates, left):
    policy = replace(feedback_only(-np.eye(1), 1), integral=Integral(np.eye(1), 2 * np.eye(1), 128))
    law = law_of(policy, 1, integrates=integrates)
    memory, x = started(law, 1), np.zeros(1)
    for _ in range(4000):
        x = 0.5 * x + 0.5 * (step(law, memory, x, memory.reference) + 0.5)
    assert x == pytest.approx([left], abs=1e-3)
