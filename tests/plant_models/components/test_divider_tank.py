import pytest

TANK = {"type": "divider_tank", "volume": "1 m³", "top": "60 degC", "bottom": "40 degC"}
PUMP = {"type": "pump", "flow": "0.4 m³/h", "power": "0 W"}


def run(plant, duration, step):
    for _ in range(round(duration / step)):
        plant.step(step)


def water(*path):
    return {"fluid": "water", "path": list(path)}


@pytest.mark.parametrize("step", [1, 60, 3600])
def test_the_divider_moves_with_the_volume_that_passes(assemble, step):
    plant = assemble({"tank": TANK, "pump": PUMP}, {"loop": water("pump", "tank.down")})
    run(plant, 3600, step)
    tank = plant.components["tank"]
    assert tank.divider == pytest.approx(0.9)
    assert tank.bottom_temp == pytest.approx(40)
    assert tank.top_temp == pytest.approx((0.5 * 60 + 0.4 * 40) / 0.9)


@pytest.mark.parametrize(("way", "end"), [("down", 1.0), ("up", 0.0)])
def test_the_other_water_comes_through_when_a_zone_runs_out(assemble, way, end):
    plant = assemble({"tank": TANK, "pump": PUMP}, {"loop": water("pump", f"tank.{way}")})
    run(plant, 7200, 3600)
    tank = plant.components["tank"]
    assert tank.divider == end
    assert (tank.top_temp, tank.bottom_temp) == pytest.approx((50, 50))


@pytest.mark.parametrize("step", [1, 7, 300, 3600])
def test_energy_balances_with_both_streams_and_at_both_ends(assemble, step):
    components = {
        "tank": TANK | {"volume": "100 l", "loss": "3 W/K"},
        "charge": PUMP,
        "draw": PUMP | {"flow": "0.7 m³/h"},
        "boiler": {"type": "boiler", "output": "8 kW"},
        "radiator": {"type": "radiator", "room": "20 degC", "output": "8 kW"},
    }
    circuits = {"in": water("charge", "boiler", "tank.down"), "out": water("draw", "radiator", "tank.up")}
    plant = assemble(components, circuits)
    parts = plant.components
    parts["boiler"].command = 1.0
    for drawing, end in ((0.0, 1.0), (1.0, 0.0)):
        parts["draw"].command = drawing
        run(plant, 3600, step)
        assert parts["tank"].divider == end
    assert plant.balance_error() < 1e-9


def test_a_tank_upside_down_is_refused(assemble):
    assert "swap `top` and `bottom`" in assemble({"tank": TANK | {"top": "5 degC"}}, faulty=True)
