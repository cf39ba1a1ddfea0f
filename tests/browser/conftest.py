"""The system's Chromium, and daemons for it to look at."""

import shutil
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.daemons import Daemon

expect.set_options(timeout=20_000)


# Playwright's own event loop must be gone before another package's async tests run.
@pytest.fixture(scope="module")
def chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path)
        yield browser
        browser.close()


@pytest.fixture
def daemon(tmp_path):
    """`daemon("run", CONFIG, "--simulate")`, `daemon("demo")` or `daemon("view", data=DIR)`."""
    started = []

    def start(*arguments, data=None):
        started.append(Daemon(arguments, data or tmp_path / f"data-{len(started)}"))
        started[-1].start()
        return started[-1]

    yield start
    for each in started:
        each.kill()


@pytest.fixture
def page(chromium, daemon):
    """Fails its test on a console error, or on a request to any host but the first one opened.

    Chromium logs every refused or failed request as an error. A test that causes one on purpose
    adds a part of that message to `page.expected_errors`. The page closes before the daemons do.
    """
    context = chromium.new_context(
        viewport={"width": 1280, "height": 900}, locale="en-GB", timezone_id="UTC"
    )
    page = context.new_page()
    page.expected_errors = []
    errors, requests = [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message))
    page.on("pageerror", lambda error: errors.append(error))
    context.on("request", lambda request: requests.append(urlsplit(request.url)))
    yield page
    context.close()
    texts = [getattr(error, "stack", None) or str(error) for error in errors]
    assert not [text for text in texts if not any(part in text for part in page.expected_errors)]
    hosts = {each.netloc for each in requests if each.scheme not in ("data", "blob")}
    assert len(hosts) <= 1, f"the page asked several hosts: {hosts}"
