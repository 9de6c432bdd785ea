"""Logins, roles and a lost connection."""

import signal

from playwright.sync_api import expect

from tests.support.browser import PHONE
from tests.support.console import MARKUP, PAGES, go, log_in


def test_a_viewer_sees_every_page_on_a_phone_with_markup_as_text(plant, browse):
    tab = browse(plant.url, color_scheme="dark", reduced_motion="reduce", **PHONE)
    page = tab.page
    log_in(page, "visitor")
    expect(page.locator("h1")).to_have_text(MARKUP)
    for name in PAGES:
        go(page, name)
        expect(page.get_by_text("Loading")).to_have_count(0)
        assert not tab.scrolls_sideways(), name
        assert page.locator("img").count() == 1, name
    expect(page.get_by_role("button", name="Cut wire").first).to_be_disabled()
    go(page, "Overview")
    page.locator("[data-part=radiators]").tap()
    expect(page.locator("dialog [data-point=room_temp] small")).to_have_text(MARKUP)
    assert [error for error in tab.errors if "401" not in error] == []


def test_a_lost_connection_is_plain_and_mends_itself(tab, plant):
    page = tab.page
    plant.popen.send_signal(signal.SIGSTOP)
    try:
        expect(page.get_by_role("alert")).to_contain_text("Connection lost")
        expect(page.get_by_role("status")).to_have_text("State unknown")
        go(page, "Control")
        expect(page.get_by_role("button", name="Override burner")).to_be_disabled()
    finally:
        plant.popen.send_signal(signal.SIGCONT)
    expect(page.get_by_role("button", name="Override burner")).to_be_enabled()
    expect(page.get_by_role("alert")).to_have_count(0)


def test_only_the_files_are_served_without_a_login(plant):
    status, page = plant.http("GET", "/", token=None)
    assert (status, "main.js" in page, MARKUP in page) == (401, True, False)
    paths = ("live", "site", "plans", "main.js", "routes.py", "..%2Froutes.py")
    assert [plant.http("GET", f"/console/{path}", token=None)[0] for path in paths] == [401, 401, 401, 200, 404, 404]
