"""Debian's Chromium, driven by Playwright. Import `chromium` and `browse` into a test module or a conftest."""

from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import Page, sync_playwright

from tests.support.processes import PATIENCE
from tests.support.tools import tool

DESKTOP = {"viewport": {"width": 1280, "height": 900}}
PHONE = {"viewport": {"width": 375, "height": 740}, "has_touch": True, "is_mobile": True}


@dataclass
class Tab:
    """`errors` holds console errors, uncaught exceptions and dialogs; `requests` each address asked for."""

    page: Page
    errors: list = field(default_factory=list)
    requests: list = field(default_factory=list)

    def scrolls_sideways(self):
        return self.page.evaluate("document.documentElement.scrollWidth") > self.page.viewport_size["width"]


@contextmanager
def launched():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=tool("chromium"))
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def opened(browser, url, **options):
    """A request for anything but a file or 127.0.0.1 is noted, and never leaves the browser."""
    with browser.new_context(**(DESKTOP | options)) as context:
        context.set_default_timeout(1000 * PATIENCE)
        context.route(lambda to: urlsplit(to).hostname not in (None, "127.0.0.1"), lambda route: route.abort())
        tab = Tab(context.new_page())
        tab.page.on("request", lambda request: tab.requests.append(request.url))
        tab.page.on("console", lambda line: tab.errors.append(line.text) if line.type == "error" else None)
        tab.page.on("pageerror", lambda error: tab.errors.append(str(error)))
        tab.page.on("dialog", lambda dialog: (tab.errors.append(f"dialog: {dialog.message}"), dialog.dismiss()))
        tab.page.goto(url)
        yield tab


@pytest.fixture(scope="module")
def chromium():
    """For one module only: while Playwright runs, its event loop keeps asyncio tests from starting theirs."""
    with launched() as browser:
        yield browser


@pytest.fixture
def browse(chromium):
    """Opens an address in a new tab. Options are those of a Playwright context, such as `**PHONE`."""
    with ExitStack() as stack:
        yield lambda url, **options: stack.enter_context(opened(chromium, url, **options))
