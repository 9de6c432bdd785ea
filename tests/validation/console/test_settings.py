"""Settings, schedules, calendars and overrides."""

import re
import time
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.support.browser import PHONE
from tests.support.calendars import all_day, ics
from tests.support.console import MARKUP, go, press, type_into
from tests.support.processes import TOKEN, Stoker

CHANGES = (
    "simulate.start=2027-01-11 08:00",  # a Monday
    "calendars.school={dates: 12-23 to 01-02, ics: TERMS, adjustable: true, label: School terms}",
    "control.lessons={type: schedule, week: {mon-fri: 07:30-22:00}, holidays: school, adjustable: true}",
    "control.summer={type: schedule, dates: 05-01 to 09-30}",
    "control.limit={type: value, value: 5 kW, adjustable: [0 kW, 2000 kW], label: Power limit}",
    "control.by_hand={type: value, value: false, adjustable: true}",
    "devices.panel.points.solar_pump.output.local=by_hand",
    "devices.panel.points.room_temp.label=Hall sensor",
)


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """A minute of the plant's time passes in a second."""
    folder = tmp_path_factory.mktemp("settings")
    (terms := folder / "terms.ics").write_text(ics(all_day(MARKUP, 20270114, 20270115)))
    settings = [f"--set={change.replace('TERMS', str(terms))}" for change in CHANGES]
    with ExitStack() as stack:
        yield Stoker(folder, stack).supervisor("boiler-house", "--emulate", "--speed=60", *settings)


@pytest.fixture
def visit(plant, browse):
    """Opens a page in a new tab. Afterwards, all that the test has changed is put back."""
    tabs = []

    def opener(name, **options):
        tabs.append(tab := browse(f"{plant.url}/#token={TOKEN}", reduced_motion="reduce", **options))
        expect(tab.page.get_by_role("button", name="Log out")).to_be_visible()
        go(tab.page, name)
        return tab.page, tab.page.locator("dialog")

    yield opener
    for tab in tabs:
        assert [error for error in tab.errors if not re.search("status of (409|422)", error)] == []
        assert not tab.scrolls_sideways()
    status = plant.http("GET", "/api/status")[1]
    for path in (
        *(f"settings/{name}" for name, setting in status["settings"].items() if setting["adjusted"]),
        *(f"overrides/{name}" for name, point in status["points"].items() if point.get("override")),
        *(f"faults/{name}" for name in plant.http("GET", "/api/faults")[1]["faults"]),
    ):
        plant.http("DELETE", f"/api/{path}")


def card(page, name):
    return page.locator(f"[data-setting={name}]")


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def value(plant, name):
    return plant.http("GET", "/api/settings")[1]["settings"][name]["value"]


def changes(page):
    """A list that grows by each change that the page sends."""
    sent = []
    page.on("request", lambda request: sent.append(request.method) if request.method != "GET" else None)
    return sent


def enter(box, text):
    type_into(box, text)
    box.press("Enter")


def twice(page, method, *events):
    """Send a press, and another once the dialog has closed. Their time stamps are always 0.2 s apart."""
    browser, began = page.context.new_cdp_session(page), time.time()
    for delay in (0, 0.2):
        for event in events:
            browser.send(method, event | {"timestamp": began + delay})
        expect(page.locator("dialog")).to_be_hidden()


def test_a_number_takes_a_comma_or_a_point_and_is_never_misread(visit, plant):
    page, dialog = visit("Settings")
    press(card(page, "limit"), "Change")
    for typed, problem in [
        ("1,000", "Value: “1,000” could mean two things. Type 1000 or 1."),
        ("1.125", "Type 1125 or 1.1250."),
        ("2,5,1", "not a plain number"),
        ("1e9", "not a plain number"),
        ("", "Value: type a number."),
        ("-1", "Value: -1 kW is outside 0 kW to 2000 kW."),
    ]:
        enter(dialog.get_by_label("Value"), typed)
        expect(dialog.get_by_role("alert")).to_contain_text(problem)
        expect(dialog.get_by_label("Value")).to_have_value(typed)
    assert value(plant, "limit") == 5
    enter(dialog.get_by_label("Value"), "2,5")
    expect(page.locator(".notice.good")).to_have_text("Power limit is now 2.5 kW.")
    press(card(page, "limit"), "Change")
    enter(dialog.get_by_label("Value"), "2.25")
    expect(card(page, "limit").locator(".figure")).to_have_text("2.25 kW")
    assert value(plant, "limit") == 2.25


