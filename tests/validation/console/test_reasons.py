"""What the plant is doing, and why."""

import re
import signal

from playwright.sync_api import expect

from tests.support.browser import PHONE
from tests.support.console import MARKUP, go, log_in, press, type_into
from tests.support.processes import TOKEN


def test_an_operator_logs_in_and_handles_a_fault(plant, browse):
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
    expect(dialog).to_contain_text(
        "Stoker holds burner at 0 %. Check the sensor for supply temperature, and its wiring."
    )
    expect(page.get_by_role("status")).to_have_text("2 alarms need attention")
    type_into(dialog.get_by_label("Note"), MARKUP)
    press(dialog, "Acknowledge")
    expect(alarm.locator(".acknowledged")).to_contain_text("Acknowledged by night shift, ")
    expect(alarm.locator(".acknowledged q")).to_have_text(MARKUP)
    page.goto(f"{plant.url}/#/alarms?alarm=point_bad.supply_temp")
    expect(page.locator("[data-alarm]").first).to_have_class(re.compile("linked"))
    assert plant.alarms()["point_bad.supply_temp"]["acknowledged"]
    go(page, "Control")
    expect(page.locator("[data-point=burner] .owner")).to_have_text("Interlock")
    expect(page.locator("[data-point=burner] .why")).to_contain_text(
        "Overheat protection has tripped as a precaution: supply temperature had no good reading"
    )

    go(page, "Faults")
    press(page.locator("[data-fault]"), "Clear")
    go(page, "Log")
    entry = page.locator(".event", has_text="Acknowledged")
    expect(entry.locator("q")).to_have_text(MARKUP)
    expect(entry.locator(".who")).to_have_text("night shift")
    go(page, "Overview")
    expect(page.get_by_role("status")).to_have_text("All is well")
    page.goto(f"{plant.url}/#/alarms?alarm=point_bad.supply_temp")
    expect(page.locator(".gone")).to_contain_text("has cleared")
    press(page, "Log out")
    expect(page.get_by_label("Password")).to_be_visible()
    assert [error for error in tab.errors if "401" not in error] == []


def test_a_shadow_run_with_no_plant_is_shown_by_device_and_follows_a_reload(stoker, site, panel, browse):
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
    type_into(page.get_by_label("Token"), TOKEN)
    page.keyboard.press("Enter")
    expect(page.locator("dialog h2")).to_have_text("Override pump")
    assert tab.errors == []


def test_a_demo_shows_its_plan_and_fetches_it_once(stoker, browse):
    run = stoker.supervisor("heat-pump-tank", "--speed=1", command="demo")
    tab = browse(run.url, reduced_motion="reduce")
    page = tab.page
    told = r"Charges (until|\d\d:\d\d to) \d\d:\d\d while power is cheap, to cover the peak from 12:00"
    expect(page.locator("[data-activity=plan]")).to_contain_text(re.compile(told))
    expect(page.get_by_label("What it will do").locator(".trace.scatter")).to_have_count(5)
    assert page.evaluate("[...new Set(document.querySelector('.chart').data[0].y)].sort()") == [0.045, 0.135]
    expect(page.locator("[data-part=tank]").first).to_contain_text("% charged")
    with page.expect_response("**/console/live"):
        page.goto(f"{page.url}#/control?show=logic")
    expect(page.locator("[data-block=plan] .trace.scatter")).to_have_count(5)
    assert (sum(url.endswith("/console/plans") for url in tab.requests), tab.errors) == (1, [])

    amount = page.locator("[data-block=summer_amount]")
    press(page, "°F")
    expect(amount.locator(".why")).to_contain_text("It is set to 167 kBtu")
    expect(page.locator("[data-block=cooling_target] .why")).to_contain_text("It is set to 75 °F")
    expect(page.locator("main")).not_to_contain_text(re.compile(r"\d\s(°C|kWh)"))

    go(page, "Overview")
    run.http("PUT", "/api/settings/storage_by_hand", {"value": True})
    expect(page.locator("[data-activity=plan]")).to_contain_text("Not in useStorage by hand is on")
    expect(page.get_by_label("What it will do")).to_have_count(0)


