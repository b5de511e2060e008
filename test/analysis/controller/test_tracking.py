"""Runs with a moving setpoint, and with gains that come back."""

import json

import numpy as np
import pytest
from support.recorded_runs import EVENTS, SAMPLE, SETPOINT, A, B, Session
from support.recordings import analyze_json

from arslo_ros.analysis.analyze import analyze
from arslo_ros.analysis.controller.log import read_log
from arslo_ros.analysis.report.course import survey
from arslo_ros.analysis.request import AnalysisRequest
from arslo_ros.recordings.bag import Bag

pytestmark = pytest.mark.slow

FEED_FORWARD = 2 * np.sin(np.arange(1501) / 10)


def feasible_path():
    path = [np.zeros(2)]
    for command in FEED_FORWARD:
        path.append(A @ path[-1] + B[:, 0] * command)
    return np.array(path)


def test_errors_and_cost_are_from_the_setpoint_of_each_step(tmp_path, capsys):
    path = feasible_path()
    session = Session(shadow=True).run(1500, path=path.__getitem__)
    bag, rows = session.write(tmp_path / "bag"), np.array(session.on(SAMPLE))
    errors, efforts = rows[:, 2:4] - path[:1500], rows[:, 4] - FEED_FORWARD[:1500]
    found = analyze_json(capsys, bag, "--report", tmp_path / "report.html")["tracking"]
    assert found["rms_error"] == pytest.approx(np.sqrt((errors**2).mean(axis=0)))
    assert found["cost"] == pytest.approx(((errors**2).sum(axis=1) + efforts**2).mean(), rel=0.01)
    assert "The setpoint moved" in (tmp_path / "report.html").read_text(encoding="utf-8")
    late = analyze_json(capsys, bag, "--start", 19.99)["tracking"]
    assert late["rms_error"] == pytest.approx(np.sqrt((errors[1000:] ** 2).mean(axis=0)))


@pytest.mark.parametrize("history", [0, 2])
def test_the_motion_itself_is_neither_cost_nor_regret(tmp_path, history):
    def course(name, size):
        session, path = (
            Session(shadow=True).run(1500, path=lambda _: [0, 0]),
            size * feasible_path(),
        )
        # The plant is linear, so this is the same run about a moving setpoint.
        for step, (sample, setpoint) in enumerate(
            zip(*map(session.on, (SAMPLE, SETPOINT)), strict=True)
        ):
            sample[2:] += [*path[step], size * FEED_FORWARD[step]]
            setpoint[1:] = path[step]
        with Bag(session.write(tmp_path / name)) as bag:
            log = read_log(bag)
            request = AnalysisRequest.parse(
                log.settings.model_dump() | {"history": history}, "the bag"
            )
            return survey(analyze(log.read_samples(request.selection), request, log))

    still, moving = course("still", 0), course("moving", 1)
    assert moving.cost.mean() == pytest.approx(still.cost.mean(), rel=0.03)
    assert moving.regret[-1] == pytest.approx(still.regret[-1], rel=0.05)


def test_a_lone_setpoint_counts_from_its_step(tmp_path, capsys):
    session = Session(shadow=True).run(200)
    session.controller.setpoint = [5, 0]
    rows = np.array(session.run(200).on(SAMPLE))
    errors = rows[:, 2] - 5 * (rows[:, 0] >= 200)
    found = analyze_json(capsys, session.write(tmp_path / "bag"), "--history", 0)["tracking"]
    assert found["rms_error"][0] == pytest.approx(np.sqrt((errors**2).mean()))


def test_a_gain_that_came_back_is_the_gain_in_use(tmp_path, capsys):
    session = Session().run(200)
    event = {"step": 200, "kind": "rolled_back", "reason": "", "details": {"gain": [[-0.1, -0.2]]}}
    session.messages.append((EVENTS, session.messages[-1][1], json.dumps(event)))
    found = analyze_json(capsys, session.write(tmp_path / "bag"), "--history", 0)
    assert found["gain_in_use"] == [[-0.1, -0.2]]
