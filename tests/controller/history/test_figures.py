"""The ledger and the figures, on a virtual clock."""

import asyncio
import csv
import io
import json
import math
import sqlite3
from datetime import datetime
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from fastapi import HTTPException
from pytest import approx

from controller.history import bookkeeper
from controller.history.figures import open_ledger, read_figures, read_hours
from controller.history.ledger import LedgerFile
from controller.history.signature import read_signature
from controller.reports.monthly_letter import monthly_letter
from controller.runtime.clocks import WallClock
from controller.runtime.state.database import StoreError
from controller.web.routes import figure_replies
from controller.web.routes.figures import figure_routes
from tests.support.books import Books
from tests.support.rig import SWITCH, TEMP, coil, percent

KWH = 3.6e6
POINTS = {"dial": {"unit": "kWh"}, "draw": {"unit": "kW"}, "outdoor_temp": TEMP, "room": TEMP, "open": SWITCH}
METERS = {"gas": {"carrier": "gas", "counter": "dial"}, "pump": {"power": "draw"}}
TARIFFS = {"gas": {"price": "0.1 per kWh", "co2": "0.2 kg/kWh"}, "electricity": {"price": "0.3 per kWh"}}


@pytest.fixture
def site(rig):
    def make(points=POINTS, **sections):
        return rig(points, **{"meters": METERS, "tariffs": TARIFFS, "timezone": "Europe/Berlin"} | sections)

    return make


@pytest.fixture
def books(site, tmp_path):
    return lambda start, mode="live", **sections: Books(site(**sections), tmp_path / "state", start, mode)


def steady(plant, kw=10.0, reading=1000.0):
    """A counter that rises evenly from now on."""
    began = plant.rig.utc
    return lambda utc: reading + kw * (utc - began) / 3600


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Australia/Adelaide"])
async def test_months_agree_with_the_counter_through_clock_changes_restarts_a_reset_and_an_outage(books, zone):
    plant = books("2027-03-01", timezone=zone)
    began, zero = plant.rig.utc, -5000.0

    def used(utc):  # about 10 kW, which differs from hour to hour and from month to month
        hours = (utc - began) / 3600
        return 10 * hours + 20 * math.sin(hours / 4) + 900 * math.sin(hours / 300)

    def dial(utc):
        return math.floor(used(utc) - zero)

    plant.step(dial=dial(began))
    await plant.until("2027-04-10", 1800, dial=dial)
    (await plant.restart("2027-04-10 00:30")).step(dial=dial(plant.rig.utc))
    await plant.until("2027-04-20", 1800, dial=dial)
    await plant.save()
    await plant.until("2027-04-20 05:00", 1800, dial=dial)
    (await plant.restart("2027-04-20 06:00", killed=True)).step(dial=dial(plant.rig.utc))
    await plant.until("2027-05-15", 1800, dial=dial)
    zero = used(plant.rig.utc)  # the meter is reset
    await plant.until("2027-06-29", 1800, dial=dial)
    (await plant.restart("2027-07-04")).step(dial=dial(plant.rig.utc))
    await plant.until("2027-08-10", 1800, dial=dial)
    await plant.until("2027-08-13", 1800, dial=None)
    await plant.until("2027-12-01", 1800, dial=dial)

    edges = [used(plant.time(f"2027-{month:02}-01")) for month in range(3, 13)]
    gap = used(plant.time("2027-06-29")), used(plant.time("2027-07-04"))
    edges[4] = gap[0] + (gap[1] - gap[0]) * 2 / 5  # nothing tells how it was shared out in the outage
    months = await plant.of("month", "meters.gas")
    assert [month["energy_kwh"] for month in months] == approx(np.diff(edges).tolist(), abs=1.5)  # it shows whole kWh
    meter = plant.scan.program.meters[0]
    for key, total in zip(("energy_kwh", "cost", "co2_kg"), (meter.total[0] / KWH, *meter.total[1:]), strict=True):
        assert sum(month[key] for month in months) == approx(total, rel=1e-9)
    assert [months[n]["measured"] for n in (0, 3, 4, 7)] == approx([1, 28 / 30, 28 / 31, 1], abs=1e-4)
    assert [month["measured"] + month["estimated"] for month in months] == approx([1] * 9, abs=2e-4)
    assert sum(await plant.of("day", "total.energy_kwh")) == approx(meter.total[0] / KWH)
    assert list(await plant.figures("season")) == ["2026/27", "2027/28"]


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("Europe/Berlin", "2027-03-28", 23),
        ("Europe/Berlin", "2027-10-31", 25),
        ("Asia/Kathmandu", "2027-03-28", 24),
        ("America/St_Johns", "2027-11-07", 25),
        ("America/Santiago", "2027-09-05", 23),  # it has no midnight
        ("America/Havana", "2027-11-07", 25),  # it has two
        ("Australia/Lord_Howe", "2027-10-03", 23.5),
        ("Australia/Lord_Howe", "2027-04-04", 24.5),
    ],
)
async def test_hours_add_up_to_the_local_day(books, zone, day, hours):
    plant = books(day, timezone=zone)
    plant.rig.utc -= 7300
    plant.step(draw=1)
    for _ in range(250):
        plant.step(420)
    figures = (await plant.figures("day"))[day]
    assert (figures["meters"]["pump"]["energy_kwh"], figures["measured"]) == approx((hours, 1))
    own = [hour for hour in await plant.figures("hour") if hour["name"].startswith(day)]
    assert sum(hour["meters"]["pump"]["energy_kwh"] for hour in own) == approx(hours)
    assert all(hour["end"] == following["start"] for hour, following in pairwise(own))


