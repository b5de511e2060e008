import io

from hypothesis import given
from hypothesis import strategies as st
from rich.console import Console

from arslo_ros.cli.watch.log import WatchLog
from arslo_ros.cli.watch.screen import Screen
from arslo_ros.learning.events import Event
from arslo_ros.nodes.clients.vitals import Vitals, Watched

HOSTILE = "[bold]角度\x1b]0;owned\x07\n" * 3


def arm(warnings=(), **changes):
    states = {f"/s:joint{i}.position": {"rms": 0.1, "peak": 0.2, "limit": 2.0} for i in range(14)}
    states["/s:joint12.position"]["peak"] = 1.7
    commands = {f"/u:data[{i}]": {"low": 20, "high": 95, "min": 0, "max": 100} for i in range(7)}
    values = {"level": "ok", "message": "", "phase": "learning", "steps": 900, "updates": 2}
    values |= {"cost": 0.0, "initial_cost": 3.0, "states": states, "commands": commands}
    watched = Watched("/arm", Vitals(**values | changes, warnings=warnings))
    watched.take(watched.vitals.model_copy(update={"steps": 1000, "cost": 0.5}))
    watched.note(Event(5, "warning", HOSTILE))
    return watched


def printed(controllers, width, height, encoding="utf-8"):
    file = io.TextIOWrapper(io.BytesIO(), encoding)
    console = Console(file=file, width=width, height=height, color_system=None)
    screen = Screen(console, controllers, "Waiting " + HOSTILE)
    assert len(screen.lines) <= height and all(line.cell_len <= width for line in screen.lines)
    console.print(screen.renderable())
    file.seek(0)
    return file.read()


@given(st.integers(1, 200), st.integers(1, 60), st.integers(0, 5), st.integers(0, 12))
def test_it_fits_any_terminal_and_no_text_drives_it(width, height, controllers, warnings):
    text = printed([arm([HOSTILE] * warnings)] * controllers, width, height)
    assert "\x1b" not in text and text.count("\n") <= height


def test_an_arm_shows_its_payload_and_the_trial_of_its_model():
    watched = arm(payload=1.234, mode="trial")
    watched.note(Event(950, "accepted", "a new model", {"feed_forward": {"lead": 0.03}}))
    text = printed([watched], 100, 40)
    assert "+1.23 kg" in text and "a new model of the arm is on trial" in text
    assert "since step 950" in text and "payload" not in printed([arm()], 100, 40)


def test_a_small_terminal_keeps_the_warning_and_the_state_nearest_its_limit():
    text = printed([arm(["[red]nobody listens"])], 60, 14)
    assert "warning: [red]nobody listens" in text and "6 times lower than under K0" in text
    assert "joint12.position" in text and "85%" in text and "joint11" not in text


def test_a_large_one_has_every_signal():
    text = printed([arm()], 100, 50)
    assert text.count(".position") == 14 and text.count(" 90% ") == 7


def test_a_terminal_without_unicode_gets_ascii():
    assert "85% ####" in printed([arm(margins={"phase_deg": 40.0})], 80, 24, "ascii")


def test_a_gain_that_waits_and_a_stop_are_told():
    assert "arslo ctl approve" in printed([arm(proposal=[[1.0]])], 80, 24)
    stopped = printed([arm(phase="stopped", level="error", message="a limit")], 80, 24)
    assert "error: a limit" in stopped and "lower than" not in stopped


def test_the_log_tells_a_limit_from_a_bound():
    def status(**state):
        return " ".join(WatchLog().news([arm(states={"oven": state})], ""))

    bounds = {"min": 0.0, "max": 100.0, "limit": 10.0}
    assert "the error of oven is at 70% of its limit" in status(peak=7.0, value=55.0, **bounds)
    near_a_bound = status(peak=1.0, value=80.0, **bounds)
    assert "oven is 60% of the way from mid-range to a bound" in near_a_bound
    assert "its limit" not in near_a_bound
