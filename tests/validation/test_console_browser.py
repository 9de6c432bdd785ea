"""The console in a browser. The tests share one emulated boiler house, and leave it as they found it."""

import re
import signal
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from controller.web.auth.users import User, changing_users, hash_password
from tests.support.browser import PHONE, browse, chromium  # noqa: F401
from tests.support.processes import PATIENCE, TOKEN, Stoker

MARKUP = "<img src=x onerror=alert(1)><b>=1+1</b>"
PASSWORD = "a password for tests"
PAGES = ("Overview", "Control", "Trends", "Alarms", "Settings", "Points", "Log", "Faults")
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


def go(page, name):
    page.locator("nav").get_by_role("link", name=name).click()
    expect(page.locator("nav [aria-current]")).to_contain_text(name)


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def log_in(page, user, password=PASSWORD):
    page.get_by_label("User").fill(user)
    page.get_by_label("Password").fill(password)
    press(page.locator("form"), "Log in")


def test_an_operator_logs_in_and_handles_a_fault(plant, browse):  # noqa: F811
    tab = browse(plant.url, reduced_motion="reduce")
    page, dialog = tab.page, tab.page.locator("dialog")
    log_in(page, "night shift", "not the password")
    expect(page.get_by_role("alert")).to_be_visible()
    log_in(page, "night shift")
    expect(page.get_by_role("status")).to_have_text("All is well")
    expect(page.locator(".banner")).to_contain_text("Emulated plant")
    expect(page.locator("[data-circuit=heating] figcaption")).to_contain_text("flowing")
    boiler = page.locator("[data-part=gas_boiler] .reading")
    expect(boiler).not_to_have_text(boiler.text_content())
    assert not any("plotly" in url for url in tab.requests)

    go(page, "Faults")
    press(page.locator("[data-target=supply_temp]"), "Cut wire")
    go(page, "Overview")
    expect(boiler).to_have_text("no reading")
    alarm = page.locator("[data-alarm='point_bad.supply_temp']")
    press(alarm, "Acknowledge")
    expect(page.get_by_role("status")).to_have_text("2 alarms need attention")
    dialog.get_by_label("Note").fill(MARKUP)
    press(dialog, "Acknowledge")
    expect(alarm).to_contain_text("Acknowledged")
    assert plant.alarms()["point_bad.supply_temp"]["acknowledged"]
    go(page, "Control")
    expect(page.locator("[data-point=burner] .owner")).to_have_text("Interlock")
    expect(page.locator("[data-point=burner] .why")).to_contain_text("supply temp is not good")

    go(page, "Faults")
    press(page.locator("[data-fault]"), "Clear")
    go(page, "Log")
    entry = page.locator(".event", has_text="acknowledged")
    expect(entry.locator("q")).to_have_text(MARKUP)
    expect(entry.locator(".who")).to_have_text("night shift")
    go(page, "Overview")
    expect(page.get_by_role("status")).to_have_text("All is well")
    press(page, "Log out")
    expect(page.get_by_label("Password")).to_be_visible()
    assert [error for error in tab.errors if "401" not in error] == []


def test_an_override_expires_or_is_released(tab):
    page, dialog, burner = tab.page, tab.page.locator("dialog"), tab.page.locator("[data-point=burner]")
    assert TOKEN not in page.url

    def override(amount, unit):
        dialog.get_by_label("Value").fill("37")
        dialog.locator("[name=amount]").fill(amount)
        dialog.get_by_label("Unit of time").select_option(unit)
        press(dialog, "Set override")

    go(page, "Control")
    press(burner, "Override burner")
    override("25", "hours")
    expect(dialog.get_by_role("alert")).to_contain_text("24 h at most")
    override("12", "hours")
    expect(burner.locator(".owner")).to_have_text("Override")
    expect(burner.locator(".value b")).to_have_text("37 %")
    go(page, "Overview")
    press(page.locator("[data-override=burner]"), "Release burner")
    expect(page.locator("[data-override]")).to_have_count(0)

    # This one lasts a second, which a busy machine may never draw. The log shows that it came and went.
    go(page, "Control")
    press(burner, "Override burner")
    override("1", "minutes")
    expect(dialog).to_be_hidden()
    go(page, "Log")
    expect(page.locator(".event", has_text=re.compile("override.*expired"))).to_have_count(1)
    go(page, "Control")
    expect(burner.locator(".owner")).to_have_text("Automatic")


def test_settings_are_changed_in_either_units(tab, plant):
    page, dialog = tab.page, tab.page.locator("dialog")
    limit, week = page.locator("[data-setting=heating_limit]"), page.locator("[data-setting=pump_exercise]")
    go(page, "Settings")
    press(page, "°F")
    expect(limit.locator(".figure")).to_have_text("60.8 °F")
    press(limit, "Change")
    dialog.get_by_label("from 50.0 °F to 71.6 °F").fill("68")
    press(dialog, "Save")
    press(week, "Change")
    dialog.get_by_label("Mon", exact=True).fill("06:00-07:00, 22:00-02:00")
    press(dialog, "Monday to weekdays")
    press(dialog, "Save")
    expect(week).to_contain_text("Adjusted")
    settings = plant.http("GET", "/api/settings")[1]["settings"]
    assert settings["heating_limit"]["value"] == 20
    assert (settings["pump_exercise"]["value"]["fri"], settings["pump_exercise"]["value"]["sat"]) == (
        ["06:00-07:00", "22:00-02:00"],
        [],
    )
    for setting in (limit, week):
        press(setting, "Back to default")
    expect(page.get_by_text("Adjusted")).to_have_count(0)


