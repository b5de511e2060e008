import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from support.recorded_runs import CONFIG, EVENTS, SAMPLE, SETPOINT, A, B, Session

from arslo_ros.cli.main import main

P = solve_discrete_are(A, B, np.eye(2), np.eye(1))
OPTIMUM = -np.linalg.solve(1 + B.T @ P @ B, B.T @ P @ A)


@pytest.fixture
def replay(tmp_path, capsys):
    def replay(bag, config=None, status=0):
        words = ["replay", str(bag), "--json"]
        if config is not None:
            (tmp_path / "other.yaml").write_text(json.dumps(config))
            words += ["--config", str(tmp_path / "other.yaml")]
        assert main(words) == status
        out, err = capsys.readouterr()
        return err if status == 2 else json.loads(out)

    return replay


def events(session, kind):
    return [event for event in map(json.loads, session.on(EVENTS)) if event["kind"] == kind]


def assert_reproduced(result, session):
    accepted = [(event["step"], event["details"]["gain"]) for event in events(session, "accepted")]
    assert result["reproduced"]
    assert result["steps"] == len(session.on(SAMPLE))
    assert accepted
    assert [(update["step"], update["gain"]) for update in result["accepted"]] == accepted


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{}, {"shadow": True}, {"history": 2, "input_rate_limit": 90, "state_limit": 30}]
)
def test_a_run_with_slow_solves_and_drops_is_reproduced(tmp_path, replay, changes):
    session = Session(**changes).run(1500 if "state_limit" in changes else 400, drop=0.05)
    assert_reproduced(replay(session.write(tmp_path / "bag")), session)


@pytest.mark.slow
def test_controls_and_failed_solves_are_reproduced(tmp_path, replay):
    session = Session()
    session.kill_next_solve = True
    session.run(150)
    for control in ("freeze", "resume", "fall_back", "resume", "interrupt", "stop", "reset"):
        getattr(session.controller, control)()
        session.run(60)
    session.controller.setpoint = [0.2, 0.1]
    session.run(60)
    assert events(session, "failed")
    assert_reproduced(replay(session.write(tmp_path / "bag")), session)


@pytest.mark.slow
def test_restarts_and_checkpoints_are_reproduced(tmp_path, replay):
    session = Session().run(100)
    checkpoint = session.controller.checkpoint()
    session.messages.clear()
    for restore in (True, False, True):
        session.restart()
        if restore:
            session.controller.restore(checkpoint)
        session.run(200)
    assert_reproduced(replay(session.write(tmp_path / "bag")), session)


def wave(step):
    return [np.sin(step / 20), 0.5 * np.cos(step / 20)]


@pytest.mark.slow
@pytest.mark.parametrize("shadow", [False, True])
def test_a_moving_setpoint_is_reproduced_however_late_its_topic_is(tmp_path, replay, shadow):
    session = Session(shadow=shadow, state_limit=30).run(700, drop=0.05, path=wave).run(20)
    session.controller.setpoint = [0.3, 0.0]
    session.run(20).restart()
    session.run(150, path=wave)
    session.messages = sorted(
        (
            (topic, time + 10**8 * (topic == SETPOINT), data)
            for topic, time, data in session.messages
        ),
        key=lambda message: message[1],
    )
    assert_reproduced(replay(session.write(tmp_path / "bag")), session)


def test_setpoints_that_are_missing_or_damaged_are_named(tmp_path, replay):
    session = Session().run(20, path=wave)
    result = replay(session.write(tmp_path / "bag", lambda topic, _: topic != SETPOINT), status=1)
    assert "lacks the controller's applied_setpoint" in result["warnings"][-1]
    session.on(SETPOINT)[5][1] = np.nan
    assert "not a step and 2 finite states" in replay(session.write(tmp_path / "nan"), status=2)