async def test_the_gap_of_a_power_meter_is_unknown_and_a_kill_loses_nothing_that_the_state_had(books):
    plant = books("2027-01-01").step(draw=2)
    await plant.until("2027-01-01 11:00")
    await plant.save()
    await plant.until("2027-01-01 12:00")
    (await plant.restart("2027-01-03", killed=True)).step()
    await plant.until("2027-01-03 06:00", draw=None)
    await plant.until("2027-01-04", draw=0)
    days = await plant.of("day", "meters.pump")
    assert [day["energy_kwh"] for day in days] == [approx(24), None, 0]
    assert [day["measured"] for day in days] == approx([11 / 24, 0, 0.75], abs=1e-4)


async def test_nothing_counts_twice_if_the_state_is_older_than_the_ledger_or_is_lost(books):
    plant = books("2027-01-01")
    dial = steady(plant)
    await plant.step(dial=1000).until("2027-01-01 10:00", dial=dial)
    older = plant.state()
    await plant.until("2027-01-01 12:00", dial=dial)
    (await plant.restart("2027-01-01 13:00", state=older)).step(dial=dial(plant.rig.utc))
    await plant.until("2027-01-02", dial=dial)
    (await plant.restart("2027-01-02 06:00", state={})).step(dial=dial(plant.rig.utc))
    await plant.until("2027-01-03", dial=dial)
    days = await plant.of("day", "meters.gas")
    assert [(day["energy_kwh"], day["estimated"]) for day in days] == [(240, approx(1 / 24, abs=1e-4)), (180, 0)]


async def test_a_renamed_meter_keeps_its_past_and_a_removed_one_stays_in_the_totals(books, site):
    plant = books("2027-01-01")
    dial = steady(plant)
    await plant.step(dial=1000, draw=1).until("2027-01-02", dial=dial)
    state = plant.state()
    plant.reload(site(meters={"boiler": METERS["gas"]}).site, {"meter/boiler": state["meter/gas"]}).step()
    await plant.until("2027-01-03", dial=dial)
    assert list((await plant.figures("year"))["2027"]["meters"]) == ["pump", "boiler"]
    assert await plant.of("day", "meters.boiler.energy_kwh") == approx([240, 240])
    assert await plant.of("day", "meters.pump.energy_kwh") == [approx(24), None]
    assert await plant.of("day", "total.energy_kwh") == approx([264, 240])
    assert await plant.of("day", "total.measured") == [1, 1]