def test_a_trend_is_zoomed_by_dragging(tab):
    page = tab.page
    seconds = (
        "() => document.querySelector('.chart').layout.xaxis.range.map(t => Date.parse(t.replace(' ', 'T')) / 1e3)"
    )
    go(page, "Trends")
    page.get_by_label("Add a point").fill("heating_pump")
    page.keyboard.press("Enter")
    expect(page.locator(".annotation-text")).to_have_text("Heating pump")
    box = page.locator(".nsewdrag").nth(1).bounding_box()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 50, steps=4)
    first, last = page.evaluate(seconds)
    with page.expect_response(lambda reply: "api/history" in reply.url and reply.ok):
        page.mouse.up()
    expect(page.get_by_role("button", name="Back to now")).to_be_visible()
    assert [(end - first) / (last - first) for end in page.evaluate(seconds)] == pytest.approx([0.4, 0.6], abs=0.02)
    press(page, "Back to now")
    expect(page.locator(".period")).to_contain_text("drag across")

    label = """async (text) => {
        const { plain } = await import("./console/chart.js");
        await Plotly.relayout(document.querySelector(".chart"), { "annotations[0].text": plain(text) });
        return document.querySelector(".annotation-text").textContent;
    }"""
    assert page.evaluate(label, MARKUP + "%{x}&amp;") == MARKUP + "%{x}&amp;"


def test_a_viewer_sees_every_page_on_a_phone_with_markup_as_text(plant, browse):  # noqa: F811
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


def test_a_shadow_run_with_no_plant_is_shown_by_device_and_follows_a_reload(stoker, site, panel, browse):  # noqa: F811
    run = stoker.supervisor(site, "--shadow")
    tab = browse(run.url)
    page = tab.page
    expect(page.locator(".banner")).to_contain_text("Shadow run")
    expect(page.locator("[data-block=firing]")).to_contain_text(re.compile("45.0 °C.*set-point 55.0 °C.*50 %"))
    panel.input[0] = 475
    expect(page.get_by_label("Panel").locator("[data-point=supply]")).to_contain_text("47.5 °C")
    expect(page.locator("nav")).not_to_contain_text("Faults")

    site.write_text(site.read_text().replace("firing:", "burning:"))
    run.popen.send_signal(signal.SIGHUP)
    expect(page.locator("[data-block]")).to_have_attribute("data-block", "burning")

    go(page, "Control")
    press(page, "Override pump")
    page.get_by_label("Token").fill(TOKEN)
    page.keyboard.press("Enter")
    expect(page.locator("dialog h2")).to_have_text("Override pump")
    assert tab.errors == []


def test_a_demo_shows_its_plan_and_fetches_it_once(stoker, browse):  # noqa: F811
    tab = browse(stoker.supervisor("heat-pump-tank", "--speed=1", command="demo").url, reduced_motion="reduce")
    page = tab.page
    expect(page.get_by_label("What it is doing")).to_contain_text("the plan is to")
    expect(page.get_by_label("What it will do").locator(".trace.scatter")).to_have_count(5)
    assert page.evaluate("[...new Set(document.querySelector('.chart').data[0].y)].sort()") == [0.045, 0.135]
    expect(page.locator("[data-part=tank]").first).to_contain_text("% charged")
    with page.expect_response("**/console/live"):
        page.goto(f"{page.url}#/control?show=logic")
    expect(page.locator("[data-block=plan] .trace.scatter")).to_have_count(5)
    assert (sum(url.endswith("/console/plans") for url in tab.requests), tab.errors) == (1, [])


def test_heating_that_has_learnt_from_a_log_shows_its_band_and_its_plan(stoker, browse, tmp_path):  # noqa: F811
    stoker("simulate", "heat-pump-floor", "--scenario=clock", "--duration=7d", "--csv=trend.csv")
    learnt = f"--set=control.heating.log={tmp_path / 'trend.csv'}"
    tab = browse(stoker.supervisor("heat-pump-floor", "--speed=1800", learnt, command="demo").url)
    page = tab.page
    line = page.get_by_label("What it is doing").locator("[data-block=heating]")
    expect(line).to_contain_text(re.compile("Predictive.*the plan is"), timeout=60_000)
    expect(page.get_by_label("What it will do").locator(".trace.scatter")).to_have_count(5)
    price, low, high, expected, heat = page.evaluate("document.querySelector('.chart').data.map((trace) => trace.y)")
    assert (set(price), set(low), set(high), min(heat)) == ({0.15, 0.45}, {20}, {23}, 0)
    assert 19 < min(expected) < max(expected) < 23.5
    assert tab.errors == []
