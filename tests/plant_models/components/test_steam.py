"""A small steam plant in round figures: 3,000 kJ/kg, so that 1 kg/s is 3 MW."""

import pytest

from tests.support.plants import WATER_RATE, run, source

PARTS = {
    "turbine": {"type": "gas_turbine", "output": "3 MW", "efficiency": 0.3, "idle_fuel": 0.2},
    "recovery": {
        "type": "heat_recovery_boiler",
        "turbine": "turbine",
        "unfired": "2 kg/s",
        "fired": "5 kg/s",
        "efficiency": 0.75,
    },
    "gas": {"type": "steam_boiler", "output": "4 kg/s", "efficiency": 0.8},
    "oil": {"type": "steam_boiler", "output": "4 kg/s", "efficiency": 0.6, "fuel": "oil"},
    "expander": {"type": "steam_turbine", "output": "800 kW", "enthalpy_drop": "200 kJ/kg", "demand_share": 0.5},
    "generator": {"type": "generator", "shafts": ["turbine", "expander"], "efficiency": 0.95},
    "header": {
        "type": "steam_header",
        "enthalpy": "3000 kJ/kg",
        "boilers": ["recovery", "gas", "oil"],
        "turbines": "expander",
        "demand": "3 kg/s",
    },
    "condenser": {"type": "condenser", "steam": "header", "pinch": "15 K", "subcooling": "5 K"},
    "pump": {"type": "pump", "flow": "0.1 m³/s"},
    "sink": source(40),
}
LOOP = {"loop": {"fluid": "water", "path": ["pump", "condenser", "sink.down"]}}


def changed(**changes):
    return {name: keys | changes.get(name, {}) for name, keys in PARTS.items()}


@pytest.fixture
def steam_plant(assemble):
    def build(demand=3, step=60, header=None, **commands):
        plant = assemble(changed(header={"demand": f"{demand} kg/s", **(header or {})}), LOOP)
        for name, command in ({"turbine": 1, "gas": 1, "oil": 1} | commands).items():
            plant.components[name].command = command
        parts = run(plant, 3 * step, step)
        assert plant.balance_error() < 1e-7  # the sink is vast, and rounds
        return parts

    return build


def test_a_gas_turbine_at_part_load_burns_more_for_its_power_and_makes_less_steam(steam_plant):
    parts = steam_plant(demand=0, turbine=0.5)
    turbine = parts["turbine"]
    assert (turbine.power, turbine.fuel_rate, turbine.exhaust) == pytest.approx((1.5e6, 6e6, 4.5e6))
    assert parts["recovery"].steam == pytest.approx(2 * 4.5 / 7)
    assert parts["recovery"].fuel == 0


@pytest.mark.parametrize(
    ("demand", "commands", "made", "short"),
    [
        (3, {}, (3, 0, 0), 0),
        (7, {}, (5, 2, 0), 0),
        (7, {"gas": 0.25}, (5, 1, 1), 0),
        (15, {}, (5, 4, 4), 2),
        (7, {"turbine": 0, "recovery": 1}, (0, 4, 3), 0),
    ],
)
def test_the_boilers_are_called_on_in_turn(steam_plant, demand, commands, made, short):
    parts = steam_plant(demand, **commands)
    assert [parts[name].steam for name in ("recovery", "gas", "oil")] == pytest.approx(made)
    assert parts["oil"].fuel == pytest.approx(made[2] * 3e6 / 0.6 * 180)
    assert parts["header"].unmet == pytest.approx(short * 3e6 * 180)


def test_a_need_for_heat_passes_no_turbine(steam_plant):
    parts = steam_plant(header={"heat": "3 MW"})
    assert (parts["recovery"].steam, parts["expander"].power) == pytest.approx((4, 300e3))