async def test_totals_leave_out_heat_sub_meters_and_export(books):
    meters = {
        "main": {"power": "draw"},
        "heat_pump": {"power": "draw / 2", "part_of": "main"},
        "heat": {"power": "draw * 2", "carrier": "heat"},
        "out": {"power": "draw / 4", "carrier": "export"},
    }
    plant = books("2027-01-01", meters=meters, tariffs=TARIFFS | {"export": {"price": "0.08 per kWh"}})
    await plant.step(draw=4).until("2027-01-01 10:00")
    day = (await plant.figures("day"))["2027-01-01"]
    assert (day["total"]["energy_kwh"], day["sold"]["energy_kwh"], day["net_cost"]) == approx((40, 10, 11.2))
    assert day["carriers"] == {"electricity": day["total"]}
    assert (day["meters"]["heat_pump"]["cost"], day["meters"]["heat"]["cost"], day["complete"]) == (6, None, False)


async def test_a_demand_charge_falls_in_the_month_of_its_peak_and_a_sub_meter_adds_nothing_to_it(books):
    meters = {"part": {"power": "draw / 2", "part_of": "main"}, "main": {"power": "draw"}}
    plant = books(
        "2027-01-31", meters=meters, tariffs={"electricity": {"price": "0.3 per kWh", "demand": {"price": "10 per kW"}}}
    )
    await plant.step(draw=0).until("2027-01-31 23:45", 60)
    await plant.until("2027-01-31 23:59", 60, draw=15)  # a mean of 14 kW, in a window that closes next month
    (await plant.restart("2027-02-01 02:00")).step(draw=0)
    await plant.until("2027-02-01 04:00", 60, draw=3)
    months = await plant.of("month", "total")
    assert [month["demand_cost"] for month in months] == approx([140, 30])
    assert [month["cost"] for month in months] == approx([140 + 3.5 * 0.3, 30 + 6 * 0.3])
    assert sum(month["cost"] for month in months) == approx(plant.scan.program.meters[1].total[1])


async def test_a_jump_that_the_counter_takes_back_leaves_the_hours_that_had_it(books):
    plant = books("2027-01-31 12:00")
    dial = steady(plant)
    await plant.step(dial=1000).until("2027-01-31 22:00", dial=dial)
    await plant.until("2027-02-01 02:00", dial=lambda utc: dial(utc) + 50_000)
    assert (await plant.of("month", "total.energy_kwh"))[0] > 50_000
    (await plant.restart()).step()
    await plant.until("2027-02-01 12:00", dial=dial)
    assert await plant.of("month", "total.energy_kwh") == approx([120, 120], abs=5)  # the steps at the return
    assert sum(hours := await plant.of("hour", "total.energy_kwh")) == approx(240)
    assert min(hours) > 0


async def test_a_correction_of_today_changes_the_day_and_one_of_the_total_changes_no_period(books):
    plant = books("2027-01-01")
    await plant.step(draw=1).until("2027-01-02 06:00", 60)
    await plant.until("2027-01-02 07:00", draw=94)
    meter = plant.scan.program.meters[1]
    meter.correct(plant.rig.utc, None, 10 * KWH, None, None)
    plant.step(draw=0)
    meter.correct(plant.rig.utc, 5000 * KWH, None, None, None)
    plant.step()
    assert await plant.of("day", "total.energy_kwh") == approx(
        [24, 10], abs=0.02
    )  # `today` has all of a scan at midnight
    assert await plant.of("day", "meters.pump.cost") == approx([7.2, 3], abs=0.01)
    assert await plant.of("hour", "total.energy_kwh", start="2027-01-02 05:00") == approx([0.1, 9.4], abs=0.02)


@pytest.mark.parametrize(
    ("wrong", "set_at"),
    [("1970-01-01 02:00", "04:00"), ("2025-06-01 02:00", "02:45"), ("2031-06-01 02:00", "02:45")],
)
async def test_a_clock_that_starts_years_out_books_nothing_until_it_is_set(books, wrong, set_at):
    plant = books("2027-01-31")
    dial = steady(plant)
    await plant.step(dial=1000, draw=1).until("2027-01-31 12:00", dial=dial)
    (await plant.restart(wrong)).step(dial=dial(plant.time("2027-02-01 06:00")))
    late = plant.time("2027-02-01 06:00") - plant.rig.utc
    await plant.until(f"{wrong[:10]} {set_at}", dial=lambda utc: dial(utc + late))
    await plant.save()
    plant.rig.utc += late
    await plant.until("2027-02-01 12:00", dial=dial)
    assert await plant.of("month", "meters.gas.energy_kwh") == approx([240, 120])
    assert await plant.of("month", "meters.pump.energy_kwh") == approx([12, 6])


