import json

import pytest
from playwright.sync_api import expect

from controller.reports.formatting import number
from tests.support.browser import PHONE, browse, chromium  # noqa: F401 (fixtures)
from tests.support.sites import ROOT

MARKUP = "</script><b>a</b> &amp; <img src=x onerror=alert(1)> %{y}"
DRAWN = """() => [...document.querySelectorAll("figure")]
    .every((figure) => figure.dataset.state === "drawn" || figure.closest("details:not([open])"))"""
SHIFTS = {"type": "mode_table", "modes": {MARKUP: {"when": "day"}, "night": {}}}


@pytest.fixture
def report(browse, tmp_path):  # noqa: F811
    """Opens `report.html`, and afterwards checks that it made no error and no request."""
    url, tabs = (tmp_path / "report.html").as_uri(), []

    def open_report(**options):
        tabs.append(browse(url, **options))
        tabs[-1].page.wait_for_function(DRAWN)
        return tabs[-1]

    yield open_report
    for tab in tabs:
        assert (tab.errors, tab.requests) == ([], [url])


def drag(page, chart, start, end):
    chart.scroll_into_view_if_needed()
    box = chart.locator(".nsewdrag").bounding_box()
    places = [(box["x"] + share * box["width"], box["y"] + box["height"] / 2) for share in (start, end)]
    page.mouse.move(*places[0])
    page.mouse.down()
    page.mouse.move(*places[1], steps=3)
    page.mouse.up()


def test_a_runs_page_draws_zooms_and_keeps_text_as_text(stoker, report):
    changes = {
        "name": MARKUP,
        "control.day": {"type": "schedule", "week": {"daily": "06:00-22:00"}},
        "control.shift": SHIFTS,
        "devices.panel.points.room_temp.label": "The lounge",
    }
    settings = [f"--set={path}={json.dumps(value)}" for path, value in changes.items()]
    printed = stoker(
        "simulate", "boiler-house", "--duration=4d", "--step=30min", *settings, "--report=report.html"
    ).stdout
    assert ["hours", "64.0", "32.0"] in [line.split() for line in printed.splitlines()]
    page = report(timezone_id="Asia/Tokyo").page
    assert page.locator("h1").inner_text() == MARKUP
    assert page.locator("b, img").count() == 0
    assert page.locator("h2").all_inner_texts() == [
        *("Headline figures", "Energy by day", "Where the heat went", "Modes", "Temperatures")
    ]
    assert page.locator(".chart").first.locator(".bars .point").count() == 2 * 4

    carpet, lines = page.locator(".chart").nth(2), page.locator(".chart").last
    carpet.locator(".nsewdrag").hover(position={"x": 50, "y": 150}, force=True)
    assert carpet.locator(".hovertext").text_content().startswith(f"{MARKUP}Mon 11 Jan 2027, ")

    def shown():
        return lines.evaluate("(chart) => chart.layout.xaxis.range.map((time) => time.slice(0, 10))")

    assert shown() == ["2027-01-11", "2027-01-14"]
    drag(page, lines, 0.3, 0.45)
    page.wait_for_function("(chart) => !chart.layout.xaxis.autorange", arg=lines.element_handle())
    assert shown() == ["2027-01-12", "2027-01-12"]
    count = lines.locator(".trace.scatter").count()
    page.get_by_role("button", name="The lounge").click()
    page.locator("button[aria-pressed=false]").wait_for()
    assert lines.locator(".trace.scatter").count() == count - 1 > 3


def test_a_comparisons_page_shows_the_savings_on_a_phone(stoker, report, tmp_path):
    site = tmp_path / "site.yaml"
    site.write_text((ROOT / "config/boiler-house.yaml").read_text().replace("  low-temperature:", "  <b>low</b>:"))
    kpi = {"value": "fuel_kwh / 24", "label": MARKUP}
    flags = ["--duration=6h", "--step=5min", "--report=report.html", "--set=currency=CHF"]
    flags.append(f"--set=kpis.daily_kw={json.dumps(kpi)}")
    found = stoker.json("compare", site, "base", "<b>low</b>", *flags)
    tab = report(**PHONE)
    saved, row = found["savings"]["<b>low</b>"], tab.page.locator("table").first.locator("tbody tr").last
    name, _, amount, discomfort = row.locator("th, td").all_inner_texts()
    assert name.strip() == "<b>low</b>"
    assert amount.split() == [f"{saved['cost_saved']:.3g}", f"{100 * saved['cost_saved_share']:.1f}", "%"]
    assert discomfort.split()[0] == number(found["scenarios"]["<b>low</b>"]["kpi"]["discomfort_kh"])
    assert tab.page.locator("h4").first.inner_text() == "Cost, CHF"
    assert tab.page.get_by_role("rowheader", name=f"{MARKUP}, kW").count() == 1
    assert tab.page.locator("b").count() == 0
    drawn = tab.page.locator("[data-state=drawn]").count()
    tab.page.locator("summary:text-is('base')").click()
    tab.page.wait_for_function(DRAWN)
    assert tab.page.locator("[data-state=drawn]").count() > drawn
    assert not tab.scrolls_sideways()


def test_a_diagnosis_begins_with_a_list_that_leads_to_each_finding(stoker, report, tmp_path):
    rows = [f"2027-01-{11 + hour // 24}T{hour % 24:02}:00Z,{62 + hour % 3},-250,-250" for hour in range(72)]
    (tmp_path / "log.csv").write_text("\n".join(["time,T2 (°C),T3 (°F),<b>T4</b> (°F)", *rows]), encoding="utf-8")
    found = stoker.json("diagnose", "log.csv", "--role=return=T2", "--report=report.html")["findings"]
    tab = report(**PHONE)
    links = tab.page.locator("section").first.get_by_role("link")
    assert links.count() == len(found) > 1
    heading = tab.page.locator("h3").last
    expect(heading).to_contain_text(found[-1]["subject"])
    expect(heading).not_to_be_in_viewport()
    links.last.tap()
    expect(heading).to_be_in_viewport()
    assert (tab.page.locator("b").count(), tab.scrolls_sideways()) == (0, False)
