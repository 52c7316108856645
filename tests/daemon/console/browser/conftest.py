import contextlib

import pytest
from playwright.sync_api import expect

from tests.daemon.console.browser.browsing import CHROMIUM, chromium


@pytest.fixture(scope="package")
def browser():
    """Start Chromium. It must close before other tests run, since Playwright keeps an event loop in this thread."""
    if CHROMIUM is None:
        pytest.skip("needs Chromium (apt-get install chromium)")
    expect.set_options(timeout=60_000)
    with chromium() as launched:
        yield launched


@pytest.fixture
def new_page(browser):
    """Opens a page in a browser of its own, as another user has."""
    faults = []

    def open_page(width=1280, height=800, **options):
        size = {"width": width, "height": height}
        context = stack.enter_context(
            browser.new_context(viewport=size, timezone_id="Asia/Tokyo", has_touch=True, **options)
        )
        context.set_default_timeout(60_000)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        return page

    with contextlib.ExitStack() as stack:
        yield open_page
    assert not faults


@pytest.fixture
def page(new_page):
    return new_page()
