import shutil

import pytest

from arslo_ros.cli.main import main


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

    def open_report(recording, *options):
        report = tmp_path / "report.html"
        assert main(["analyze", str(recording), *options, "--report", str(report)]) == 0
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
