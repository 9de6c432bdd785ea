"""The Trends page, on a boiler house that has a month of history."""

import csv
from contextlib import ExitStack, suppress
from datetime import datetime
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from controller.history.schema import history_path
from controller.site.load import load_site
from tests.support.browser import PHONE
from tests.support.console import MARKUP, go, press
from tests.support.month import PUMP_RUNS, write_month
from tests.support.processes import TOKEN, Stoker
from tests.support.sites import ROOT

FORMULA = '=1+1,"Lounge"'
LABELS = {
    "devices.panel.points.room_temp": FORMULA,
    "devices.panel.points.collector_temp": MARKUP + "%{x}",
    "devices.panel.points.heating_pump": "Umwälzpumpe Nord",
    "devices.boiler.points.supply_temp": "Flow",
}


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trends")
    (folder / "state").mkdir()
    scans = write_month(load_site(ROOT / "config" / "boiler-house.yaml"), history_path(folder / "state", "emulated"))
    changes = [f"--set={path}.label='{label}'" for path, label in LABELS.items()]
    changes.append("--set=control.spread={type: value, label: Spread, value: supply_temp - outdoor_temp}")
    with ExitStack() as stack:
        run = Stoker(folder, stack).supervisor("boiler-house", "--emulate", *changes)
        run.scans = scans
        yield run


@pytest.fixture
def phone(plant, browse):
    tab = browse(f"{plant.url}/#token={TOKEN}", **PHONE)
    expect(tab.page.locator("nav")).to_be_visible()
    yield tab
    assert tab.errors == []


def visit(page, query):
    page.goto(f"{page.url.partition('#')[0]}#/trends?{query}")
    expect(page.locator(".nsewdrag").first).to_be_attached()


def shown_range(page):
    return page.evaluate(
        "document.querySelector('.chart').layout.xaxis.range.map(t => Date.parse(t.replace(' ', 'T') + 'Z') / 1e3)"
    )


def swipe(page, start, end):
    """Move a finger, through the browser's own handling of touches."""
    session = page.context.new_cdp_session(page)
    for step in range(11):
        x, y = (a + (b - a) * step / 10 for a, b in zip(start, end, strict=True))
        kind = "touchMove" if step else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_a_series_is_found_by_label_or_name_with_the_keyboard(tab):
    page, chips = tab.page, tab.page.locator(".chip")
    visit(page, "points=supply_temp")
    box, options = page.get_by_label("Add a point"), page.get_by_role("listbox").get_by_role("option")
    page.get_by_label("Remove Flow").focus()
    page.keyboard.press("Tab")
    page.keyboard.type("nord umwalz")
    expect(box).to_have_value("nord umwalz")
    expect(options).to_have_count(2)
    page.keyboard.press("Enter")
    expect(page.locator(".annotation-text").first).to_have_text("Umwälzpumpe Nord")
    page.keyboard.type("burner")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(chips).to_have_count(3)
    assert page.url.endswith("points=supply_temp,heating_pump,burner.command")
    page.keyboard.type("no such thing")
    page.keyboard.press("Enter")
    expect(page.get_by_text("No other point or block")).to_be_visible()
    page.keyboard.press("Tab")
    expect(box).not_to_be_focused()
    expect(page.locator(".offers")).to_have_count(0)
    expect(chips).to_have_count(3)


def test_a_series_is_added_and_removed_by_touch(phone):
    page = phone.page
    visit(page, "points=supply_temp")
    page.get_by_label("Add a point").tap()
    page.keyboard.type("heating_p")
    option = page.get_by_role("listbox").get_by_role("option").first
    assert option.bounding_box()["height"] >= 44
    assert not phone.scrolls_sideways()
    option.tap()
    remove = page.get_by_label("Remove Flow")
    assert min(remove.bounding_box()[side] for side in ("width", "height")) >= 44
    remove.tap()
    expect(page.locator(".chip")).to_have_text(["Umwälzpumpe Nord"])


def test_brief_runs_peaks_and_gaps_are_drawn_over_thirty_days(phone):
    page = phone.page
    visit(page, "points=heating_pump,supply_temp&span=30d")
    headings = ["Umwälzpumpe Nord", "Gaps in the data", "Gaps in Flow"]
    expect(page.locator(".annotation-text")).to_have_text(headings)
    widths = """(lane) => [...document.querySelectorAll(".barlayer .trace")[lane].querySelectorAll("path")]
        .map((bar) => [bar.style.fill, bar.getBoundingClientRect().width])"""
    on = page.locator(".chip .swatch").first.evaluate("swatch => getComputedStyle(swatch).backgroundColor")
    runs = [width for fill, width in page.evaluate(widths, 0) if fill == on]
    gaps = [width for _, width in page.evaluate(widths, 1) + page.evaluate(widths, 2)]
    assert len(runs) >= len(PUMP_RUNS)
    assert len(gaps) >= 2
    assert min(runs + gaps) > 1.5
    assert page.evaluate("document.querySelector('.chart').layout.yaxis4.range[1]") > 95


