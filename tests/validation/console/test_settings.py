"""Settings and overrides."""

import re

from playwright.sync_api import expect

from tests.support.console import go, press, type_into
from tests.support.processes import TOKEN


def test_an_override_expires_or_is_released(tab):
    page, dialog, burner = tab.page, tab.page.locator("dialog"), tab.page.locator("[data-point=burner]")
    assert TOKEN not in page.url

    def override(amount, unit):
        type_into(dialog.get_by_label("Value"), "37")
        type_into(dialog.locator("[name=amount]"), amount)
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
    type_into(dialog.get_by_label("from 50.0 °F to 71.6 °F"), "68")
    press(dialog, "Save")
    press(week, "Change")
    type_into(dialog.get_by_label("Mon", exact=True), "06:00-07:00, 22:00-02:00")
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
