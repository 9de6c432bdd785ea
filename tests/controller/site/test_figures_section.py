"""The `figures` section, sub-meters, and meters in expressions."""

import pytest

from controller.site.errors import SiteError
from controller.site.load import load_site
from tests.support.rig import TEMP, coil

POINTS = {"gas": {"unit": "kW"}, "dial": {"unit": "kWh"}, "room": TEMP, "heater": coil()}
METERS = {"gas": {"carrier": "gas", "power": "gas"}, "heat": {"carrier": "heat", "counter": "dial"}}
TARIFFS = {"gas": {"price": "0.1 per kWh", "co2": "0.2 kg/kWh"}}


def value(formula, **keys):
    return {"type": "value", "value": formula, **keys}


def test_blocks_read_a_meter_that_has_the_name_of_a_point(rig):
    parts = ("today", "total", "cost_today", "cost", "co2_today", "co2", "power")
    plant = rig(POINTS, meters=METERS, tariffs=TARIFFS, control={part: value(f"meters.gas.{part}") for part in parts})
    plant.at("2027-01-01 21:30").run(4 * 3600, 3600, gas=10).step(0)
    assert [plant[part] for part in parts] == pytest.approx([20 * 3.6e6, 40 * 3.6e6, 2, 4, 4, 8, 10_000])
    assert "gas total energy" in plant.reason("total")


def test_a_block_keeps_to_a_budget_on_a_meter_of_its_own_output(rig):
    control = {"heater_allowed": value("meters.heater.today < 6 kWh", drives="heater")}
    plant = rig(POINTS, meters={"heater": {"power": "heater * 2 kW"}}, control=control).at("2027-01-01 12:00")
    plant.run(6 * 3600, 60)
    assert (plant["heater"], plant.scan.program.meters[0].total[0] / 3.6e6) == (False, pytest.approx(6, abs=0.1))
    assert plant.restart(8 * 3600).step()["heater"]  # the first scan already knows that it is another day


def test_an_interlock_on_a_meters_power_does_not_trip_at_the_start(rig):
    lock = {"when": "meters.all.power > 20 kW", "force": {"heater": False}, "latch": True}
    control = {"twice": value("gas * 2"), "heating": value("true", drives="heater")}
    plant = rig(POINTS, meters={"all": {"power": "twice"}}, control=control, interlocks={"load": lock})
    assert not plant.step(gas=5).alarms
    assert list(plant.step(gas=11).alarms) == ["interlock.load"]


def test_a_block_may_still_be_called_meters(rig):
    control = {"meters": value("gas * 2"), "both": value("meters + meters.gas.power")}
    assert rig(POINTS, meters=METERS, control=control).step(gas=1)["both"] == 3000


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"control": {"x": value("meters.gaz.today")}}, "no meter 'gaz'; did you mean 'gas'"),
        ({"control": {"x": value("meters.gas")}}, "write meters.gas.PART, where the part is one of today"),
        ({"control": {"x": value("meters.heat.cost")}}, "gives no price for heat"),
        ({"control": {"x": value("meters.heat.power")}}, "reads a counter, which gives no power"),
        ({"control": {"x": value("room.a.b")}}, "there is no point or block 'room.a.b'"),
        ({"meters": {"a": {"power": "gas", "part_of": "b"}}}, "meters.a.part_of: there is no meter 'b'"),
        ({"meters": {x: {"power": "gas", "part_of": y} for x, y in ("ab", "ba")}}, "part of itself .a → b → a"),
        ({"figures": {"outdoor": "gas"}}, "figures.outdoor: .*temperature"),
        ({"figures": {"season_begins": "02-29"}}, "a day that every year has"),
        ({"figures": {"outputs": ["room"]}}, "figures.outputs: .*room"),
        ({"figures": {"comfort": {"a": {"measured": "room"}}}}, "give `low`, `high` or both"),
        ({"figures": {"comfort": {"a": {"measured": "room", "low": "25 degC", "high": "20 degC"}}}}, "swap them"),
    ],
)
def test_mistakes(rig, sections, message):
    with pytest.raises(SiteError, match=message):
        rig(POINTS, **{"meters": METERS, "tariffs": TARIFFS} | sections)


def test_a_ratio_of_a_missing_meter_only_warns_since_a_sequence_may_have_brought_it(rig):
    site = rig(POINTS, meters=METERS, figures={"ratios": {"efficiency": {"of": "haet", "per": "gas"}}}).site
    assert any("did you mean 'heat'" in warning.message for warning in site.warnings)


@pytest.mark.parametrize(
    ("points", "found"),
    [
        ({"outside_air": TEMP, "room": TEMP}, "outside_air"),
        ({"t1": TEMP | {"label": "Außentemperatur"}, "t2": TEMP}, "t1"),
        ({"outdoor_temp": TEMP, "hp_outdoor_temp": TEMP}, "outdoor_temp"),
        ({"outdoor_north": TEMP, "outdoor_south": TEMP}, None),
        ({"outdoor_humidity": {"unit": "%"}, "boat": TEMP}, None),
    ],
)
def test_the_outdoor_sensor_is_found_only_where_it_is_evident(rig, points, found):
    outdoor = rig(points).scan.program.figures.outdoor
    assert (outdoor and outdoor.text) == found


def test_circuits_may_have_outdoor_sensors_of_their_own(rig):
    points = {"north": TEMP, "south": TEMP, "a_pump": coil(), "b_pump": coil()}
    use = {
        name: {"sequence": "heating_circuit", "outdoor_temp": side} for name, side in (("a", "north"), ("b", "south"))
    }
    assert rig(points, use=use).scan.program.figures.outdoor.text == "north"
    assert rig(points, use=use, figures={"outdoor": "south"}).scan.program.figures.outdoor.text == "south"


def test_the_sequences_bring_the_schools_figures():
    figures = load_site("school").program().figures
    assert figures.totalled == ["gas", "heat_pump_electricity"]
    assert [room.name for room in figures.rooms] == ["classrooms", "gym", "hall"]
    assert (list(figures.ratios), list(figures.runs)) == (["heat_pump_scop"], ["heat_pump_compressor"])
    running = {rules.point.name for rules in figures.outputs}
    assert {"boiler_1", "gym_pump"} <= running
    assert not running & {"gym_valve_open", "heat_pump_setpoint"}