async def test_a_clock_that_stays_years_out_is_believed_and_leaves_no_share_above_one(books):
    plant = books("2027-01-01")
    dial = steady(plant)
    await plant.step(dial=1000).until("2027-01-02", dial=dial)
    (await plant.restart("2029-01-02")).step()
    await plant.until("2029-01-02 02:00")
    assert list(await plant.figures("year")) == ["2027", "2028", "2029"]
    plant.rig.utc = plant.time("2027-01-02")
    await plant.until("2027-01-03", dial=dial)
    days = await plant.of("day", "meters.gas")
    assert [(day["energy_kwh"], day["measured"], day["estimated"]) for day in days] == [(240, 1, 0)] * 2


async def test_a_total_is_estimated_where_all_its_meters_are_known(books):
    plant = books("2027-01-01")
    dial = steady(plant)
    await plant.step(dial=1000, draw=1).until("2027-01-01 06:00", dial=dial)
    await plant.until("2027-01-01 11:45", dial=None)
    await plant.until("2027-01-02", dial=dial)
    (await plant.restart("2027-01-02 12:00")).step(dial=dial(plant.rig.utc))  # the pump's power is unknown
    await plant.until("2027-01-03", dial=dial)
    for path, shares in {"total": [0.75, 0.25, 0.5, 0], "carriers.gas": [0.75, 0.25, 0.5, 0.5]}.items():
        found = [day[key] for day in await plant.of("day", path) for key in ("measured", "estimated")]
        assert found == approx(shares, abs=1e-3)
    figures = await plant.keeper.read(lambda ledger: read_figures(ledger, "day"))
    letter = monthly_letter(figures | {"period": figures["periods"][0] | {"name": "2027-01"}}, "metric")
    assert letter.paragraphs[-1][0].text == "75 % of the month was measured and 25 % estimated from the counters."


@pytest.mark.parametrize("false", [-127, 3276.7, 1e308])
async def test_one_false_temperature_spoils_no_figure(books, false):
    plant = books(
        "2027-01-01", figures={"comfort": {"hall": {"measured": "room", "low": "20 degC", "high": "24 degC"}}}
    )
    await plant.step(outdoor_temp=5.5, room=21).until("2027-01-01 23:45")
    day = (await plant.step(900, outdoor_temp=false, room=false).figures("day"))["2027-01-01"]
    assert (day["outdoor"]["heating_degree_days"], day["comfort"]["hall"]["kelvin_hours"]) == (10, 0)


async def test_a_clock_that_is_put_back_loses_no_energy(books):
    plant = books("2027-01-01")
    await plant.step(draw=1).until("2027-01-01 12:00")
    await plant.save()
    plant.rig.utc -= 7200
    await plant.until("2027-01-02")
    assert await plant.of("day", "meters.pump") == [
        approx({"energy_kwh": 26, "cost": 7.8, "demand_cost": 0, "co2_kg": None, "measured": 1, "estimated": 0})
    ]


async def test_an_emulated_run_replaces_the_one_before(books):
    plant = books("2027-01-01", "emulated")
    await plant.step(draw=1, dial=0).until("2027-01-05", dial=steady(plant, reading=0))
    await plant.restart("2027-01-01", state={})
    await plant.step(draw=2, dial=0).until("2027-01-02", dial=steady(plant, reading=0))
    (await plant.restart("2027-01-04")).step(dial=None)
    await plant.until("2027-01-05", draw=3)
    assert await plant.of("day", "total.energy_kwh") == [approx(288), None, None, approx(72)]


