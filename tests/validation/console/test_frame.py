"""Logins, roles and a lost connection."""

import signal

from playwright.sync_api import expect

from controller.web.auth.users import User, changing_users, hash_password
from tests.support.browser import PHONE
from tests.support.console import MARKUP, PAGES, PASSWORD, go, log_in, press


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


def test_a_viewer_is_told_why_buttons_are_grey_and_can_become_an_operator(plant, browse):
    page = browse(f"{plant.url}/#/log", reduced_motion="reduce", **PHONE).page
    log_in(page, "visitor")
    note = page.locator("#app").get_by_text("A viewer cannot use the grey buttons")
    expect(page.locator("nav")).to_be_visible()
    expect(note).to_be_hidden()
    go(page, "Control")
    page.get_by_role("button", name="Override").last.scroll_into_view_if_needed()
    expect(note).to_be_in_viewport()
    go(page, "Overview")
    page.locator("[data-part=heating_pump]").tap()
    expect(page.locator("dialog").get_by_text("A viewer cannot use the grey buttons")).to_be_in_viewport()
    page.locator("dialog").get_by_role("button", name="Change user").tap()
    log_in(page, "night shift")
    go(page, "Control")
    expect(page.get_by_role("button", name="Override").first).to_be_enabled()
    expect(note).to_have_count(0)


def test_an_open_console_rides_through_a_restart_and_says_why_a_login_has_ended(stoker, browse):
    folder = stoker.folder / "state"
    arguments = ("boiler-house", "--emulate", "--private", "--fault=room_temp:open", "--set=name=Mill Lane")
    run = stoker.supervisor(*arguments)
    with changing_users(folder) as users:
        users["sam"] = User("sam", "operator", hash_password(PASSWORD))
    page = browse(f"{run.url}/#/alarms", reduced_motion="reduce", **PHONE).page
    expect(page.locator(".login")).to_contain_text("Only people with a login")
    log_in(page, "sam")
    expect(page.locator("nav")).to_be_visible()
    assert all(cookie["expires"] > 0 for cookie in page.context.cookies())  # so it outlasts the browser
    page.evaluate("""new MutationObserver(() => { window.sawLogin ||= !!document.querySelector(".login"); })
        .observe(document.body, {childList: true, subtree: true})""")

    run.stop(signal.SIGKILL)
    expect(page.get_by_role("alert")).to_contain_text("Connection lost")
    stoker.start("run", *arguments, "--state-dir", folder, "--listen", run.url.removeprefix("http://"))
    expect(page.get_by_role("alert")).to_have_count(0)
    page.locator("[data-alarm='point_bad.room_temp']").get_by_role("button", name="Acknowledge").tap()
    press(page.locator("dialog"), "Acknowledge")
    expect(page.locator(".notice")).to_contain_text("acknowledged")
    assert page.evaluate("window.sawLogin") is False

    with changing_users(folder) as users:
        users["sam"] = User("sam", "operator", hash_password("another password"))
    expect(page.locator(".login h2")).to_have_text("Log in to Mill Lane")
    page.reload()
    expect(page.locator(".login")).to_contain_text("Your login as sam has ended")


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