def test_a_recorded_decision_that_the_replay_does_not_take_is_a_difference(tmp_path, replay):
    session = Session().run(3)
    event = {"step": 3, "kind": "rolled_back", "reason": "it shook", "details": {"gain": [[0, 0]]}}
    session.messages.append((EVENTS, session.messages[-1][1], json.dumps(event)))
    difference = replay(session.run(5).write(tmp_path / "bag"), status=1)["first_difference"]
    assert (difference["step"], difference["recorded"]) == (3, "rolled_back: it shook")


@pytest.mark.slow
def test_the_first_command_that_differs_is_reported(tmp_path, replay, capsys):
    session = Session().run(200)
    for step in (123, 150):
        session.on(SAMPLE)[step][-1] += 1e-3
    difference = replay(session.write(tmp_path / "bag"), status=1)["first_difference"]
    assert (difference["step"], difference["what"]) == (123, "command")
    assert difference["recorded"][0] - difference["replayed"][0] == pytest.approx(1e-3)
    assert main(["replay", str(tmp_path / "bag")]) == 1
    assert "the command of step 123 is the first that differs" in capsys.readouterr().out


@pytest.mark.slow
def test_other_data_show_as_another_gain(tmp_path, replay):
    session = Session(shadow=True).run(200)
    session.on(SAMPLE)[5][2] += 0.01
    difference = replay(session.write(tmp_path / "bag"), status=1)["first_difference"]
    assert difference["what"] == "gain"
    assert difference["step"] == events(session, "accepted")[0]["step"]


@pytest.mark.slow
def test_a_lost_sample_is_told_from_a_difference(tmp_path, replay):
    bag = Session().run(90).write(tmp_path / "bag", lambda t, data: t != SAMPLE or data[0] != 70)
    result = replay(bag, status=1)
    assert (result["steps"], result["first_difference"]["what"]) == (70, "step")


@pytest.mark.slow
def test_a_late_recording_serves_only_to_learn_from(tmp_path, replay):
    bag = Session().run(300).write(tmp_path / "bag", lambda t, data: t != SAMPLE or data[0] > 4)
    assert "begins at step 5" in replay(bag, status=2)
    assert replay(bag, CONFIG)["accepted"]


@pytest.mark.slow
def test_other_settings_show_what_they_would_accept(tmp_path, replay):
    bag = Session(input_cost=100).run(1000).write(tmp_path / "bag")
    assert replay(bag, CONFIG | {"input_cost": 100})["reproduced"]
    result = replay(bag, {"input_cost": 1})
    assert result["reproduced"] is None
    np.testing.assert_allclose(result["gain"], OPTIMUM, atol=0.15)


def test_a_csv_with_no_settings_asks_for_them(tmp_path, replay):
    (tmp_path / "own.csv").write_text("time,x,u\n0,1,2\n")
    assert "give --config" in replay(tmp_path / "own.csv", status=2)


@pytest.mark.slow
def test_another_controllers_bag_or_csv_needs_settings(tmp_path, replay):
    session = Session(shadow=True).run(500)
    bag = session.write(tmp_path / "bag", lambda topic, _: topic not in (EVENTS, SAMPLE))
    assert "Give --config" in replay(bag, status=2)
    result = replay(bag, CONFIG)
    np.testing.assert_allclose(result["gain"], OPTIMUM, atol=0.05)
    assert "unless the recorded commands excited the plant" in result["warnings"][-1]
    rows = np.array(session.on(SAMPLE))[:, [0, 2, 3, 4]] * [0.02, 1, 1, 1]
    np.savetxt(tmp_path / "log.csv", rows, delimiter=",", header="time,a,b,u", comments="")
    columns = CONFIG | {"state": ["a", "b"], "command": ["u"]}
    np.testing.assert_allclose(replay(tmp_path / "log.csv", columns)["gain"], OPTIMUM, atol=0.05)


@pytest.mark.slow
def test_it_needs_no_ros(tmp_path):
    bag = Session().run(50).write(tmp_path / "bag")
    script = "import sys; sys.modules['rclpy'] = None; from arslo_ros.cli.main import main; main()"
    done = subprocess.run([sys.executable, "-c", script, "replay", bag], capture_output=True)
    assert done.stdout.startswith(b"Reproduced: all 50 steps"), done.stderr