async def test_a_full_disk_raises_an_alarm_and_loses_nothing(books, monkeypatch):
    plant = books("2027-01-01")
    await plant.step(draw=1).until("2027-01-02")
    await plant.save()
    connect = LedgerFile._connect

    def connect_to_a_full_disk(file):
        (database := connect(file)).execute("PRAGMA max_page_count = 1")
        return database

    await plant.keeper._in_thread(plant.keeper._file.close)
    with monkeypatch.context() as patch:
        patch.setattr(LedgerFile, "_connect", connect_to_a_full_disk)
        await plant.until("2027-02-01", 3600)
        assert not await plant.save()
        assert "disk is full" in plant.keeper.causes()["history_not_saved.figures"].message
        assert await plant.of("month", "total.energy_kwh") == approx([744])
        await plant.keeper._in_thread(plant.keeper._file.close)
    assert await plant.save()
    assert not plant.keeper.causes()
    with open_ledger(plant.history) as ledger:
        assert read_hours(ledger).sums("meter", "pump", "energy").tolist() == approx([KWH] * 744)


async def test_meters_catch_up_on_rows_that_could_not_wait(books, monkeypatch):
    monkeypatch.setattr(bookkeeper, "_MOST_CELLS", 400)
    monkeypatch.setattr(bookkeeper, "_MOST_BATCHES_WAITING", 2)
    plant = books("2027-01-01")
    dial = steady(plant)
    await plant.step(dial=1000, draw=1).until("2027-01-01 01:00", dial=dial)
    await plant.save()
    plant.keeper._writing = asyncio.Future()  # a disk that hangs
    await plant.until("2027-01-04", dial=dial)
    assert await plant.of("day", "total.energy_kwh") == approx([264] * 3)
    assert (await plant.of("day", "total.measured"))[1] == 0