def test_the_address_keeps_span_and_zoom_and_a_new_trend_starts_at_the_present(tab):
    page, period = tab.page, tab.page.locator(".period > span")
    visit(page, "points=supply_temp")
    day = period.inner_text()[:11]
    press(page, "7 d")
    expect(period).not_to_contain_text(day)
    box = page.locator(".nsewdrag").last.bounding_box()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 50, steps=4)
    first, last = shown_range(page)
    page.mouse.up()
    expect(page.get_by_role("button", name="Back to now")).to_be_visible()
    assert [(end - first) / (last - first) for end in shown_range(page)] == pytest.approx([0.4, 0.6], abs=0.02)
    zoomed = period.inner_text()

    page.reload()
    expect(period).to_have_text(zoomed)
    page.go_back()
    expect(page.get_by_role("button", name="7 d")).to_have_attribute("aria-pressed", "true")
    expect(period).not_to_contain_text(zoomed)
    page.go_forward()
    expect(period).to_have_text(zoomed)
    page.get_by_label("View").select_option(label="Temperatures")
    expect(period).to_contain_text("drag across")
    page.go_back()
    expect(period).to_have_text(zoomed)
    go(page, "Control")
    page.get_by_role("link", name="Trend of").first.click()
    expect(period).to_contain_text(day)
    expect(page.get_by_role("button", name="24 h")).to_have_attribute("aria-pressed", "true")


def test_a_vertical_swipe_scrolls_a_sideways_one_zooms_and_a_tap_reads(phone):
    page = phone.page
    visit(page, "points=supply_temp,burner,spread")
    address, box = page.url, page.locator(".chart").bounding_box()
    y = box["y"] + 150
    expect(page.locator(".scatterlayer .js-line").first).to_be_attached()
    for _ in range(20):  # new data redraw the chart, which takes the values away
        page.touchscreen.tap(200, y)
        with suppress(AssertionError):
            expect(page.locator(".hoverlayer")).to_contain_text("Flow", timeout=2000)
            break
    expect(page.locator(".hoverlayer")).to_contain_text("Flow: 40.0 °C")
    first, last = shown_range(page)
    swipe(page, (150, y), (250, y + 5))
    expect(page.get_by_role("button", name="Back to now")).to_be_visible()
    start, end = shown_range(page)
    assert 0.25 < (end - start) / (last - first) < 0.45
    assert page.url != address
    address = page.url
    swipe(page, (200, y + 60), (210, y - 100))
    for _ in range(600):
        if page.evaluate("new Promise((done) => requestAnimationFrame(() => done(scrollY)))") > 50:
            break
    assert (page.evaluate("scrollY") > 50, page.url) == (True, address)


def test_an_unknown_series_is_named_and_the_others_are_drawn(tab):
    page = tab.page
    unknown = ["gone", "room_temp.command", "firing.constructor", MARKUP]
    visit(page, f"points=supply_temp,{','.join(map(quote, unknown))}&span=never&from=9e99&to=x")
    expect(page.locator(".chip.warning")).to_have_text(
        [f"{name} is not a point or block of this site" for name in unknown]
    )
    expect(page.locator(".scatterlayer .js-line").first).to_be_attached()
    for name in unknown:
        press(page, f"Remove {name}")
    expect(page.locator(".chip")).to_have_text(["Flow"])


def test_the_chart_its_hover_text_and_its_export_are_in_the_chosen_units(plant, tab):
    page = tab.page
    visit(page, "points=supply_temp,room_temp,collector_temp,spread,heating_pump&span=30d")
    press(page, "°F")
    expect(page.locator(".chart")).to_contain_text("°F difference")
    box = page.locator(".chart").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=2)
    for text in ("Flow: 104.0 °F", f"{MARKUP}%{{x}}: 32.0 °F", "Umwälzpumpe Nord: off"):
        expect(page.locator(".hoverlayer")).to_contain_text(text)

    with page.expect_download() as download:
        press(page, "Export CSV")
    rows = list(csv.DictReader(download.value.path().read_text(encoding="utf-8-sig").splitlines()))
    assert (rows[0]["Flow [°F]"], rows[0][f"'{FORMULA} [°F]"], rows[0]["Spread [°F]"]) == ("104", "32", "")
    assert max(float(row["Flow highest [°F]"] or 0) for row in rows) == 203
    assert sum(0 < float(row["Umwälzpumpe Nord"] or 0) < 1 for row in rows) >= len(PUMP_RUNS)
    first = datetime.fromisoformat(rows[0]["time"])
    assert (first.timestamp(), first.utcoffset().total_seconds()) == (plant.scans[0], 3600)
    plotted = page.evaluate("document.querySelector('.chart').data.find((trace) => trace.name === 'Flow').x")
    assert [row["time"][:23] for row in rows] == plotted