@pytest.mark.parametrize(("demand", "extra", "spare", "added"), [(3, 0.5, 1.5, 300), (3, 1, 2, 400), (2, 1, 3, 600)])
def test_extra_firing_makes_spare_steam_and_electricity(steam_plant, demand, extra, spare, added):
    parts = steam_plant(demand, recovery=extra)
    assert parts["header"].spare == pytest.approx(spare)
    assert parts["recovery"].spare_fuel == pytest.approx(spare * 4e6 * 180)
    assert parts["expander"].spare_work == pytest.approx(added * 1e3 * 180)
    assert parts["generator"].electricity == pytest.approx(-0.95 * (3e6 + demand * 1e5 + added * 1e3) * 180)


def test_a_steam_turbine_stops_at_its_limit(steam_plant):
    expander = steam_plant(1, recovery=1)["expander"]  # 100 kW, and 4 kg/s to spare
    assert (expander.power, expander.spare_power) == pytest.approx((800e3, 700e3))


@pytest.mark.parametrize("step", [1, 3600])
def test_the_condensate_leaves_by_the_pinch_and_the_subcooling(steam_plant, step):
    parts = steam_plant(step=step, recovery=1)
    condenser = parts["condenser"]
    assert condenser.power == pytest.approx(2 * (2800e3 - 4186 * (condenser.outlet_temp + 10)))
    assert condenser.power == pytest.approx(0.1 * WATER_RATE * (condenser.outlet_temp - 40), rel=1e-3)
    assert parts["header"].vented == pytest.approx(0, abs=1e-3)


def test_steam_that_the_stream_cannot_take_is_vented(steam_plant):
    slow, still = steam_plant(recovery=1, pump=0.05), steam_plant(recovery=1, pump=0)
    assert slow["condenser"].outlet_temp == pytest.approx(105, abs=0.01)
    assert 0 < slow["header"].vented < still["header"].vented == pytest.approx(2 * 2800e3 * 180)


def test_the_demand_can_come_from_a_file(assemble, tmp_path):
    (tmp_path / "steam.csv").write_text("Time,Steam (lb/h)\n2027-01-01 00:00,20000\n2027-01-01 01:00,30000\n")
    plant = assemble(changed(header={"demand": {"file": str(tmp_path / "steam.csv")}}), LOOP)
    needs = [run(plant, 3600, 3600)["header"].need for _ in range(2)]
    assert needs == pytest.approx([2.51996, 3.77994], rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "mend"),
    [
        ({"header": {"boilers": ["gas", "gas"]}}, "name it only once"),
        ({"header": {"boilers": "turbine"}}, "is not a steam boiler"),
        ({"recovery": {"unfired": "3 kg/s"}}, "too little heat"),
        ({"recovery": {"fired": "1 kg/s"}}, "at least `unfired`"),
        ({"expander": {"enthalpy_drop": "2000 kJ/kg"}}, "over half"),
        ({"condenser": {"steam": "gas"}}, "is not a steam header"),
    ],
)
def test_a_steam_plant_that_cannot_be_is_refused(assemble, changes, mend):
    assert mend in assemble(changed(**changes), LOOP, faulty=True)


@pytest.mark.parametrize(
    ("supply", "share", "speed", "taken", "too_cool"),
    [
        (60, 1, 1, 400, False),
        (30, 0.5, 1, 200, True),
        (25, 1, 1, 209.3, True),
        (15, 1, 1, 0, False),
        (60, 1, 0, 0, False),
    ],
)
def test_an_imposed_load_takes_its_share_down_to_the_lowest_temperature(
    assemble, supply, share, speed, taken, too_cool
):
    load = {"type": "imposed_load", "demand": "800 kW", "season": [0.5] + [0] * 11, "lowest": "20 degC"}
    parts = {"load": load, "pump": {"type": "pump", "flow": "10 l/s"}, "store": source(supply)}
    plant = assemble(parts, {"loop": {"fluid": "water", "path": ["pump", "store.up", "load"]}})
    plant.components["load"].command, plant.components["pump"].command = share, speed
    load = run(plant, 600, 60)["load"]
    assert (load.power, load.rest) == pytest.approx((taken * 1e3, 400e3 - taken * 1e3), abs=10)
    assert load.too_cool == pytest.approx(load.delivered * too_cool, abs=1e-3)
