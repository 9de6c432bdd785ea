"""The water-to-air coil, the economiser and resistance heat."""

import pytest

from tests.support.plants import AIR_RATE, WATER_RATE, run, source

FAN = {"type": "fan", "flow": "1 m³/s"}
RATE = 0.0003 * WATER_RATE


def coil(assemble, water_temp, fan=1.0, **keys):
    components = {
        "coil": {"type": "air_coil", "conductance": "1500 W/K", **keys},
        "pump": {"type": "pump", "flow": "0.0003 m³/s"},
        "fan": FAN,
        "water": source(water_temp),
        "room": source(22),
    }
    circuits = {
        "water": {"fluid": "water", "path": ["pump", "coil.water", "water.down"]},
        "air": {"fluid": "air", "path": ["fan", "coil.air", "room.down"]},
    }
    plant = assemble(components, circuits)
    plant.components["fan"].command = fan
    return run(plant, 180, 60)["coil"]


@pytest.mark.parametrize("water_temp", [6, 60])
def test_a_plain_coil_is_a_counterflow_exchanger(assemble, water_temp):
    found = coil(assemble, water_temp)
    assert found.power == pytest.approx(0.5601 * AIR_RATE * (water_temp - 22), rel=1e-3)  # NTU 1.243, ratio 0.961
    assert found.air_temp == pytest.approx(22 + found.power / AIR_RATE, abs=1e-3)


@pytest.mark.parametrize(("water_temp", "leaving"), [(6, 12), (60, 46), (15, 15), (40, 40)])
def test_the_bypass_holds_the_return_and_passes_spent_water_by(assemble, water_temp, leaving):
    found = coil(assemble, water_temp, cooling_return="12 degC", heating_return="46 degC")
    assert found.water_temp == pytest.approx(leaving, abs=1e-3)
    assert found.air_temp == pytest.approx(22 + RATE * (water_temp - leaving) / AIR_RATE, abs=1e-3)


def test_the_bypass_gets_no_more_than_the_coil_can_give(assemble):
    assert coil(assemble, 60, heating_return="25 degC").power == pytest.approx(coil(assemble, 60).power)
    assert coil(assemble, 60, fan=0.0, heating_return="46 degC").heat == 0


@pytest.mark.parametrize("step", [1, 3600])
@pytest.mark.parametrize(("command", "end"), [(0.0, 30), (1.0, 0)])
def test_an_open_economiser_brings_a_bed_to_the_outdoor_temperature(assemble, step, command, end):
    bed = {"type": "pebble_bed", "length": "1 m", "area": "0.5 m²", "wall_loss": "0 W/m²K", "initial": "30 degC"}
    components = {"fan": FAN, "bed": bed, "fresh": {"type": "economiser"}}
    plant = assemble(components, {"air": {"fluid": "air", "path": ["fan", "bed.down", "fresh"]}})
    plant.components["fresh"].command = command
    parts = run(plant, 3600, step)
    assert parts["bed"].mean_temp == pytest.approx(end, abs=0.01)
    assert parts["fresh"].heat == pytest.approx(0.5 * 1600 * 840 * (end - 30), rel=1e-3, abs=1)
    assert plant.balance_error() < 1e-6


def test_resistance_heat_turns_electricity_into_as_much_heat(assemble):
    components = {"fan": FAN, "heater": {"type": "resistance_heater", "output": "5 kW"}, "room": source(20)}
    plant = assemble(components, {"air": {"fluid": "air", "path": ["fan", "heater", "room.down"]}})
    plant.components["heater"].command = 1.0
    heater = run(plant, 3600, 60)["heater"]
    assert (heater.carrier, heater.fuel, heater.flue_loss) == ("electricity", 5000 * 3600, 0)
    assert heater.temp == pytest.approx(20 + 5000 / AIR_RATE, abs=0.01)
