import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from support.deployment import eventually
from support.live_map import PATIENCE_S, served, small_network

expect.set_options(timeout=PATIENCE_S * 1000)


@pytest.fixture(autouse=True)
def _no_other_runs(tmp_path_factory, monkeypatch):
    """So that `boxloc kill` can find only the test's own runs."""
    monkeypatch.setenv("XDG_RUNTIME_DIR", str(tmp_path_factory.mktemp("runtime")))
    monkeypatch.delenv("BOXLOC_URL", raising=False)


@pytest.fixture
def live():
    """A small run that has settled: its session and its address."""
    with served(small_network()) as (session, url):
        eventually(lambda: session.settled)
        yield session, url


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs Chromium: apt-get install chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def page(browser):
    """A laptop's window. Anything in its console, and any alert, fails the test."""
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(PATIENCE_S * 1000)
    page.complaints = []
    page.on("console", lambda message: page.complaints.append(message.text))
    page.on("pageerror", lambda error: page.complaints.append(error.stack))
    page.on("dialog", lambda dialog: (page.complaints.append(dialog.message), dialog.dismiss()))
    yield page
    complaints = list(page.complaints)
    page.close()
    assert complaints == []