@pytest.mark.parametrize("harm", ["a record", "a page", "cut short", "the header"])
async def test_what_can_be_read_of_a_damaged_ledger_is_rescued(books, harm):
    plant = books("2027-01-01")
    await plant.step(draw=1).until("2027-05-01", 3600)
    await plant.restart()
    data = bytearray(plant.path.read_bytes())
    if harm == "a record":
        with sqlite3.connect(plant.path) as database:
            database.execute("UPDATE sheets SET packed = substr(packed, 1, 300) WHERE day = 20850")
        database.close()
    else:
        at = {"a page": len(data) // 8192 * 4096, "the header": 0}.get(harm, len(data) - 4096)
        data[at : at + 4096] = b"" if harm == "cut short" else b"\xff" * 4096
        plant.path.write_bytes(data)
    await plant.step().until("2027-05-02", 3600)
    assert await plant.save()
    assert "figures-live.db.damaged-1" in plant.keeper.causes()["history_damaged.figures"].message
    days = await plant.of("day", "total.energy_kwh")
    assert days[-1] == approx(24)
    assert len(days) == 1 if harm == "the header" else 105 < sum(day == approx(24) for day in days) < 121


async def test_a_ledger_of_a_later_format_is_left_alone(books):
    plant = books("2027-01-01")
    await (await plant.step().step(60).restart()).keeper.close()
    with sqlite3.connect(plant.path) as database:
        database.execute("PRAGMA user_version = 2")
    database.close()
    with pytest.raises(StoreError, match="from a later Stoker"), open_ledger(plant.history):
        pass


async def test_weather_comfort_and_run_hours(books):
    figures = {
        "heating_base": "18 degC",
        "comfort": {"hall": {"measured": "room", "low": "20 degC", "high": "24 degC", "when": "open"}},
        "runs": {"unit": {"when": "draw > 1 kW"}},
    }
    points = POINTS | {"fan": coil(), "burner": percent(), "target": TEMP | {"output": {"safe": 20}}}
    points["room"] = TEMP | {"fallback": "21 degC"}
    control = {"follow": {"type": "value", "value": "open", "drives": ["fan", "burner"]}}
    plant = books("2027-01-01", points=points, figures=figures, control=control).step(room=18, outdoor_temp=10)
    await plant.until("2027-01-01 08:00", 60)
    await plant.until("2027-01-01 10:00", 60, open=True, draw=2)
    await plant.until("2027-01-01 12:00", 60, room=None, draw=None)
    await plant.until("2027-01-01 15:00", 60, room=25, draw=2, outdoor_temp=22)
    await plant.until("2027-01-01 16:00", 60, open=False, draw=0)
    await plant.until("2027-01-02", 60, room=21, open=True)
    await plant.until("2027-01-02 12:00", outdoor_temp=None)
    await plant.until("2027-01-03 12:00", outdoor_temp=-2)
    days = await plant.figures("day")
    day = days["2027-01-01"]
    assert day["comfort"]["hall"] == approx({"hours_outside": 5, "kelvin_hours": 7, "measured": 22 / 24}, abs=1e-4)
    assert list(day["runs"]) == ["fan", "burner", "unit"]
    assert day["runs"]["fan"] == day["runs"]["burner"] == approx({"hours": 15 - 1 / 60, "starts": 2, "measured": 1})
    assert (day["runs"]["unit"]["hours"], day["runs"]["unit"]["starts"]) == (5, 1)
    assert [each["outdoor"]["heating_degree_days"] for each in days.values()] == [2, None, 10]
    assert await plant.of("month", "outdoor.heating_degree_days") == [12]
    assert await plant.of("month", "outdoor.mean_temp") == [7]


async def test_a_ratio_is_one_of_sums_over_the_hours_in_which_both_were_measured(books):
    meters = {"heat": {"carrier": "heat", "counter": "dial"}, "unit": {"power": "draw"}}
    plant = books("2027-01-01", meters=meters, figures={"ratios": {"cop": {"of": "heat", "per": "unit"}}})
    await plant.step(dial=1000, draw=1).until("2027-01-01 06:00", dial=steady(plant, 5))
    await plant.until("2027-01-01 12:00", dial=steady(plant, 6, 1030), draw=3)
    await plant.until("2027-01-02", dial=steady(plant, 6, 1066), draw=None)
    assert await plant.of("day", "ratios.cop") == [{"value": 66 / 24, "measured": 0.5}]


async def test_a_heat_meter_that_falls_in_a_defrost_keeps_that_hour_in_the_ratio(books):
    meters = {"heat": {"carrier": "heat", "counter": "dial"}, "unit": {"power": "draw"}}
    plant = books("2027-01-01", meters=meters, figures={"ratios": {"cop": {"of": "heat", "per": "unit"}}})
    await plant.step(dial=1000, draw=2).until("2027-01-01 01:00", 60, dial=steady(plant, 6))
    await plant.until("2027-01-01 01:10", 60, dial=1005.5)
    await plant.until("2027-01-01 02:00", 60, dial=steady(plant, 4.8, 1006))
    assert await plant.of("day", "ratios.cop") == [{"value": 2.5, "measured": 1}]


async def test_a_simulated_clock_never_removes_what_a_real_one_recorded(books):
    plant = books("2027-01-01", "shadow")
    await plant.step(draw=1).until("2027-01-03")
    plant.pace.clock = WallClock(start=0)
    (await plant.restart("2026-12-01")).step().step(60)
    plant.pace.clock = WallClock()
    (await plant.restart("2027-01-03")).step().step(60)
    assert await plant.of("day", "total.energy_kwh", start="2027-01-01", end="2027-01-03") == [24, 24]


async def test_a_block_has_its_hourly_means_kept(books):
    plant = books("2027-01-01", control={"warm": {"type": "value", "value": "room > 20 degC"}})
    plant.scan.program.runners[0].block.kept_by_hour = ("",)
    await plant.step(room=21).until("2027-01-01 01:15")
    await plant.until("2027-01-01 02:00", room=19)
    await plant.until("2027-01-01 03:00", room=None)
    hours = await plant.keeper.read(read_hours)
    assert hours.mean("mean", "warm").tolist() == approx([1, 0.25, math.nan], nan_ok=True)


def temp_of(utc):
    return 9 + 12 * math.sin((utc + 1800) // 86400 / 7)


@pytest.fixture
async def two_winters(books):
    """A house with a base load of 0.5 kW, and 0.2 kW for each kelvin below 15 °C, which has fallen by a quarter."""
    plant = books(
        "2027-01-01", meters={"gas": {"carrier": "gas", "power": "draw"}, "pump": {"power": "0 W"}}, currency="EUR"
    ).step()
    await plant.until("2027-03-05", 3600, outdoor_temp=temp_of, draw=lambda t: 0.5 + 0.2 * max(15 - temp_of(t), 0))
    (await plant.restart("2028-01-01")).step()
    await plant.until(
        "2028-03-02 12:00", 3600, outdoor_temp=temp_of, draw=lambda t: 0.5 + 0.15 * max(15 - temp_of(t), 0)
    )
    await plant.save()
    return plant


async def test_the_year_before_covers_as_much_time_and_has_no_leap_day(two_winters):
    months, days = await two_winters.figures("month"), await two_winters.figures("day", "2028-02-28")
    figure_replies.ComparedPeriod.model_validate(months["2028-03"])
    assert months["2028-02"]["year_before"] | {"year_before": None} == months["2027-02"]
    hours = await two_winters.of("hour", "total.energy_kwh", start="2027-03-01", end="2027-03-02 12:00")
    assert months["2028-03"]["year_before"]["total"]["energy_kwh"] == approx(sum(hours))
    before = [day["year_before"] and day["year_before"]["name"] for day in days.values()]
    assert before == ["2027-02-28", None, "2027-03-01", "2027-03-02"]


async def test_the_signature_finds_the_base_load_the_slope_and_the_balance_point(two_winters):
    signature = await two_winters.keeper.read(lambda ledger: read_signature(ledger, two_winters.time("2028-01-01")))
    figure_replies.Signature.model_validate(signature)
    for part, slope in ((signature, 3.6), (signature["year_before"], 4.8)):
        fit = part["fit"]
        assert (fit["base_load_kwh"], fit["kwh_per_degree_day"], fit["balance_temp"]) == approx((12, slope, 15))
    assert len(signature["days"]) == 61
    few = await two_winters.keeper.read(lambda ledger: read_signature(ledger, two_winters.time("2028-02-28")))
    assert (few["fit"], few["reason"]) == (
        None,
        "a line needs 10 whole days that were measured, and there are 3 so far",
    )


async def test_the_export_has_the_figures_of_the_api_in_either_units(two_winters, stoker):
    two_winters.history.touch()
    months = await two_winters.figures("month")

    def export(*flags):
        return list(csv.DictReader(io.StringIO(stoker("export", "--state-dir", two_winters.folder, *flags).stdout)))

    rows = export("--figures", "month", "--from", "2028-01", "--to", "2028-03", "--year-before")
    assert [row["period"] for row in rows] == ["2028-01", "2028-02"]
    assert datetime.fromisoformat(rows[1]["start"]).isoformat() == "2028-02-01T00:00:00+01:00"
    month = months["2028-02"]
    assert float(rows[1]["meters.gas.cost [EUR]"]) == month["meters"]["gas"]["cost"]
    assert float(rows[1]["year_before.total.energy [kWh]"]) == months["2027-02"]["total"]["energy_kwh"]
    (us,) = export("--figures", "month", "--from", "2028-02", "--to", "2028-03", "--units", "us")
    assert float(us["meters.gas.energy [kBtu]"]) == approx(month["total"]["energy_kwh"] * 3.41214, rel=1e-5)
    assert float(us["outdoor.mean_temp [degF]"]) == approx(month["outdoor"]["mean_temp"] * 1.8 + 32)
    assert float(us["outdoor.heating_degree_days [delta_degF*d]"]) == approx(
        month["outdoor"]["heating_degree_days"] * 1.8
    )
    assert us["meters.pump.energy [kWh]"] == "0"
    days = export("--figures", "signature", "--meter", "gas", "--from", "2028-01")
    assert [float(day["fitted [kWh]"]) for day in days] == approx([float(day["energy [kWh]"]) for day in days])


async def test_the_api_refuses_too_many_periods_and_says_when_no_figures_are_kept(two_winters, site):
    two_winters.pace.clock.utc = lambda: two_winters.rig.utc
    route = figure_routes(two_winters, two_winters.keeper, SimpleNamespace(to_read=lambda: None)).routes[0].endpoint
    assert len(json.loads((await route("month")).body)["periods"]) == 13
    with pytest.raises(HTTPException, match=r"422: these are 10,236 periods, and this site gives 1,000 at most"):
        await route("hour", "2020-01")
    two_winters.reload(site(history={"enabled": False}).site)
    with pytest.raises(HTTPException, match="503: this site keeps no figures"):
        await route("month")
