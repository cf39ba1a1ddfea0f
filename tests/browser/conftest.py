"""The system's Chromium, and daemons for it to look at."""

import functools
import shutil
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.daemons import Daemon

expect.set_options(timeout=20_000)


_HERE = Path(__file__).parent
_RUNNING = ExitStack()


@functools.cache
def _launch(path):
    _RUNNING.callback(_launch.cache_clear)
    playwright = _RUNNING.enter_context(sync_playwright())
    # With no graphics card, Chromium would emulate one for every frame.
    arguments = ["--disable-gpu", "--disable-software-rasterizer"]
    return _RUNNING.enter_context(playwright.chromium.launch(executable_path=path, args=arguments))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(nextitem):
    """These modules share a browser, whose event loop must be gone before an async test runs."""
    try:
        return (yield)
    finally:
        if nextitem is None or nextitem.path.parent != _HERE:
            _RUNNING.close()


@pytest.fixture
def chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        pytest.skip("Chromium is not installed")
    return _launch(path)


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
