"""What the plant is doing, and why."""

import re
import signal

from playwright.sync_api import expect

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
    expect(page.get_by_role("status")).to_have_text("2 alarms need attention")
    type_into(dialog.get_by_label("Note"), MARKUP)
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


def test_heating_that_has_learnt_from_a_log_shows_its_band_and_its_plan(stoker, browse, tmp_path):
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
