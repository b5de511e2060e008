import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.recorded_runs import EVENTS, A, B, Session
from support.recordings import analyze_json

from arslo_ros.analysis.controller import episodes
from arslo_ros.analysis.controller.episodes import Episode, Steps
from arslo_ros.learning.events import Event


def events_of(session):
    return [Event.from_json(text) for text in session.on(EVENTS)]


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 10))))
def test_steps_are_the_union_of_their_spells(spans):
    steps = Steps(Episode(start, start + length, "") for start, length in spans)
    union = {step for start, length in spans for step in range(start, start + length)}
    assert set(np.flatnonzero(steps.contain(np.arange(50)))) == union


@pytest.mark.slow
def test_the_events_tell_each_step_of_a_trial_and_of_a_push():
    session, modes = Session(history=0, state_limit=50), []
    for step in range(2400):
        session.run(1, push=3.0 * (2000 <= step < 2050))
        modes.append(session.controller.status()["mode"])
    events, steps = events_of(session), np.arange(2400)
    forces = [each for each in episodes.left_out(events) if each.kind == "disturbance"]
    trials, modes = episodes.trials(events), np.array(modes)
    assert trials and (Steps(trials).contain(steps) != (modes == "trial")).sum() <= len(trials)
    pushed = Steps(forces).contain(steps)
    assert pushed[2020:2050].all() and pushed[modes == "riding"].all()
    assert Steps(episodes.left_out(events)).contain(steps)[2001:2050].all()
    assert np.isin(modes[pushed], ["exploring", "trial"]).sum() <= 4 * len(forces)


@pytest.mark.slow
def test_what_the_controller_left_out_is_left_out_of_the_fit(tmp_path, capsys):
    session = Session(history=0, state_limit=50).run(2000).run(2, glitch=1000).run(200)
    session.run(60, push=3).run(300)
    outlier = next(each for each in episodes.left_out(events_of(session)) if each.kind == "outlier")
    assert outlier[:2] == (2000, 2002)
    found = analyze_json(capsys, session.write(tmp_path / "bag"), "--history", 0)
    assert found["conclusive"]
    assert np.abs(np.c_[found["A"], found["B"]] - np.c_[A, B]).max() < 0.02


def test_a_fault_lasts_to_the_end_of_the_run_or_to_a_reset():
    push = Event(10, "screened", "", {"fault": "no_effect"})
    assert episodes.left_out([push])[0].end == math.inf
    assert episodes.left_out([push, Event(20, "control", "", {"action": "reset"})])[0].end == 20
