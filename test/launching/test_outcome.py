import json

import numpy as np
import pytest

from arslo_ros.cli.sim.text import summary_lines
from arslo_ros.launching.outcome import SimOutcome
from arslo_ros.launching.sim_programs import plan_run
from arslo_ros.learning.events import Event

LEARNED, INITIAL = np.array([[-0.25]]), np.array([[0.0]])


def phase(step, name):
    return Event(step, "phase", f"to {name}", {"phase": name})


def interruption(step):
    return [Event(step, "control", "stale", {"action": "interrupt"}), phase(step, "fallback")]


def closed(*published):
    outcome = SimOutcome(plan_run("scalar"))
    outcome.score.add(np.ones((100, 2)))
    for time, item in enumerate([Event(0, "start", ""), *published], start=1):
        (outcome.add_event if isinstance(item, Event) else outcome.add_gain)(time, item)
    outcome.close()
    return outcome


def test_the_fallback_that_ends_a_run_is_left_out_and_an_earlier_one_is_kept():
    earlier = [INITIAL, *interruption(20), LEARNED, phase(70, "learning")]
    outcome = closed(LEARNED, phase(10, "learning"), *earlier, INITIAL, *interruption(100))
    result = outcome.summary()
    assert (result["phase"], result["gain"]) == ("learning", [[-0.25]])
    assert result["warnings"] == ["step 20: to fallback"]
    assert result["cost_ratio"] == pytest.approx((1 + 0.25**2) / (1 - 0.25**2) / 1.13278, rel=1e-5)
    assert outcome.failure is None


def test_a_stop_ends_the_run_at_its_step_and_an_unstable_gain_is_null_in_json():
    outcome = closed(np.array([[2.0]]), phase(30, "stopped"), interruption(100)[0])
    result = json.loads(json.dumps(outcome.summary(), allow_nan=False))
    assert (result["steps"], result["phase"], result["cost_ratio"]) == (31, "stopped", None)
    assert outcome.failure == "the controller stopped at step 30: to stopped"


def test_events_change_the_gain_and_a_roll_back_brings_back_its_margins():
    margins = {"disk": 0.8, "gain_db": 7.4, "phase_deg": 43.6, "delay_s": 0.012}
    first = Event(10, "accepted", "", {"gain": [[-0.25]], "margins": margins})
    second = Event(20, "accepted", "", {"gain": [[-0.9]], "margins": margins | {"disk": 0.5}})
    back = Event(25, "rolled_back", "", {"gain": [[-0.25, 0.0, 0.0]]})
    assert closed().summary()["margins"] is None
    on_trial = closed(first, Event(15, "proven", ""), second).summary()
    assert (on_trial["gain"], on_trial["margins"]["disk"]) == ([[-0.9]], 0.5)
    outcome = closed(first, second, back, Event(30, "changed", "the plant has changed"))
    assert (outcome.gain.tolist(), outcome.margins) == ([[-0.25, 0, 0]], margins)
    result = outcome.summary()
    assert (result["rollbacks"], result["warnings"]) == (1, ["step 30: the plant has changed"])
    line = "  margins       disk 0.80, gain 7.4 dB, phase 44°, delay 0.012 s"
    assert line in summary_lines(outcome)
    assert closed(INITIAL, first, phase(10, "fallback")).gain.tolist() == [[0.0]]
