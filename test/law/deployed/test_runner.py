import numpy as np
import pytest

from arslo_ros.law.data import Law
from arslo_ros.law.deployed.program import Order, Program, Stage
from arslo_ros.law.deployed.runner import Runner
from arslo_ros.law.policy import feedback_only
from arslo_ros.law.reference import at_rest

ONE, SAFE = np.ones(1), 0.125
TRIAL, VALIDATED, K0 = (
    Stage(feedback_only(-gain * np.eye(1), 1), threshold * ONE)
    for gain, threshold in ((3, 0.4), (2, 0.9), (1, 0.9))
)


@pytest.fixture
def runner():
    law = Law(0.01, VALIDATED.policy, 0 * ONE, -9 * ONE, 9 * ONE, None, ONE, np.eye(1), SAFE * ONE)
    program = Program(law, (VALIDATED, K0), [], [], 0 * ONE, [], ONE, -5 * ONE, 5 * ONE)
    return Runner(program, 0 * ONE, 0 * ONE)


def command(runner, error, reference=0.0, noise=0.0):
    return runner.step((reference + error) * ONE, at_rest(reference * ONE), noise * ONE).item()


def test_each_stage_gives_way_at_its_threshold_and_the_noise_ends_with_the_first(runner):
    runner.take(Order((TRIAL, VALIDATED, K0), is_provisional=True))
    errors = [0.25, 0.5, 0.25, 0.9375, 0.25]
    commands = [command(runner, error, noise=1.0) for error in errors]
    assert commands == [1 - 0.75, -1.0, -0.5, -0.9375, -0.25]


@pytest.mark.parametrize(("is_provisional", "gain"), [(True, 2), (False, 3)])
def test_with_no_learner_only_a_validated_policy_stays(runner, is_provisional, gain):
    runner.take(Order((TRIAL, VALIDATED), is_provisional=is_provisional, integrates=False))
    runner.go_alone()
    assert command(runner, 0.25) == -0.25 * gain and runner.law.integrates


@pytest.mark.parametrize(
    ("error", "reference", "cause"), [(1.5, 0, "limit"), (np.nan, 0, "limit"), (0.5, 4.75, "bound")]
)
def test_a_stop_outlasts_its_cause_and_any_order(runner, error, reference, cause):
    assert command(runner, error, reference) == SAFE and runner.stop.cause == cause
    runner.take(Order((VALIDATED,)))
    assert command(runner, 0.25) == SAFE
