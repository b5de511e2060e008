import pytest

from arslo_ros.launching.not_learned import why_nothing_was_learned
from arslo_ros.launching.sim_programs import plan_run
from arslo_ros.learning.events import Event


def event(step, kind, reason="a reason", **details):
    return Event(step=step, kind=kind, reason=reason, details=details)


TRIED = [event(100, "accepted"), event(110, "rolled_back", "it shook")]


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ([], "before the first update. To learn, give more --steps"),
        (
            [event(9, "refused"), event(50, "refused", "no model")],
            "refused, the last because no model",
        ),
        (TRIED, "failed its trial, the last because it shook"),
        ([*TRIED, event(112, "phase", phase="stopped")], "A law on trial had upset the plant"),
        ([event(5, "phase", "too far", phase="stopped")], "stopped at step 5: too far. K0 must"),
        (
            [event(100, "phase", phase="fallback"), event(700, "phase", phase="warmup")],
            "60% of the run was spent in fallback, first at step 100",
        ),
    ],
)
def test_a_run_that_learned_nothing_has_a_cause_and_a_cure(events, words):
    assert words in why_nothing_was_learned(plan_run("cartpole"), events, 0, 1000)


def test_a_gain_that_outlived_its_trial_needs_no_excuse():
    events = [*TRIED, event(300, "accepted")]
    assert why_nothing_was_learned(plan_run("cartpole"), events, 2, 1000) is None
