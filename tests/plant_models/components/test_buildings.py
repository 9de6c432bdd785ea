"""Heat between zones, days off, cooling and condensation."""

import pytest

from tests.support.plants import AIR_RATE, WATER_RATE, ZONE, run, source

DAY, LOSS = 86400, 250 + 0.08 * AIR_RATE
WALL = {"type": "partition", "between": ["warm", "cold"], "conductance": "300 W/K"}


@pytest.mark.parametrize("step", [300, 3600])
@pytest.mark.parametrize("conductance", [300, 5000])
def test_two_zones_settle_as_their_conductances_say(assemble, step, conductance):
    wall = WALL | {"conductance": f"{conductance} W/K"}
    plant = assemble({"wall": wall, "warm": ZONE | {"gains": "4 kW"}, "cold": ZONE | {"gains": "0 W"}})
    parts = run(plant, 14 * DAY, step)
    apart = 4000 / (LOSS + 2 * conductance)
    assert parts["warm"].temp - parts["cold"].temp == pytest.approx(apart, abs=1e-3)
    assert parts["warm"].temp + parts["cold"].temp == pytest.approx(4000 / LOSS, abs=1e-2)
    assert parts["wall"].power == pytest.approx(conductance * apart, rel=1e-3)
    assert plant.balance_error() < 1e-9


def test_a_partition_to_a_fixed_temperature_keeps_the_balance(assemble):
    plant = assemble({"warm": ZONE, "wall": WALL | {"between": ["warm", "10 degC"]}})
    assert run(plant, 14 * DAY, 3600)["warm"].temp == pytest.approx((1000 + 3000) / (LOSS + 300), abs=1e-2)
    assert plant.balance_error() < 1e-9


@pytest.mark.parametrize(("holidays", "days"), [([], 5), (["01-04", "2027-01-06 to 2027-01-07"], 2)])
def test_gains_and_comfort_know_weekends_and_holidays(assemble, holidays, days):
    hours = {"hours": "08:00-16:00", "days": "weekdays"}
    keys = {"busy": hours | {"share": "80 %"}, "comfort": hours | {"low": "2 degC"}, "holidays": holidays}
    plant = assemble({"used": ZONE | keys, "empty": ZONE | keys | {"gains": "0 W", "initial": "0 degC"}})
    parts = run(plant, 7 * DAY, 3600)
    assert parts["used"].gains / 3.6e6 == pytest.approx(24 * days + 0.3 * 24 * (7 - days))
    assert parts["empty"].discomfort / 3600 == pytest.approx(2 * 8 * days)


def test_hours_past_midnight_belong_to_the_day_on_which_they_begin(assemble):
    comfort = {"low": "1 degC", "hours": "22:00-06:00", "days": "fri"}
    plant = assemble({"zone": ZONE | {"gains": "0 W", "initial": "0 degC", "comfort": comfort}})
    assert [run(plant, DAY, 3600)["zone"].discomfort / 3600 for _ in "12"] == pytest.approx([2, 8])  # from a Friday


def test_a_cooled_floor_takes_heat_by_its_own_coefficient(assemble):
    floor = {"type": "radiant_slab", "room": "26 degC", "area": "50 m²", "cooling_coefficient": "7 W/m²K"}
    components = {"floor": floor, "tank": source(16), "pump": {"type": "pump", "flow": "0.2 l/s"}}
    plant = assemble(components, {"loop": {"fluid": "water", "path": ["pump", "tank.up", "floor"]}})
    floor = run(plant, 3 * DAY, 3600)["floor"]
    assert floor.power == pytest.approx(7 * 50 * (floor.surface_temp - 26))
    assert floor.power == pytest.approx(2e-4 * WATER_RATE * (16 - floor.outlet_temp), rel=1e-4)


@pytest.mark.parametrize(("water", "is_wet"), [(7, True), (22, False)])
@pytest.mark.parametrize(
    "emitter",
    [
        {"type": "radiant_slab", "room": "zone", "area": "150 m²", "initial": "26 degC"},
        {"type": "radiator", "room": "zone", "output": "15 kW", "initial": "26 degC"},
        {"type": "air_coil", "conductance": "500 W/K"},
    ],
    ids=lambda keys: keys["type"],
)
def test_a_heat_pump_cools_through_each_emitter_and_cold_pipes_get_wet(assemble, emitter, water, is_wet):
    chiller = {"type": "air_source_heat_pump", "cooling": {"output": "12 kW", "cop": 3}, "initial": "26 degC"}
    components = {
        "zone": ZONE | {"initial": "28 degC"},
        "emitter": emitter,
        "chiller": chiller | {"own_control": {"setpoint": f"{water} degC", "hysteresis": "1 K"}},
        "pipe": {"type": "dew_monitor", "at": "chiller.temp", "room": "zone"},
        "pump": {"type": "pump", "flow": "1.5 m³/h"},
    }
    circuits = {"water": {"fluid": "water", "path": ["pump", "chiller.water", "emitter"]}}
    if emitter["type"] == "air_coil":
        components["fan"], circuits["water"]["path"][-1] = {"type": "fan", "flow": "0.4 m³/s"}, "emitter.water"
        circuits["air"] = {"fluid": "air", "path": ["fan", "emitter.air", "zone"]}
    plant = assemble(components, circuits, {"type": "sine_day", "mean": "25 degC"})
    plant.components["chiller"].command = 1.0
    parts = run(plant, DAY, 600)
    assert parts["emitter"].power < -500
    assert parts["pipe"].wet == is_wet
    assert parts["pipe"].wet_time == pytest.approx(DAY * is_wet, rel=0.1)
    assert plant.balance_error() < 1e-9


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (WALL | {"between": ["warm", "warm"]}, "name two different ones"),
        (WALL | {"between": ["warm", "pump"]}, "'pump' is not a zone"),
        ({"type": "dew_monitor", "at": "warm.temp", "room": "pump"}, "'pump' has no humidity"),
        ({"type": "dew_monitor", "at": "warm.humidity", "room": "warm"}, "must be a temperature"),
        (ZONE | {"comfort": {"low": "20 degC", "days": "workdays"}}, "'workdays' is not a day"),
        (ZONE | {"holidays": ["02-30"]}, "there is no such date"),
    ],
)
def test_mistakes_are_named(assemble, part, message):
    assert message in assemble({"warm": ZONE, "pump": {"type": "pump", "flow": "1 l/s"}, "part": part}, faulty=True)
