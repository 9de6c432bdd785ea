"""The point-to-point check, on a phone."""

from playwright.sync_api import expect

from tests.support.browser import PHONE
from tests.support.console import MARKUP, go, press, type_into
from tests.support.processes import TOKEN


def test_an_engineer_checks_a_sensor_and_an_output_and_resumes(plant, browse):
    tab = browse(f"{plant.url}/#token={TOKEN}", **PHONE)
    page = tab.page
    go(page, "Points")
    page.get_by_role("link", name="Point-to-point check").click()
    expect(page.locator("main")).to_contain_text("do not count for the real plant")
    first, second = list(plant.http("GET", "/api/point-checks")[1]["points"])[:2]
    page.get_by_role("link", name="Start").click()
    press(page, "°F")
    type_into(page.get_by_label("Your instrument"), "69,8")
    type_into(page.get_by_label("Note"), MARKUP)
    expect(page.locator("main")).to_contain_text("Stoker reads")
    press(page, "Fail")
    page.wait_for_url(f"**point={second}")
    expect(page.get_by_label("Note")).to_have_value("")
    check = plant.http("GET", "/api/point-checks")[1]["points"][first]["check"]
    assert (check["result"], check["reference"], check["note"], check["mode"]) == ("fail", 21, MARKUP, "emulated")

    page.get_by_role("link", name="List").click()
    page.locator("[data-point=solar_pump]").click()
    press(page, "On")
    expect(page.locator(".tests")).to_contain_text("On: commanded on, reads on")
    assert not tab.scrolls_sideways()
    with page.expect_response("**/solar_pump/test"):  # a request waits while Playwright is not being called
        page.get_by_role("link", name="List").click()
    assert plant.point("solar_pump")["override"] is None

    page.reload()
    page.get_by_role("link", name="Continue").click()
    page.wait_for_url(f"**point={second}")
    page.get_by_role("link", name="Back").click()
    expect(page.locator("main q")).to_have_text(MARKUP)
    assert [error for error in tab.errors if "401" not in error] == []
