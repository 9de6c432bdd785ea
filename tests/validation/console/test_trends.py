"""The Trends page."""

import pytest
from playwright.sync_api import expect

from tests.support.console import MARKUP, go, press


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
