import shutil

import pytest

from tests.report.basins import basin  # noqa: F401
from tests.report.saved_runs import run_with  # noqa: F401

QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield launched
        launched.close()


@pytest.fixture
def opened(browser):
    """Opens a run's report. Afterwards the page must have logged nothing, and asked for nothing but itself."""
    page, complaints, requests, files = browser.new_page(), [], [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.stack))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(run, width=1366):
        page.set_viewport_size({"width": width, "height": 768})
        files.append((run.path / "report.html").as_uri())
        page.goto(files[-1])
        return page

    yield open_report
    page.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith("blob:")] == files
