"""All that a finger presses is 44 px each way, on every page and in the dialogs."""

from playwright.sync_api import expect

from tests.support.browser import PHONE
from tests.support.console import log_in

TOO_SMALL = """() => {
    const within = document.querySelector("dialog[open]") ?? document;
    const all = within.querySelectorAll("a[href], button, input, select, textarea, summary, [role=button]");
    const pressed = (box) => (box.matches("[type=radio], [type=checkbox]") && box.closest("label")) || box;
    return [...all].filter((element) => element.checkVisibility()).flatMap((element) => {
        const { width, height } = pressed(element).getBoundingClientRect();
        return Math.min(width, height) < 43.9 ? [`${width} by ${height}: ${element.outerHTML.slice(0, 120)}`] : [];
    });
}"""
# What opens each kind of dialog, by page.
DIALOGS = {
    "Overview": ["[data-part=gas_boiler]"],
    "Control": ["[data-point=burner] .actions button", "[data-point=heating_pump] .actions button"],
    "Settings": ["article button >> nth=0", "article:has(.week) button >> nth=0"],
}


def test_every_target_on_every_page_is_large_enough(plant, browse):
    tab = browse(plant.url, reduced_motion="reduce", **PHONE)
    page, dialog = tab.page, tab.page.locator("dialog")

    def measure(where):
        expect(page.get_by_text("Loading")).to_have_count(0)
        assert (page.evaluate(TOO_SMALL), tab.scrolls_sideways()) == ([], False), where

    expect(page.get_by_label("Password")).to_be_visible()
    measure("the login")
    log_in(page, "night shift")
    expect(page.locator("nav")).to_be_visible()
    for link in page.locator("nav a").all():
        link.tap()
        expect(link).to_have_attribute("aria-current", "page")
        measure(name := link.inner_text())
        for opener in DIALOGS.get(name, ()):
            page.locator(opener).first.tap()
            expect(dialog).to_be_visible()
            measure(opener)
            dialog.get_by_role("button", name="Close").tap()
        for view in page.locator("main .choice").first.locator("button").all():
            view.tap()
            measure(f"{name}, {view.inner_text()}")
