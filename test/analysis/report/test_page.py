import shutil

import pytest
from support.recordings import simulate, write_csv

from arslo_ros.cli.main import main

HOSTILE = [
    "<script>document.title='owned'</script>",
    "'><img src=x onerror=alert(1)>{{7*7}}",
    "$\\frac{$</style>[bold]角度&amp;",
]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=chromium, args=["--disable-background-networking"]
        )


@pytest.fixture
def open_report(browser, tmp_path):
    """Open a report offline. It must load nothing else, and raise no error or dialog."""
    context, noise = browser.new_context(offline=True), []

    def open_report(recording, states, command, *options):
        report = tmp_path / "report.html"
        signals = ["--state", ",".join(states), "--input", command]
        assert main(["analyze", str(recording), *signals, *options, "--report", str(report)]) == 0
        page = context.new_page()
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: noise.append(what))
        page.on("request", lambda asked: asked.url == report.as_uri() or noise.append(asked.url))
        page.goto(report.as_uri(), timeout=90_000)
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page

    yield open_report
    context.close()
    assert not noise


def test_the_verdict_is_on_top_and_every_plot_shows(open_report, tmp_path):
    recording = write_csv(tmp_path / "run.csv", *simulate(1000))
    costs = ["--state-cost", "1", "--input-cost", "0.1"]
    page = open_report(recording, ["position", "velocity"], "torque", *costs)
    assert "passes the certificate" in page.inner_text("#verdict.good")
    assert page.locator("#verdict").bounding_box()["y"] < 150
    plots = {"signals": 3, "cost": 1, "regret": 1, "updates": 0, "poles": 2, "residuals": 3}
    assert {name: page.locator(f"#{name} img").count() for name in plots} == plots
    assert "Recommended gain" in page.inner_text("body")
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_names_from_the_recording_stay_text(open_report, tmp_path):
    header = ",".join(["time", *HOSTILE])
    recording = write_csv(tmp_path / "<b>run.csv", *simulate(500, excitation=0.0), header)
    page = open_report(recording, HOSTILE[:2], HOSTILE[2])
    assert page.locator("#signals figcaption").all_inner_texts() == HOSTILE
    assert HOSTILE[2] in page.inner_text("#verdict.bad")
    assert page.title().startswith("<b>run.csv")
    assert page.locator("script, [onerror], h1 b").count() == 0
    assert "Recommended gain" not in page.inner_text("body")
