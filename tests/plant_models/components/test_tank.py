import math

import pytest

TANK = {"type": "tank", "volume": "300 l", "nodes": 10, "loss": "0 W/K"}
PUMP = {"type": "pump", "flow": "0.3 m³/h"}
BOILER = {"type": "boiler", "output": "4 kW", "capacitance": "20 kJ/K"}
EVENINGS = [0] * 18 + [3, 1] + [0] * 4


def heated(assemble, connection, **keys):
    components = {"tank": TANK | {"ports": {"side": connection}} | keys, "pump": PUMP, "boiler": BOILER}
    plant = assemble(components, {"loop": {"fluid": "water", "path": ["pump", "boiler", "tank.side"]}})
    plant.components["boiler"].command = 1.0
    return plant, plant.components["tank"]


@pytest.mark.parametrize("coil", [{}, {"coil": "400 W/K"}])
def test_a_port_or_coil_in_the_upper_half_leaves_the_lower_half_cold(assemble, coil):
    plant, tank = heated(assemble, {"inlet": "80 %", "outlet": "50 %"} | coil, sensors={"high": "95 %", "low": "45 %"})
    plant.step(3600)
    assert tank.reader("low")() == pytest.approx(20)
    assert tank.reader("high")() > 35
    assert plant.energy()["tank.side_heat"] == pytest.approx(300 * 4186 * (tank.mean_temp - 20))


def test_a_coil_has_the_effectiveness_of_its_conductance(assemble):
    plant, tank = heated(assemble, {"inlet": "60 %", "outlet": "0 %", "coil": "400 W/K"}, volume="1e5 m³")
    plant.step(3600)
    port = tank.ports["side"]
    assert (port.outlet - 20) / (port.inlet - 20) == pytest.approx(math.exp(-400 / port.rate), rel=1e-4)


@pytest.mark.parametrize("step", [10, 3600])
def test_a_day_of_coil_element_and_draw_off_balances(assemble, step):
    coil = {"inlet": "40 %", "outlet": "0 %", "coil": "400 W/K"}
    tank = TANK | {"loss": "2 W/K", "draw_off": "200 l/d", "draw_profile": EVENINGS, "ports": {"coil": coil}}
    element = {"type": "immersion_heater", "tank": "tank", "power": "3 kW"}
    components = {"element": element, "tank": tank, "pump": PUMP, "boiler": BOILER}
    plant = assemble(components, {"loop": {"fluid": "water", "path": ["pump", "boiler", "tank.coil"]}})
    parts, litres = plant.components, [0.0] * 24
    parts["boiler"].command, parts["element"].command = 0.1, 0.2
    for second in range(0, 86400, step):
        plant.step(step)
        litres[second // 3600] += parts["tank"].draw_flow * step * 1000
    assert litres == pytest.approx([50 * weight for weight in EVENINGS])
    assert parts["tank"].drawn_off > 150 * 4186 * 30
    assert plant.balance_error() < 1e-9


def test_an_element_heats_the_water_above_it_up_to_its_limit(assemble):
    element = {"type": "immersion_heater", "tank": "tank", "power": "3 kW", "height": "70 %", "high_limit": "65 degC"}
    plant = assemble({"tank": TANK, "element": element})
    plant.components["element"].command = 1.0
    plant.step(3 * 3600)
    assert plant.components["tank"].temps.tolist() == pytest.approx([65] * 3 + [20] * 7)
    assert plant.energy()["element.electricity"] == pytest.approx(90 * 4186 * 45)


def test_names_that_are_taken_are_refused(assemble):
    assert "signal of this name" in assemble({"tank": TANK | {"sensors": {"flow": "5 %"}}}, faulty=True)
    assert "port of this name" in assemble({"tank": TANK | {"ports": {"up": {"inlet": 0, "outlet": 1}}}}, faulty=True)
