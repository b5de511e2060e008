"""The arms, the yardsticks, and what counts against a run."""

import math

import numpy as np
import pytest

from arslo_ros.benchmark.arms.catalog import ARMS, own_arm
from arslo_ros.benchmark.arms.ratios import rows_of
from arslo_ros.benchmark.arms.rivals import RIVALS, todays_law
from arslo_ros.benchmark.arms.runs import ArmCase
from arslo_ros.benchmark.arms.search import compass_search
from arslo_ros.benchmark.arms.trial import CHATTER, JobErrors, Stopped, trial_of

pytest.importorskip("mujoco", reason="needs the arms extra")
pytest.importorskip("pinocchio", reason="needs the arms extra")


@pytest.mark.parametrize("name", ARMS)
def test_todays_controller_bears_the_job_and_the_expert_is_far_ahead(name):
    with trial_of(own_arm(name), 0, 6) as trial:
        today, expert = trial.run(todays_law(trial)), RIVALS["expert"](trial)
        gains = [25.0, 0.25] if trial.spec.interface == "effort" else [6.0, 0.1]
        assert not today.broke and today.chatter < CHATTER
        assert trial.run(expert.law(gains), strict=False).whole < 0.6 * today.whole


@pytest.mark.parametrize("method", ["inverse_dynamics", "slotine_li"])
def test_a_model_based_rival_beats_todays_pd(method):
    with trial_of(own_arm("planar2_effort"), 0, 8) as trial:
        rival = RIVALS[method](trial)
        assert trial.run(rival.law(rival.start)).whole < 0.5 * trial.run(todays_law(trial)).whole


def test_what_breaks_a_run():
    def gives_up(step, state):
        raise Stopped("it was asked to")

    with trial_of(own_arm("factory6_position"), 0, 4) as trial:

        def steps(step, state):
            return trial.q[step] + 0.002 * (step >= 125)

        assert trial.run(steps).broke == "at 1.0 s, a command exceeded the acceleration limit"
        assert not trial.run(steps, strict=False).broke
        assert "too far from its reference" in trial.run(lambda step, state: trial.q[0]).broke
        assert "stopped: it was asked to" in trial.run(gives_up).broke


def test_a_mere_delay_is_no_error_of_the_path():
    with trial_of(own_arm("factory6_position"), 0, 12) as trial:
        prompt = trial.run(todays_law(trial))
        late = trial.run(lambda step, state: trial.q[max(step - 5, 0)])
    assert late.late > 1.3 * prompt.late
    assert late.path == pytest.approx(prompt.path, rel=0.15)


def test_a_run_is_judged_against_today_only_if_today_did_not_break():
    case = ArmCase(own_arm("desk4_position"), 0)
    today, peaky = JobErrors(4, 2, 4, 10, 0.1), JobErrors(1, 1, 2, 16, 3)
    row = rows_of(case, {"today": today, "arslo": peaky})[1]
    assert (row["path_over_today"], row["worse_than_today"], row["chatters"]) == (0.5, True, True)
    row = rows_of(case, {"today": JobErrors(broke="lost"), "arslo": peaky})[1]
    assert math.isnan(row["path_over_today"]) and not row["worse_than_today"]


def test_the_search_finds_a_minimum_from_an_unstable_start():
    def cost(point):
        return math.inf if point[0] > 6 else 1 + (np.log(np.divide(point, [4, 0.3])) ** 2).sum()

    assert compass_search(cost, [20.0, 5.0]).parameters == pytest.approx([4, 0.3], rel=0.15)
