"""All that a finger presses is 44 px each way, on every page and in the dialogs."""

import re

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
OPENS_A_DIALOG = re.compile(r"^(Change|Override .*|.* until…|Why\?.*)$")


def test_every_target_on_every_page_is_large_enough(plant, browse):
    tab = browse(plant.url, reduced_motion="reduce", **PHONE)
    page, dialog, opened = tab.page, tab.page.locator("dialog"), set()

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
        buttons = page.locator("main").get_by_role("button", name=OPENS_A_DIALOG)
        for opener in [*buttons.all()[:8], *page.locator("[data-part]").all()[:1]]:
            opener.tap()
            expect(dialog).to_be_visible()
            measure(heading := dialog.locator("h2").inner_text())
            opened.add(re.split("[: ]", heading)[0])
            dialog.get_by_role("button", name="Close").tap()
        for view in page.locator("main .choice").first.locator("button").all():
            view.tap()
            measure(f"{name}, {view.inner_text()}")
    assert opened >= {"Change", "Override", "Why?"}