def test_a_value_in_fahrenheit_comes_back_as_it_was_typed(visit, plant):
    page, dialog = visit("Settings")
    press(page, "°F")
    press(card(page, "heating_limit"), "Change")
    enter(dialog.get_by_label("Value"), "74")
    expect(dialog.get_by_role("alert")).to_have_text("Value: 74 °F is outside 50.0 °F to 71.6 °F.")
    enter(dialog.get_by_label("Value"), "65")
    expect(page.locator(".notice")).to_contain_text("is now 65.0 °F")
    expect(card(page, "heating_limit").locator(".figure")).to_have_text("65.0 °F")
    assert value(plant, "heating_limit") == pytest.approx(18.33333)
    press(card(page, "heating_limit"), "Change")
    expect(dialog.get_by_label("Value")).to_have_value("65")
    press(dialog, "Save")
    expect(page.locator(".notice")).to_contain_text("is unchanged")
    go(page, "Log")
    expect(page.locator(".event .text").filter(has_text="limit changed from 60.8")).to_contain_text(["to 65 °F"])
    expect(page.locator(".event", has_text="from 65")).to_have_count(0)


def test_a_second_editor_is_refused_keeps_what_was_typed_and_undoes_nothing(visit, plant):
    (first, theirs), (second, mine) = visit("Settings"), visit("Settings")
    for page in (first, second):
        press(card(page, "lessons"), "Change")
    enter(mine.get_by_label("Sat", exact=True), "9-25")
    expect(mine.get_by_role("alert")).to_contain_text("Saturday: “9-25” cannot be read")
    enter(theirs.get_by_label("Tue", exact=True), "08:00-12:00")
    expect(theirs).to_be_hidden()
    enter(mine.get_by_label("Sat", exact=True), "9-12.30, 22:00-02:00")
    expect(mine.get_by_role("alert")).to_contain_text("Someone else has changed this meanwhile: Tuesday is now 08:00")
    expect(mine.get_by_label("Sat", exact=True)).to_have_value("9-12.30, 22:00-02:00")
    assert value(plant, "lessons")["sat"] == []
    press(mine, "Save")
    expect(second.locator(".notice")).to_have_text("Lessons: Saturday is now 09:00-12:30, 22:00-02:00.")
    assert value(plant, "lessons")["tue"] == ["08:00-12:00"]
    expect(card(second, "lessons").locator("[data-date='2027-01-17']")).to_contain_text("00:00-02:00")
    go(first, "Log")
    expect(first.locator(".event .text").filter(has_text="Saturday")).to_have_text(
        re.compile(r"lessons changed on Saturday from off to 09:00-12:30, 22:00-02:00$", re.IGNORECASE)
    )

    press(card(second, "lessons"), "Back to default")
    expect(mine.get_by_role("row", name="Tuesday")).to_have_text("Tuesday08:00-12:0007:30-22:00")
    assert plant.http("PUT", "/api/settings/lessons", {"value": {"sun": "10:00-11:00"}})[0] == 200  # as released
    press(mine, "Back to default")
    expect(mine.get_by_role("alert")).to_contain_text("Someone else")
    expect(mine.get_by_role("row", name="Sunday")).to_contain_text("10:00-11:00")
    press(mine, "Back to default")
    expect(card(second, "lessons")).not_to_contain_text("Adjusted")


def test_monday_is_copied_to_the_weekdays(visit, plant):
    page, dialog = visit("Settings")
    press(card(page, "pump_exercise"), "Change")
    type_into(dialog.get_by_label("Mon", exact=True), "06:00-07:00, 22:00-02:00")
    press(dialog, "Monday to weekdays")
    press(dialog, "Save")
    expect(card(page, "pump_exercise")).to_contain_text("Adjusted")
    week = value(plant, "pump_exercise")
    assert (week["fri"], week["sat"]) == (["06:00-07:00", "22:00-02:00"], [])


def test_a_calendar_is_edited_by_touch_and_the_cards_show_the_hours_in_force(visit, plant):
    page, dialog = visit("Settings", **PHONE, locale="en-US")
    lessons, school = card(page, "lessons"), card(page, "school")
    expect(lessons.locator("[data-date='2027-01-14']")).to_contain_text(f"offHoliday (School terms: {MARKUP})")
    expect(page.locator("[data-fixed=summer] [data-date='2027-01-12']")).to_contain_text("offOutside its dates")
    expect(page.locator("[data-fixed=summer] button")).to_have_count(0)
    expect(school).to_contain_text("23 Dec to 2 Jan, every year")

    button(school, "Change").tap()
    button(dialog, "Add dates").tap()
    dialog.get_by_label("First day").last.press_sequentially("01132027")
    dialog.get_by_label("Last day").last.press_sequentially("01122027")
    button(dialog, "Save").tap()
    expect(dialog.get_by_role("alert")).to_contain_text("Last day: 12 Jan 2027 is before the first day")
    dialog.get_by_label("First day").last.press_sequentially("01122027")
    plant.http("PUT", "/api/settings/school", {"value": ["05-01"]})
    dialog.get_by_label("Note").press("Enter")
    expect(dialog.get_by_role("alert")).to_contain_text("1 May, every year is now included")
    button(dialog, "Save").tap()
    expect(lessons.locator("[data-date='2027-01-12']")).to_contain_text("offHoliday (School terms)")
    assert value(plant, "school") == ["05-01", "2027-01-12"]

    button(lessons, "Away until…").tap()
    enter(dialog.get_by_label("Until"), "25")
    expect(dialog.get_by_role("alert")).to_contain_text("Until: type a time")
    type_into(dialog.get_by_label("Until"), "21.00")
    enter(dialog.get_by_label("Note"), "boiler service")
    expect(lessons.locator(".stay")).to_contain_text("Away until 21:00, set by tokenboiler service")
    expect(lessons.locator(".why")).to_contain_text("Now off")
    expect(lessons.locator("[data-date='2027-01-11']")).to_contain_text("21:00-22:00")
    button(lessons, "End now").tap()
    expect(lessons.locator(".why")).to_contain_text("Now on")