def test_heating_that_has_learnt_from_a_log_shows_its_band_and_its_plan(stoker, browse, tmp_path):
    stoker("simulate", "heat-pump-floor", "--scenario=clock", "--duration=7d", "--csv=trend.csv")
    learnt = f"--set=control.heating.log={tmp_path / 'trend.csv'}"
    tab = browse(stoker.supervisor("heat-pump-floor", "--speed=1800", learnt, command="demo").url)
    page = tab.page
    line = page.get_by_label("What it is doing").locator("[data-activity=heating]")
    expect(line).to_contain_text(re.compile("Predictive.*(Heats|Needs no heat)"), timeout=60_000)
    expect(page.get_by_label("What it will do").locator(".trace.scatter")).to_have_count(5)
    price, low, high, expected, heat = page.evaluate("document.querySelector('.chart').data.map((trace) => trace.y)")
    assert (set(price), set(low), set(high), min(heat)) == ({0.15, 0.45}, {20}, {23}, 0)
    assert 19 < min(expected) < max(expected) < 23.5
    assert tab.errors == []


def test_a_reason_opens_step_by_step_with_the_formula_last(tab):
    page, dialog = tab.page, tab.page.locator("dialog")
    go(page, "Control")
    row = page.locator("[data-point=heating_pump]")
    expect(row.locator(".why")).to_contain_text(re.compile(r"Outdoor temperature is .*°C, below 16.°C", re.I))
    row.get_by_role("button", name="Why?").focus()
    page.keyboard.press("Enter")
    season = dialog.locator("[data-step=heating_season]")
    expect(season.locator("b")).to_have_text("on")
    expect(dialog.locator("[data-step=pump_exercise]")).to_have_count(0)  # that branch did not decide
    season.get_by_role("button").click()
    expect(season.locator("[data-step=heating_limit] b")).to_have_text("16 °C")
    expect(season.locator("[data-step=outdoor_temp]")).to_contain_text(re.compile("Outdoor temperature.*°C"))
    expect(season.locator("code")).to_be_hidden()
    season.locator("summary").click()
    expect(season.locator("code")).to_have_text("outdoor_temp < heating_limit")


def test_an_override_shows_who_until_when_and_the_note_wherever_it_appears(tab, plant):
    page, note = tab.page, f"{MARKUP} at 60 °C"
    plant.http("PUT", "/api/overrides/burner", {"value": 30, "for": "20 h", "note": note})
    press(page, "°F")
    places = {
        "Overview": ("[data-override=burner]", "[data-block=firing]"),
        "Control": ("[data-point=burner]",),
        "Points": ("[data-point=burner]",),
    }
    for name, selectors in places.items():
        go(page, name)
        for selector in selectors:
            expect(page.locator(selector)).to_contain_text(re.compile(r"to 30.% by token,? until .*\d\d:\d\d"))
            expect(page.locator(selector)).to_contain_text(note)
    plant.http("PUT", "/api/overrides/heating_pump", {"value": False, "for": "20 h"})
    go(page, "Overview")
    expect(page.locator("[data-override=burner]")).to_contain_text("Not in force now, it is 0 %: may not run until")
    plant.http("DELETE", "/api/overrides/heating_pump")
    plant.http("PUT", "/api/faults/cut", {"on": "supply_temp", "kind": "open"})
    expect(page.locator("[data-override=burner]")).to_contain_text("Not in force: an interlock holds it at 0 %")
    plant.http("DELETE", "/api/faults/cut")
    plant.http("DELETE", "/api/overrides/burner")
    expect(page.get_by_role("status")).to_have_text("All is well")


def test_a_zone_far_off_its_target_is_marked_and_comes_first(stoker, browse):
    run = stoker.supervisor("hybrid-hydronic", "--emulate")
    page = browse(run.url, reduced_motion="reduce", **PHONE).page
    expect(page.locator(".tile.loop").first).to_be_visible()
    run.http("PUT", "/api/faults/cold", {"on": "room_4c_temp", "kind": "stuck", "size": "3 degC"})
    first = page.locator(".tile.loop").first
    expect(first).to_have_attribute("data-block", "room_4c_loop")
    expect(first).to_contain_text(re.compile("Room 4c.*18 K too cold"))
    expect(page.locator(".tile.off.critical")).to_have_count(1)
    expect(page.get_by_role("status")).to_have_text("No alarms, 1 zone far off target")
