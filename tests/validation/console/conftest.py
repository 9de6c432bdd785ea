"""The console in a browser. The tests of a file share one emulated boiler house, and leave it as they found it."""

import re
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from controller.web.auth.users import User, changing_users, hash_password
from tests.support.browser import browse, chromium  # noqa: F401
from tests.support.console import MARKUP, PASSWORD
from tests.support.processes import PATIENCE, TOKEN, Stoker

expect.set_options(timeout=1000 * PATIENCE)


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """A minute of the plant's time passes in a second. Even reading needs a login."""
    folder = tmp_path_factory.mktemp("console")
    changes = (f"name={MARKUP}", f"devices.panel.points.room_temp.description={MARKUP}")
    with ExitStack() as stack:
        stoker = Stoker(folder, stack)
        settings = [word for change in changes for word in ("--set", change)]
        run = stoker.supervisor("boiler-house", "--emulate", "--speed", "60", "--private", *settings)
        hashed = hash_password(PASSWORD)
        with changing_users(folder / "state") as users:
            for name, role in (("night shift", "operator"), ("visitor", "viewer")):
                users[name] = User(name, role, hashed)
        yield run


@pytest.fixture
def tab(plant, browse):  # noqa: F811
    tab = browse(f"{plant.url}/#token={TOKEN}", reduced_motion="reduce")
    expect(tab.page.locator("nav")).to_be_visible()
    yield tab
    assert [error for error in tab.errors if not re.search("status of (401|422)|ERR_", error)] == []
    assert all(url.startswith(plant.url) for url in tab.requests)
