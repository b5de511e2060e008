"""The learner beside a law that runs elsewhere, with the delay of a link between the two."""

from collections import deque

import numpy as np
import pytest
from support.closed_loop import CART_LIMITS, Rig

from arslo_ros import LawError
from arslo_ros.control.remote.arslo import RemoteArslo
from arslo_ros.law.deployed.content import program_of
from arslo_ros.law.deployed.file import read_law
from arslo_ros.law.deployed.runner import Runner
from arslo_ros.law.reference import at_rest

DELAY = 3  # steps, each way
STILL = np.zeros(2)


class Linked:
    def __init__(self, path):
        self.cart, self.path, self.events = Rig.cart(), path, []
        self.cart.start()
        self.learner = self.new_learner()
        self.runner = Runner(program_of(self.exported()), STILL, np.zeros(1))
        self._samples, self._answers = deque(), deque([(None, None)] * DELAY)

    def new_learner(self, **changes):
        cart, options = self.cart, CART_LIMITS | changes
        return RemoteArslo(cart.K0, cart.Q, cart.R, on_event=self.events.append, **options)

    def exported(self):
        self.learner.export(self.path)
        return read_law(self.path)

    def run(self, steps, until=None):
        for _ in range(steps):
            order, noise = self._answers.popleft()
            if order:
                self.runner.take(order)
            command = self.runner.step(self.cart.x, at_rest(STILL), noise)
            self._samples.append((self.cart.x, command))
            self.cart.advance(command)
            noise = None
            if len(self._samples) > DELAY:
                self.learner.follow(STILL, STILL)
                noise = self.learner.accompany(*self._samples.popleft())
            self._answers.append((self.learner.order, noise))
            if until and until():
                return
        assert until is None

    def in_trial(self):
        return self.learner.status()["on_trial"]

    @property
    def gain(self):
        return self.runner.law.policy.K


@pytest.fixture
def linked(tmp_path):
    return Linked(tmp_path / "law.json")


def test_it_learns_the_optimal_gain_and_the_law_applies_it(linked):
    linked.run(3000)
    cart = linked.cart
    assert cart.cost(linked.gain) < 1.05 * cart.cost(cart.optimal_gain()) < cart.cost(cart.K0) / 1.3


def test_a_trial_is_provisional_and_ends_when_the_law_does_not_apply_it(linked):
    linked.run(3000, until=linked.in_trial)
    trial, validated = linked.learner.order.stages
    assert linked.learner.order.is_provisional and (trial.threshold < validated.threshold).all()
    assert np.array_equal(validated.policy.K, linked.cart.K0)
    linked.learner.withdraw("the law has gone back")
    assert not linked.in_trial() and not linked.learner.order.is_provisional
    assert "cut short: the law has gone back" in linked.events[-1].reason


def test_a_slowed_reference_ends_the_noise_and_the_learning(linked):
    linked.run(100)
    linked.learner.slowed = True
    samples = linked.learner.status()["samples"]
    linked.run(100)
    assert linked.learner.status()["samples"] == samples
    assert linked.learner.accompany(STILL, np.zeros(1)) is None


def test_a_machine_that_moved_on_while_samples_were_lost_is_not_stopped(linked):
    linked.run(100)
    learner, far = linked.learner, np.array([3.0, 0.0])  # further than its state_limit
    learner.skip()
    for _ in range(5):
        learner.follow(far, STILL)
        learner.accompany(far, np.zeros(1))
    assert learner.phase == "warmup" and not learner.order.stops


def test_an_operators_orders_reach_the_law(linked):
    linked.run(2000)
    linked.learner.fall_back()
    linked.run(2 * DELAY)
    assert np.array_equal(linked.gain, linked.cart.K0) and len(linked.learner.order.stages) == 1
    linked.learner.stop()
    linked.run(2 * DELAY)
    assert linked.runner.stop.cause == "order"


def test_a_new_learner_goes_on_from_the_law_that_runs_if_that_is_its_machines(linked):
    linked.run(2000)
    linked.learner.freeze()
    running, gain = linked.exported(), linked.learner.gain
    with pytest.raises(LawError, match="another input_min"):
        linked.new_learner(input_limit=10.0).meet(running)
    linked.learner = linked.new_learner()
    linked.learner.meet(running)
    linked.run(50)
    assert np.array_equal(linked.gain, gain) and not np.array_equal(gain, linked.cart.K0)
