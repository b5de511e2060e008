"""The comparison with K0, against K0 itself on the same noise, and the words for each outcome."""

import json

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from support.recorded_runs import CONFIG, EVENTS, REFERENCE, SAMPLE, A, B, Session

from arslo_ros.analysis.analyze import analyze
from arslo_ros.analysis.controller.log import read_log
from arslo_ros.analysis.report.course import survey
from arslo_ros.analysis.report.run.improvement import compare
from arslo_ros.analysis.report.run.outcome import judge
from arslo_ros.analysis.report.run.story import Story
from arslo_ros.analysis.request import AnalysisRequest
from arslo_ros.recordings.bag import Bag

SLOW = {"history": 0, "state_limit": 100}  # with a limit, warm-up is long enough to measure


@pytest.fixture
def assess(tmp_path):
    def assess(session, keep=lambda topic, content: True):
        with Bag(session.write(tmp_path / "bag", keep)) as bag:
            log = read_log(bag)
            request = AnalysisRequest.parse(log.settings.model_dump(), "the bag")
            findings = analyze(log.read_samples(request.selection), request, log)
        story = Story(findings, log)
        improvement = compare(findings, survey(findings).deviations, story)
        return improvement, judge(story, improvement), story

    return assess


def true_cost(session, K, stretch):
    """That of u = K x on the true plant, under the noise that the session met."""
    rows = np.array(session.on(SAMPLE))
    x, u = rows[:, 2:4], rows[:, 4:]
    state, costs = x[0], []
    for noise in np.vstack([x[1:] - x[:-1] @ A.T - u[:-1] @ B.T, [0, 0]]):
        command = np.array(K)[:, :2] @ state
        costs.append(state @ state + command @ command)
        state = A @ state + B @ command + noise
    return np.mean(costs[stretch.first : stretch.last + 1])


@pytest.mark.slow
def test_k0_is_estimated_as_it_would_have_run(assess):
    session = Session(**SLOW).run(3000)
    found, outcome, _ = assess(session)
    rows = np.array(session.on(SAMPLE))
    assert (found.final.first, found.final.last) == (2250, 2999)
    assert found.cost == pytest.approx((rows[2250:, 2:] ** 2).sum(axis=1).mean(), rel=0.01)
    truth = true_cost(session, CONFIG["initial_gain"], found.final)
    assert found.estimate == pytest.approx(truth, rel=0.1)
    assert found.warmup.cost > 10 * truth and found.baseline == (found.estimate, "estimate")
    assert outcome.tone == "good" and "lower than under K0" in outcome.headline


@pytest.mark.slow
def test_the_noise_of_warm_up_does_not_pass_for_an_improvement(assess):
    P = solve_discrete_are(A, B, np.eye(2), np.eye(1))
    best = -np.linalg.solve(np.eye(1) + B.T @ P @ B, B.T @ P @ A)
    found, outcome, _ = assess(Session(initial_gain=best.tolist(), **SLOW).run(3000))
    assert found.warmup.cost > 10 * found.cost
    assert found.ratio > 0.95 and outcome.tone != "good" and not outcome.is_worth_keeping


@pytest.mark.slow
def test_a_spell_of_k0_alone_outranks_the_estimate_and_is_no_cost_of_the_gain(assess):
    session = Session(history=0).run(1500)
    session.controller.fall_back()
    found, outcome, _ = assess(session.run(1000))
    rows = np.array(session.on(SAMPLE))
    assert found.baseline[1] == "alone" and found.final.last == 1499
    assert found.baseline[0] == pytest.approx((rows[2000:, 2:] ** 2).sum(axis=1).mean(), rel=0.02)
    assert "was measured with no noise" in outcome.remarks[0]


@pytest.mark.slow
def test_a_calm_warm_up_is_not_compared_with_a_later_motion(assess):
    session = Session(**SLOW).run(1000)
    found, _, _ = assess(session.run(1500, path=lambda step: [3 * np.sin(step / 20), 0]))
    assert not found.warmup.has_task_of(found.final) and found.baseline[1] == "estimate"


@pytest.mark.slow
def test_a_gentle_start_does_not_make_warm_up_another_task(assess):
    session = Session(**SLOW, setpoint=[10, 0])
    found, _, _ = assess(session.run(1500))
    assert session.on(REFERENCE) and found.warmup.has_task_of(found.final)


@pytest.mark.slow
def test_a_recording_that_began_after_warm_up_claims_nothing(assess):
    session = Session(history=0).run(500)
    session.controller.freeze()  # with no noise, nothing shows what another command would do
    session.run(1000)
    found, outcome, _ = assess(session, lambda topic, row: topic != SAMPLE or row[0] >= 500)
    assert (found.warmup, found.estimate, found.ratio) == (None, None, None)
    assert "cannot compare" in outcome.headline and "fall_back" in outcome.remarks[0]


@pytest.mark.slow
def test_a_shadow_is_only_estimated(assess):
    session = Session(shadow=True, history=0).run(2000)
    found, outcome, story = assess(session)
    assert found.cost == pytest.approx(true_cost(session, story.validated[1], found.final), rel=0.1)
    assert outcome.tone == "doubtful" and "has never run the machine" in outcome.headline


@pytest.mark.slow
def test_a_gain_that_is_still_on_trial_is_not_the_proven_one(assess):
    session = Session(history=0).run(1000)
    while session.controller.status()["on_trial"]:
        session.run(1)
    proven = session.controller.gain
    while not session.controller.status()["on_trial"]:
        session.run(1)
    _, _, story = assess(session.run(2))
    assert np.array_equal(story.validated[1], proven)
    assert not np.array_equal(proven, session.controller.gain)


@pytest.mark.slow
def test_after_a_reset_no_gain_is_offered(assess):
    session = Session(history=0).run(1000)
    session.controller.reset()
    _, outcome, _ = assess(session.run(5))
    assert "the run ended under K0" in outcome.headline and not outcome.is_worth_keeping


def test_a_run_that_never_left_warm_up_says_why(assess):
    session = Session(**SLOW).run(200)
    _, outcome, _ = assess(session)
    refusal = json.loads(session.on(EVENTS)[-1])["reason"]
    assert outcome.headline.startswith("No gain was learned") and refusal in outcome.remarks[0]


@pytest.mark.slow
def test_an_operators_stop_is_no_failure(assess):
    session = Session(history=0).run(1500)
    session.controller.stop()
    _, outcome, _ = assess(session.run(50))
    assert outcome.tone == "good" and "An operator stopped it after 30 s" in outcome.remarks[-1]
