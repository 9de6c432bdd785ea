"""The days that a trial books, against what the plant used."""

import json
import math

import pytest
from pytest import approx

from controller.trials.accounts import Day
from tests.support.rig import TEMP

HOUR, DAY, KWH = 3600, 86400, 3.6e6
POINTS = {"outdoor_temp": TEMP, "dial": {"unit": "kWh"}, "draw": {"unit": "kW"}}
METERS = {"gas": {"carrier": "gas", "counter": "dial"}}


@pytest.fixture
def house(rig):
    def build(all_meters=METERS, state=None, at="2027-02-28 00:00", **keys):
        trial = {"type": "trial", "start": "2027-03-01", "period": "1 d", "wash_out": "0 d", "duration": "20 d"}
        plant = rig(POINTS, control={"trial": trial | {"looks": 2} | keys}, meters=all_meters)
        plant.scan.restore(json.loads(json.dumps(state or {})))
        plant.scan.events = []
        return plant.set(outdoor_temp=5, dial=None, draw=1).at(at)

    return build


def live(plant, days, dial=lambda utc: used(utc), every=600, **readings):
    for _ in range(round(days * DAY / every)):
        utc = plant.utc + every
        plant.step(every, dial=dial(utc), **{name: reading(utc) for name, reading in readings.items()})
    return plant


def used(utc):
    """2 kW."""
    return (utc - 1.8e9) / 1800


def daily(plant):
    """The kWh a day of each day that a verdict would count, by the day of the trial."""
    block = plant.scan.program.runners[0].block
    days = [Day(*day) for day in block.book["days"]]
    return {day.number - block._first: day.energy / KWH * DAY / day.seconds for day in days if day.tells("energy")}


@pytest.mark.parametrize(
    "dial",
    [
        pytest.param(lambda utc: 10 * math.floor(used(utc) / 10), id="coarse"),
        pytest.param(lambda utc: used(utc // (6 * HOUR) * 6 * HOUR - HOUR), id="slow"),
        pytest.param(lambda utc: None if utc % (4 * HOUR) == 3000 else used(utc // HOUR * HOUR), id="late pushes"),
        pytest.param(lambda utc: None if utc % HOUR >= 1800 else used(utc // HOUR * HOUR), id="stale between pushes"),
        pytest.param(lambda utc: used(utc) - 0.9 * (utc % HOUR == 600), id="falls in each defrost"),
    ],
)
def test_an_awkward_counter_gives_whole_days_with_no_bias(house, dial):
    days = daily(live(house(), 11.1, dial))
    assert list(days) == list(range(10))
    assert sum(days.values()) / 10 == approx(48, rel=0.02)


def test_a_device_that_drops_out_before_its_counter_moves_loses_no_energy(house):
    def unless_late(reading):
        return lambda utc: None if utc % (2 * HOUR) == 6600 else reading(utc)

    dial = unless_late(lambda utc: used(utc // (2 * HOUR) * 2 * HOUR))
    days = daily(live(house(), 4.1, dial, outdoor_temp=unless_late(lambda utc: 5)))
    assert list(days.values()) == approx([48] * 3, rel=0.01)


@pytest.mark.parametrize("jump", [20, 50_000])
@pytest.mark.parametrize(("hours", "left"), [(1, [0, 1, 2, 3]), (14, [0, 3])])
def test_a_false_jump_is_taken_back_or_its_days_are_left_out(house, jump, hours, left):
    plant = live(house(), 2.5)
    days = daily(live(live(plant, hours / 24, lambda utc: used(utc) + jump), 2.6 - hours / 24))
    assert days == approx(dict.fromkeys(left, 48), rel=0.01)


def test_what_a_counter_catches_up_after_a_stop_or_a_long_gap_is_left_out(house):
    plant = live(house(), 2.5).restart(HOUR)
    plant = live(live(live(plant, 1.2), 0.32, lambda utc: None), 1.1)
    assert daily(plant) == approx(dict.fromkeys([0, 1, 3], 48), rel=0.01)


def test_a_renamed_meter_keeps_the_days_and_an_added_one_stays_out(house):
    named = live(house(meters=["gas"]), 3.1).scan.snapshot()
    named["meter/boiler"] = named.pop("meter/gas")
    plant = house({"boiler": METERS["gas"]}, named, "2027-03-03 02:20", meters=["boiler"])
    assert daily(live(plant, 2)) == approx(dict.fromkeys(range(4), 48), rel=0.01)
    plant = house(METERS | {"pump": {"power": "draw"}}, live(house(), 3.1).scan.snapshot(), "2027-03-03 02:20")
    assert daily(live(plant, 2)) == approx(dict.fromkeys(range(4), 48), rel=0.01)


def test_other_meters_begin_a_new_trial(house):
    plant = house({"pump": {"power": "draw"}}, live(house(), 3.1).scan.snapshot(), "2027-03-03 02:20")
    assert "replaces an earlier trial" in plant.scan.events[0].text
    assert daily(live(plant, 2)) == approx({3: 24})


def test_a_start_in_1970_costs_no_day_and_repeats_no_verdict(house):
    plant = live(house(), 11.5).restart()
    plant.scan.events, late = [], plant.utc
    plant.utc = 0.0
    plant.step(30).step(30)
    plant.utc += late
    assert list(daily(live(plant, 1.6))) == list(range(12))
    assert not [event for event in plant.scan.events if event.kind == "record"]


def test_an_emulated_run_that_starts_again_replaces_its_days(house):
    meters = {"pump": {"power": "draw"}}
    plant = house(meters, live(house(meters), 3.1).scan.snapshot())
    assert daily(live(plant, 3.1, draw=lambda utc: 2)) == approx({0: 48, 1: 48})
