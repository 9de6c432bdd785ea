"""The Energy page, on fourteen months of figures with a gap in them, and on a site that has none."""

import asyncio
import csv
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta

from playwright.sync_api import expect

from controller.web.routes.trials import Trials
from tests.support.browser import PHONE
from tests.support.console import MARKUP, press
from tests.support.modbus_device import ModbusDevice
from tests.support.processes import wait_for
from tests.support.seasons import SECTIONS, books_of, heat_until


def month(back):
    """The first of a month, some months before the one that held the day before yesterday."""
    day = date.today() - timedelta(2)
    year, number = divmod(12 * day.year + day.month - 1 - back, 12)
    return date(year, number + 1, 1)


async def fill(folder, port):
    meters = SECTIONS["meters"] | {"boiler": SECTIONS["meters"]["boiler"] | {"label": MARKUP}}
    trial = {"type": "trial", "start": str(month(2)), "duration": "100 d", "looks": 2}
    books = books_of(folder, str(month(14)), port=port, meters=meters, control={"trial": trial})
    await heat_until(books, str(month(2).replace(day=16)), every=6 * 3600)
    await books.restart(str(month(1)))
    await heat_until(books, str(month(0).replace(day=2)), every=6 * 3600)
    await books.keeper.close()


def test_a_month_with_a_gap_is_marked_and_not_compared_and_the_address_and_export_follow(stoker, browse, tmp_path):
    with ModbusDevice(holding=dict.fromkeys(range(20), 0)) as device, ThreadPoolExecutor() as thread:
        thread.submit(asyncio.run, fill(tmp_path, device.port)).result()  # this thread has Playwright's event loop
        run = stoker.supervisor(tmp_path / "rig.yaml")
        periods = {each["name"]: each for each in run.http("GET", "/api/figures?by=month")[1]["periods"]}
        whole, gapped = (f"{month(back):%Y-%m}" for back in (1, 2))
        tab = browse(f"{run.url}/#/energy?period={whole}&to=2026-99-99&figure=x", **PHONE)
        page, total = tab.page, tab.page.locator(".energy [data-figure='total.energy_kwh']")
        kwh, before = (each["total"]["energy_kwh"] for each in (periods[whole], periods[whole]["year_before"]))
        expect(total).to_contain_text(f"{kwh:,.0f} kWh")
        expect(total).to_contain_text(f"{before:,.0f} kWh a year before")
        expect(total.locator("b")).to_have_count(1)
        page.get_by_label("Chosen month").select_option(gapped)
        expect(total).to_contain_text("% measured")
        expect(total.locator("b")).to_have_count(0)
        expect(page.get_by_role("region", name="Energy signature")).to_contain_text("a day for each K")
        expect(page.locator("[data-trial]")).to_contain_text("100 days")
        assert Trials(**run.http("GET", "/api/trials")[1]).trials["trial"].look

        page.get_by_role("region", name="Energy", exact=True).get_by_role("link", name=MARKUP).click()
        press(page, "°F")
        page.reload()
        expect(page.get_by_label("Figure", exact=True)).to_have_value("meters.boiler.energy_kwh")
        expect(page.locator(".chart").first).to_contain_text("therms")
        with page.expect_download() as download:
            press(page, "Export CSV")
        rows = {row["Month"]: row for row in csv.DictReader(download.value.path().open(encoding="utf-8-sig"))}
        assert round(float(rows[whole]["Energy: Total bought [kBtu]"]) / kwh, 3) == 3.412
        assert 45 < float(rows[gapped]["Energy: Total bought, measured [%]"]) < 55
        assert f"{month(13):%Y-%m}" in rows
        assert (tab.errors, tab.scrolls_sideways()) == ([], False)


def test_a_site_with_no_meters_and_no_history_is_told_what_it_lacks(stoker, browse):
    run = stoker.supervisor("boiler-house", "--emulate", "--set=meters={}", "--set=history.enabled=false")
    main = browse(f"{run.url}/#/energy").page.locator("main")
    expect(main).to_contain_text("This site has no meters")
    expect(main).to_contain_text("history.enabled is false")


def test_days_of_one_temperature_stand_together_and_outputs_are_named_in_words(stoker, browse):
    weather = "--set=plant.weather={type: sine_day, mean: 0 degC}"
    run = stoker.supervisor("boiler-house", "--emulate", "--speed=36000", "--set=history.batch=1 s", weather)
    wait_for(lambda: len(run.http("GET", "/api/figures/signature")[1]["days"]) >= 2, timeout=60)
    page = browse(f"{run.url}/#/energy").page
    expect(page.get_by_role("region", name="Run hours")).to_contain_text("Heating pump")
    ticks = page.get_by_role("region", name="Energy signature").locator(".xtick")
    expect(ticks.first).to_have_text(re.compile("\u2212[45]$"))
