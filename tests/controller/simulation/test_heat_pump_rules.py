"""The rule-based control of the three heat pump examples."""

from itertools import groupby

import pytest

from tests.support.studies import result, simulation

STORES = ["heat-pump-tank", "heat-pump-rock-bed"]


def hours(found):
    return {name: mode["hours"] for name, mode in found["modes"]["mode"].items()}


@pytest.mark.parametrize("site", STORES)
def test_the_minimum_times_hold_under_a_nervous_thermostat(site):
    nervous = "control.cooling_call.dead_band=0.05 K"
    run, states = simulation(site, nervous, start="2027-07-15 00:00", settle="10 min", duration="5 h", step="20 s"), []
    compressor = run.emulator.plant.components["heat_pump"]
    run.run(lambda: states.append(compressor.running))
    spells = [20 * len(list(steps)) for _, steps in groupby(states)][1:-1]
    assert len(spells) > 6
    assert min(spells) >= 180


@pytest.mark.parametrize(("start", "settings", "cools"), [
    ("2027-07-15", (), True),
    ("2027-01-15", (), False),
    ("2027-01-15", ("control.changeover_by_hand.value=true",), True),
])  # fmt: skip
def test_the_changeover_follows_the_calendar_or_the_owner(start, settings, cools):
    energy = result("heat-pump", *settings, start=start, duration="6 h")["energy_kwh"]
    assert (energy["heat_pump.cold"] > 0) == cools


@pytest.mark.parametrize("site", STORES)
def test_by_hand_it_charges_outside_the_clock_or_not_at_all(site):
    span = {"start": "2027-07-15 00:00", "duration": "2 h"}
    by_hand = "control.storage_by_hand.value=true"
    assert hours(result(site, **span))["charge"] == 0
    assert hours(result(site, by_hand, "control.charge_by_hand.value=true", **span))["charge"] > 1
    assert hours(result(site, by_hand, start="2027-07-15 04:00", duration="2 h"))["charge"] == 0


@pytest.mark.parametrize("site", STORES)
def test_by_weather_it_charges_in_the_cool_of_the_night_and_keeps_off_the_peak(site):
    assert hours(result(site, "by-weather", start="2027-07-15 20:00", duration="4 h"))["charge"] == 0
    day = result(site, "by-weather")
    assert hours(day)["charge"] > 2
    assert day["kpi"]["on_peak_compressor_kwh"] < 0.5
    assert day["kpi"]["discomfort_kh"] == 0


@pytest.mark.parametrize(("site", "sensor"), list(zip(STORES, ("tank_level", "bed_temp"), strict=True)))
def test_without_the_store_s_sensor_the_compressor_carries_on(site, sensor):
    found = result(site, f"faults.cut={{on: {sensor}, kind: open}}", duration="8 h")
    assert hours(found)["charge"] < 0.1 < hours(found)["direct"]
    assert found["kpi"]["discomfort_kh"] == 0


def test_a_cold_night_charges_the_bed_through_the_economiser():
    found = result("heat-pump-rock-bed", "plant.weather={type: sine_day, mean: 45 degF}", duration="6 h")
    assert found["kpi"]["store_change_kwh"] < -20
    assert found["energy_kwh"]["heat_pump.electricity"] == 0


def test_a_tank_of_summer_water_is_warmed_through_without_resistance_heat():
    chilled = ("plant.components.tank.top=57 degF", "plant.components.tank.bottom=42 degF")
    found = result("heat-pump-tank", "typical-winter", *chilled, settle="0 s", duration="4 d", step="3 min")
    assert found["kpi"]["resistance_kwh"] == found["kpi"]["discomfort_kh"] == 0
    assert hours(found)["from_store"] > 5
