"""The figures in docs/validation/dispatch.md."""

import json
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from controller.planning.dispatch import Source, Store, Way, dispatch
from tests.support.sites import shared
from tests.support.studies import result, simulation

TANK, BTU_H, KWH = "heat-pump-tank", 0.29307107, 3.6e6


@pytest.mark.parametrize(
    ("day", "least"), [("typical-summer", 33.34), ("worst-summer", 73.86), ("typical-winter", 33.14)]
)
def test_given_only_the_lock_out_it_reaches_the_least_possible(day, least):
    kpi = result(TANK, day, "predictive")["kpi"]
    assert kpi["electricity_kwh"] == pytest.approx(least, rel=0.02)
    assert abs(kpi["store_change_kwh"]) < 1  # of the 80 or more that the day needs
    assert kpi["discomfort_kh"] == 0
    assert "winter" in day or kpi["on_peak_compressor_kwh"] < 0.5


@pytest.mark.parametrize("site", [TANK, "heat-pump-rock-bed"])
def test_it_charges_around_a_morning_peak(site):
    clock, planned = (result(site, "typical-summer", "morning-peak", *more)["kpi"] for more in ((), ("predictive",)))
    assert planned["cost"] <= 0.6 * clock["cost"]
    assert planned["discomfort_kh"] <= clock["discomfort_kh"]


def least_cost(run, first_content):
    """One program over the whole run, on the true weather and the report's own equations."""
    times = run.site.start + np.arange(450, run.duration, 900)
    fahrenheit = run.emulator.plant.sky.outlook(times).temp * 1.8 + 32
    hours = np.array([datetime.fromtimestamp(utc, run.site.keys.timezone).hour for utc in times])
    off_peak, one = (hours < 12) | (hours >= 20), np.ones(len(times))
    price = np.where(off_peak, 0.045, 0.135) / KWH
    load = np.maximum(1.1 * (921.04 * (fahrenheit - 75) + 5800), 0) * BTU_H
    output, power = (95937 - 360 * fahrenheit) * BTU_H, 4568 + 34 * fahrenheit
    direct, charging = (
        Way(output * off_peak, price * watts / output, watts / output) for watts in (power + 70, power - 430)
    )
    pump = 500 / (33735 * BTU_H) * one
    capacity = 2200 * 8.345 * 15 * BTU_H * 3600 * one
    store = Store(
        first_content, capacity, 0 * one, 0, 0 * one, 0 * one, output, Way(33735 * BTU_H * one, price * pump, pump)
    )
    return float(dispatch(900 * one, load, [Source(output, direct, charging)], store).electricity @ price * 900)


def test_over_a_real_summer_it_beats_the_clock_and_comes_near_to_perfect_foresight():
    weather = "plant.weather=" + json.dumps({"type": "file", "path": str(shared("weather/dallas.epw"))})
    clock = result(TANK, "typical-summer", "whole-summer", weather)["kpi"]
    run, first = simulation(TANK, "typical-summer", "predictive", "whole-summer", weather), []
    slot = next(runner.slot for runner in run.scan.program.runners if runner.name == "store")
    run.run(lambda: first or first.append(run.scan.tick.values[slot]))
    planned, least = run.result()["kpi"], least_cost(run, first[0])
    print(clock, planned, least)
    assert planned["cost"] < clock["cost"]
    assert planned["discomfort_kh"] <= clock["discomfort_kh"]
    assert planned["cost"] <= 1.05 * least


@pytest.mark.parametrize("start", ["2027-03-26", "2027-10-30", "2027-06-14"], ids=["spring", "autumn", "negative"])
def test_the_district_tank_follows_hourly_prices(start):
    span = {"start": start, "duration": "4 d", "settle": "2 d"}
    run, seen = simulation("district-tank", "predictive", "control.price={type: tariff}", **span), []
    slots = {runner.name: runner.slot for runner in run.scan.program.runners}
    run.run(lambda: seen.append([run.scan.tick.values[slots[name]] for name in ("plan", "price", "electric_share")]))
    in_force, prices, shares = np.array(seen, dtype=float).T
    planned, rules = run.result(), [result("district-tank", *more, **span)["kpi"] for more in ((), ("by-price",))]
    offsets = {
        datetime.fromisoformat(planned[end]).astimezone(ZoneInfo("Europe/Copenhagen")).dst() for end in ("start", "end")
    }
    print(start, planned["kpi"]["cost"], [kpi["cost"] for kpi in rules])
    assert len(offsets) == 2 or prices.min() < 0
    assert in_force.all()
    assert planned["alarms"] == {}
    assert planned["kpi"]["unmet_mwh"] < 0.001 * planned["kpi"]["heat_mwh"]
    assert shares[prices < np.quantile(prices, 0.2)].mean() > 10 * shares[prices > np.median(prices)].mean()
    assert planned["kpi"]["cost"] < min(kpi["cost"] for kpi in rules)