def test_double_presses_act_once_and_do_not_fall_through(visit):
    page, dialog = visit("Settings")
    sent = changes(page)
    button(card(page, "limit"), "Change").dblclick(delay=60)
    type_into(dialog.get_by_label("Value"), "7")
    key = {"key": "Enter", "windowsVirtualKeyCode": 13}
    twice(page, "Input.dispatchKeyEvent", key | {"type": "keyDown", "text": "\r"}, key | {"type": "keyUp"})
    expect(card(page, "limit")).to_contain_text("7 kW")
    expect(dialog).to_be_hidden()
    go(page, "Faults")

    fault = button(page.locator("[data-target=room_temp]"), "Stuck")
    expect(page.locator("[data-target=room_temp]")).to_contain_text("Hall sensor")
    fault.click()
    expect(page.locator("[data-fault]")).to_contain_text("Hall sensor: stuck")
    fault.hover()
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)

    go(page, "Settings")
    press(card(page, "limit"), "Back to default")
    press(dialog, "Back to default")
    expect(dialog).to_be_hidden()
    button(page, "°F").hover()  # as if it had been under the dialog's button
    page.mouse.down(click_count=2)
    page.mouse.up(click_count=2)
    expect(button(page, "°C")).to_have_attribute("aria-pressed", "true")
    assert sent == ["PUT", "PUT", "DELETE"]

    page, dialog = visit("Settings", **PHONE)
    sent = changes(page)
    button(card(page, "limit"), "Change").tap()
    type_into(dialog.get_by_label("Value"), "8")
    box = button(dialog, "Save").bounding_box()
    page.evaluate("window.clicks = 0; document.addEventListener('click', () => window.clicks++)")
    finger = {"type": "touchStart", "touchPoints": [{"x": box["x"] + 20, "y": box["y"] + 20}]}
    twice(page, "Input.dispatchTouchEvent", finger, {"type": "touchEnd", "touchPoints": []})
    expect(card(page, "limit")).to_contain_text("8 kW")
    assert (sent, page.evaluate("window.clicks")) == (["PUT"], 1)


def test_an_override_expires_or_is_released(visit):
    page, dialog = visit("Control")
    burner = page.locator("[data-point=burner]")
    assert TOKEN not in page.url

    def override(amount, unit):
        type_into(dialog.get_by_label("Value"), "37")
        type_into(dialog.locator("[name=amount]"), amount)
        dialog.get_by_label("Unit of time").select_option(unit)
        press(dialog, "Set override")

    press(burner, "Override burner")
    override("25", "hours")
    expect(dialog.get_by_role("alert")).to_have_text("How long: an override may last 24 h at most.")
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


def test_the_notice_of_an_override_says_what_holds_it_back(visit, plant):
    page, dialog = visit("Control")

    def override(name, typed=None):
        press(page.locator(f"[data-point={name}]"), f"Override {name}")
        if typed:
            type_into(dialog.get_by_label("Value"), typed)
        else:
            dialog.get_by_label("On", exact=True).click()
        enter(dialog.get_by_label("How long"), "1,5")

    def notice(tone, text):
        expect(page.locator(f".notice.{tone}")).to_contain_text(re.compile(text))

    def release(name):
        plant.http("DELETE", f"/api/overrides/{name}")

    override("burner", "37,5")
    notice("good", r"is overridden to 37\.5 % until \d\d:\d\d")
    assert 4000 < plant.point("burner")["override"]["remaining_s"] <= 5400
    release("burner")

    plant.http("PUT", "/api/overrides/heating_pump", {"value": False, "for": "5 h"})
    plant.wait_for(lambda: plant.point("heating_pump")["value"] is False)
    override("burner", "40")
    notice("warning", "40 %.* but it is at 0 % for now: .*[Pp]ump")
    release("burner")

    plant.http("PUT", "/api/settings/by_hand", {"value": True})
    override("solar_pump")
    notice("warning", "local switch is not at Auto. It stays o")

    plant.http("PUT", "/api/faults/wire", {"on": "supply_temp", "kind": "open"})
    plant.wait_for(lambda: plant.point("burner")["source"] == "interlock")
    override("burner", "41")
    notice("warning", "41 %.* but an interlock holds it at 0 %")
    release("burner")

    plant.http("PUT", "/api/faults/link", {"on": "boiler", "kind": "silent"})
    plant.wait_for(lambda: not plant.http("GET", "/api/status")[1]["devices"]["boiler"]["up"])
    override("burner", "42")
    notice("warning", "42 %.* but its device does not answer")
