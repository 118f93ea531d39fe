"""A real Chromium, found on PATH. With REQUIRE_BROWSER=1, a missing one fails the tests."""

import os
import shutil
from urllib.parse import urlsplit

import pytest

from connectors.page import write_report
from connectors.store import Store

# The headless shell is the same engine without a window, whose toolbar takes longer to draw than our pages.
NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome", "google-chrome-stable")


# Not for the whole session: Playwright keeps an event loop running, which other tests would trip over.
@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, NAMES)), None)
    if program is None:
        give_up = pytest.fail if os.environ.get("REQUIRE_BROWSER") == "1" else pytest.skip
        give_up("no Chromium on PATH (on Debian: apt-get install chromium-headless-shell)")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=20_000)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:
        yield browser


@pytest.fixture
def page(browser):
    """A tab that fails the test on a script error, an alert, a breach of policy or an outside request."""
    faults = []
    with browser.new_context(viewport={"width": 1366, "height": 1400}, timezone_id="Asia/Seoul") as context:
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda r: urlsplit(r.url).hostname in (None, "127.0.0.1") or faults.append(r.url))
        yield page
    assert faults == []


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plans.db"


@pytest.fixture
def store(path):
    with Store(path) as store:
        yield store


@pytest.fixture
def open_report(page, path, tmp_path):
    def open_it(period="P1"):
        write_report(path, period, tmp_path / "report.html")
        page.context.set_offline(True)
        page.goto((tmp_path / "report.html").as_uri())
        page.wait_for_selector("#orders table")

    return open_it
