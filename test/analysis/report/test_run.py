"""The report of a controller's run, in a real browser."""

import json
import shlex
from base64 import b64decode
from pathlib import Path

import numpy as np
import pytest
from support.recorded_runs import CONFIG, EVENTS, REFERENCE, SAMPLE, A, B, Session
from support.recordings import analyze_json

from arslo_ros import Arslo, load_law
from arslo_ros.analysis.report.drawing import COLOURS

RELEASED = Path(__file__).parents[2] / "released" / "05a348a"
LIMITS = {"state_limit": [30, 20], "input_limit": 5, "history": 0}


def figure(page, name):
    return page.locator("#figures div", has_text=name).locator("dd").inner_text()


def drawing(image):
    return b64decode(image.get_attribute("src").partition(",")[2]).decode()


def marked_steps(page, lane, kind, length):
    """Where the marks are on the screen, as steps of the time axis."""
    track = page.locator(f"#lanes > span:text-is('{lane}') + div")
    axis, marks = track.bounding_box(), track.locator(f"[data-kind={kind}]")
    boxes = marks.evaluate_all("marks => marks.map(mark => mark.getBoundingClientRect().toJSON())")
    edges = np.array([[box["x"], box["x"] + box["width"]] for box in boxes])
    return (edges - axis["x"]) / axis["width"] * length


def test_a_run_with_mishaps_is_told_in_its_place_and_time(open_report, tmp_path):
    session = Session(**LIMITS).run(2000).run(1, glitch=1000).run(499).run(60, push=3).run(440)
    session.controller.enabled = False
    session.run(100)
    session.controller.enabled = True
    session.run(400)
    while not session.controller.status()["on_trial"]:
        session.run(1)
    reverted = session.run(5).controller.steps
    session.controller.revert()
    session.controller.setpoint = [40, 0]  # past the limit, if it were not approached
    length = session.run(500).controller.steps
    assert session.on(REFERENCE)
    page = open_report(session.write(tmp_path / "bag"))

    assert page.locator("#outcome").bounding_box()["y"] < 150
    assert (
        page.locator("#outcome").bounding_box()["y"] < page.locator("#verdict").bounding_box()["y"]
    )
    events = [json.loads(text) for text in session.on(EVENTS)]
    proven = [event["step"] for event in events if event["kind"] == "proven"]
    assert figure(page, "trials passed").startswith(f"{len(proven)} of ")
    assert int(figure(page, "nearest to a limit").partition("%")[0]) < 80  # nor does a glitch count
    for width in (1280, 375):
        page.set_viewport_size({"width": width, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        near = {"abs": 5 * length / width}  # pixels
        assert marked_steps(page, "trials", "proven", length)[-1, 1] == pytest.approx(
            proven[-1], **near
        )
        assert marked_steps(page, "roll-backs", "rolled_back", length)[-1, 0] == pytest.approx(
            reverted, **near
        )
        faults = marked_steps(page, "left out", "left_out", length)
        for step, is_marked in (
            (1800, False),
            (2001, True),
            (2530, True),
            (2900, False),
            (3050, True),
        ):
            assert ((faults[:, 0] - 9 < step) & (step < faults[:, 1] + 9)).any() == is_marked
    told = page.inner_text("#events")
    assert all(
        word in told for word in ("outlier", "disturbance", "the drives are off", "rolled back")
    )

    state, error = map(drawing, page.locator("#signals figure").first.locator("img").all())
    assert COLOURS["reference"] in state and COLOURS["limit"] in error
    assert "of its limit of 30" in page.inner_text("#signals")
    assert COLOURS["limit"] in drawing(page.locator("#signals img").last)
    entries = zip(CONFIG["initial_gain"][0], session.controller.gain[0], strict=True)
    assert [" ".join(t.split()) for t in page.locator(".entries li").all_inner_texts()] == [
        f"data[{i}] {before:.4g} → {after:.4g}" for i, (before, after) in enumerate(entries)
    ]


def test_a_run_offers_one_result_which_is_its_whole_law(open_report, tmp_path, capsys):
    names = ["/s:<b>{{7*7}}&'#1.position", '/s:角度"]: x.velocity']
    session = Session(state=names, history=2).run(
        2500, push=-2.0
    )  # a load that K0 knows nothing of
    bag = session.write(tmp_path / "bag")
    page = open_report(bag)
    assert "lower than under K0" in page.inner_text("#outcome.good")
    assert page.locator("script, figure b:has-text('7*7')").count() == 0
    assert page.locator("#signals figcaption").all_inner_texts()[:2] == names
    terminal = capsys.readouterr().out
    assert page.inner_text("#outcome > p") in terminal
    assert page.locator("pre").count() == 1 and "initial_gain" not in terminal
    assert "under K0" not in page.inner_text("#signals")  # which never ran alone

    page.click("#next pre")
    words = shlex.split(page.evaluate("getSelection().toString()"))
    words = [*words[words.index("analyze") + 1 : -1], tmp_path / "law.json"]
    assert analyze_json(capsys, *words)["outcome"]["headline"] == page.inner_text("#outcome > p")

    def cost(controller):
        random, x, total = np.random.default_rng(1), [0, 0], 0
        for _ in range(1000):
            u = controller.step(x) - 2
            x = A @ x + B @ u + 0.1 * random.standard_normal(2)
            total += x @ x + u @ u
        return total

    today = Arslo.from_settings(session.settings.model_copy(update={"trim": [2.0]}))
    today.freeze()
    assert cost(load_law(tmp_path / "law.json")) < 0.6 * cost(today)


def test_a_run_that_passed_a_limit_leads_with_that_and_offers_no_gain(open_report, tmp_path):
    session = Session(**LIMITS).run(1200).run(60, push=40)
    page = open_report(session.write(tmp_path / "bag"))
    assert "past its state_limit" in page.inner_text("#outcome.bad")
    assert int(figure(page, "nearest to a limit").partition("%")[0]) >= 100
    assert (
        "Keep today's controller" in page.inner_text("#next")
        and not page.locator("#next pre").count()
    )


def test_without_its_samples_a_run_still_has_its_gains_and_events(open_report, tmp_path):
    bag = Session(history=0).run(800).write(tmp_path / "bag", lambda topic, _: topic != SAMPLE)
    page = open_report(bag)
    assert "sample topic" in page.inner_text("#outcome.doubtful")
    assert "warm-up is over" in page.inner_text("#events")
    assert (page.locator("#lanes").count(), page.locator("#updates img").count()) == (0, 1)


@pytest.mark.parametrize("name", ["practical", "theory"])
def test_a_recording_of_the_first_release_has_a_report(open_report, tmp_path, name):
    page = open_report(RELEASED / f"{name}.mcap.zstd")
    assert "lower than under K0" in page.inner_text("#outcome")
    assert ("--law" if name == "theory" else "cannot give the run's law") in page.inner_text(
        "#next"
    )
