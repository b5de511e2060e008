"""The first screen of an arm's report, in a real browser."""

import pytest
from support.machines.arm_logs import arm_at_work, logged, write_states
from support.recordings import analyze_json

from arslo_ros.benchmark.arms.rivals import todays_law

pytest.importorskip("mujoco", reason="needs the arms extra")
pytest.importorskip("pinocchio", reason="needs the arms extra")


def test_the_page_the_terminal_and_the_json_agree_on_one_screen(open_report, tmp_path, capsys):
    with arm_at_work("desk4_position") as (trial, config):
        log = logged(trial, todays_law(trial))
        bag = write_states(tmp_path / "<b>bag", trial.arm.joints, log)
        page = open_report(bag, "--config", str(config))
        terminal = capsys.readouterr().out
        outcome = analyze_json(capsys, bag, "--config", config)["outcome"]
    shown = page.locator("#errors dd").all_inner_texts()
    figures = [
        outcome["errors"][side][k] for side in ("before", "after") for k in ("path", "plain")
    ]
    assert [float(text.split(" mm")[0]) for text in shown] == pytest.approx(figures, rel=0.005)
    assert all(f"{text.split(' mm')[0]} mm" in terminal for text in shown)
    assert outcome["headline"] in terminal and outcome["headline"] in page.inner_text("#outcome")
    step = page.locator("#next").bounding_box()
    assert step["y"] + step["height"] < 720 and "--law" in page.inner_text("#next pre")
    assert page.locator("pre").count() == 1 and page.locator("h1 b, pre b").count() == 0
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
