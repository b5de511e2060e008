import pytest
from support.recordings import K, simulate, write_csv

HOSTILE = [
    "<script>document.title='owned'</script>",
    "'><img src=x onerror=alert(1)>{{7*7}}",
    "$\\frac{$</style>[bold]角度&amp;",
]


def test_the_verdict_is_on_top_and_every_plot_shows(open_report, tmp_path):
    recording = write_csv(tmp_path / "run.csv", *simulate(1000, excitation=0.1))
    costs = ["--state-cost", "1", "--input-cost", "0.1"]
    page = open_report(recording, "--state", "position,velocity", "--input", "torque", *costs)
    assert "passes the certificate" in page.inner_text("#verdict.good")
    assert page.locator("#verdict").bounding_box()["y"] < 150
    plots = {"signals": 3, "cost": 1, "regret": 1, "updates": 0, "poles": 2, "residuals": 3}
    plots |= {"simulation": 2, "steps": 2, "loops": 2}
    assert {name: page.locator(f"#{name} img").count() for name in plots} == plots
    assert "Recommended gain" in page.inner_text("body") and "dB" in page.inner_text("#loops")
    gain, signals = page.locator("pre").first, page.locator("#signals")
    assert "initial_gain:" in gain.inner_text()
    assert gain.bounding_box()["y"] < signals.bounding_box()["y"]
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


@pytest.mark.parametrize(("gain", "level"), [(0 * K, 0), (K, 400)], ids=["open loop", "far from 0"])
def test_there_is_no_cost_from_a_setpoint_that_nothing_held(open_report, tmp_path, gain, level):
    x, u = simulate(1000, K=gain, excitation=0.1)
    recording = write_csv(tmp_path / "run.csv", x + level, u)
    costs = ["--state-cost", "1", "--input-cost", "0.1"]
    page = open_report(recording, "--state", "position,velocity", "--input", "torque", *costs)
    assert page.locator("#cost, #regret").count() == 0 and page.locator("#loops img").count()


def test_names_from_the_recording_stay_text(open_report, tmp_path):
    header = ",".join(["time", *HOSTILE])
    recording = write_csv(tmp_path / "<b>run.csv", *simulate(500, excitation=0.0), header)
    page = open_report(recording, "--state", ",".join(HOSTILE[:2]), "--input", HOSTILE[2])
    assert page.locator("#signals figcaption").all_inner_texts() == HOSTILE
    assert HOSTILE[2] in page.inner_text("#verdict.bad")
    assert page.title().startswith("<b>run.csv")
    assert page.locator("script, [onerror], h1 b").count() == 0
    assert "Recommended gain" not in page.inner_text("body")
