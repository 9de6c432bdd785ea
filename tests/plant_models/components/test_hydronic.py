"""The hydronic components against answers that are known without them."""

import math

import pytest

from plant_models.components.buildings.radiant_slab import surface_coefficient
from plant_models.components.distribution.heat_exchanger import counterflow_transfer
from tests.support.plants import SUN, WATER_RATE, ZONE, run, source


def fed(assemble, part, supply, rate, port=""):
    """The part, settled on water at a fixed temperature and `rate` W/K."""
    components = {"it": part, "tank": source(supply), "pump": {"type": "pump", "flow": f"{rate / WATER_RATE} m³/s"}}
    plant = assemble(components, {"loop": {"fluid": "water", "path": ["pump", "tank.up", "it" + port]}})
    return plant, run(plant, 3 * 86400, 3600)["it"]


@pytest.mark.parametrize("heaters", [1, 3])
def test_baseboards_meet_their_rating_and_never_cool_the_water_below_the_room(assemble, heaters):
    keys = {"type": "baseboard", "room": "21 degC", "output": "2 kW", "heaters": heaters}
    keys |= {"rated_supply": "85 degC", "rated_return": "65 degC", "rated_room": "21 degC"}
    _, rated = fed(assemble, keys, 85, 100)
    assert (rated.power, rated.outlet_temp) == pytest.approx((2000, 65))
    assert 21 < fed(assemble, keys, 85, 0.1)[1].outlet_temp < 22


def test_a_floor_gives_what_en_1264_expects_of_its_surface_temperature(assemble):
    plant, floor = fed(assemble, {"type": "radiant_slab", "room": "20 degC", "area": "20 m²"}, 38, 2000)
    assert floor.power / 20 == pytest.approx(8.92 * (floor.surface_temp - 20) ** 1.1, rel=0.15)
    assert floor.power == pytest.approx(2000 * (38 - floor.outlet_temp), rel=1e-4)
    assert 20 < floor.surface_temp < floor.slab_temp < floor.outlet_temp
    warm = floor.slab_temp
    plant.components["pump"].command = 0.0
    run(plant, 5 * 3600, 60)  # 120 kJ/m²K behind about 0.18 m²K/W is a time constant of 6 h
    assert (floor.slab_temp - 20) / (warm - 20) == pytest.approx(math.exp(-5 / 6), abs=0.02)


def test_a_floors_surface_follows_the_published_radiation_and_convection():
    assert surface_coefficient(8, 22) * 8 == pytest.approx(5e-8 * (303.15**4 - 295.15**4) + 2.17 * 8**1.31)


def test_a_buried_pipe_loses_heat_to_the_ground(assemble):
    _, pipe = fed(assemble, {"type": "buried_pipe", "loss": "10 W/K"}, 80, 990)
    assert pipe.temp == pytest.approx(79.3)


@pytest.mark.parametrize("secondary", [1278.8, 1278.80001, 400, 5000])
def test_the_heat_exchanger_agrees_with_the_log_mean_difference_and_holds_where_that_fails(secondary):
    heat = counterflow_transfer(319.7, 1278.8, secondary) * (85 - 35)
    hot_end, cold_end = 85 - (35 + heat / secondary), (85 - heat / 1278.8) - 35
    mean = hot_end if abs(hot_end - cold_end) < 1e-5 else (hot_end - cold_end) / math.log(hot_end / cold_end)
    assert heat == pytest.approx(319.7 * mean)


@pytest.mark.parametrize("step", [1, 3600])
def test_a_mixing_valve_and_heat_exchanger_meet_their_design_point_and_survive_zero_flow(assemble, step):
    pump = {"type": "pump", "flow": f"{1278.8 / WATER_RATE} m³/s"}
    parts = {"x": {"type": "heat_exchanger", "conductance": "319.7 W/K"}, "mix": {"type": "three_way_valve"}}
    parts |= {"hot": source(85), "cold": source(35), "one": pump, "two": pump}
    paths = {
        "a": ["one", "x.primary", {"split": [["hot.up", "mix.a"], ["mix.b"]]}],
        "b": ["two", "cold.up", "x.secondary"],
    }
    plant = assemble(parts, {name: {"fluid": "water", "path": path} for name, path in paths.items()})
    x, mix = plant.components["x"], plant.components["mix"]
    mix.command = 1.0
    run(plant, 7200, step)
    assert (x.power, x.primary_temp, x.secondary_temp) == pytest.approx((12788, 75, 45), rel=1e-4)
    mix.command = 0.25
    run(plant, 7200, step)
    assert (mix.flow / plant.components["one"].flow, mix.travel) == pytest.approx((0.25, 1.75))
    assert x.power == pytest.approx(0.25 * 1278.8 * (85 - x.primary_temp), rel=1e-3)
    mix.command = plant.components["two"].command = 0.0
    run(plant, 7200, step)
    assert (x.power, 35 < x.primary_temp < 85) == (0, True)


BOILER = {"type": "condensing_boiler", "output": "20 kW", "casing_loss": "0 W/K"}


@pytest.mark.parametrize(("back", "efficiency"), [(15, 0.97), (40, 0.93), (47.5, 0.90), (85, 0.85)])
def test_a_condensing_boiler_is_better_the_cooler_its_return(assemble, back, efficiency):
    plant, boiler = fed(assemble, BOILER, back, 2000)
    boiler.command = 0.5
    assert run(plant, 3600, 60)["it"].fuel == pytest.approx(10e3 * 3600 / efficiency)


@pytest.mark.parametrize("step", [1, 45, 3600])
@pytest.mark.parametrize(("command", "starts"), [(0.05, 6), (0.2, 1)])
def test_below_its_turndown_a_boiler_cycles_and_gives_what_is_asked(assemble, step, command, starts):
    plant, boiler = fed(assemble, BOILER | {"cycle_time": "601 s"}, 40, 2000)
    boiler.command = command
    run(plant, 3600, step)
    assert (boiler.fuel * 0.93, boiler.starts) == (pytest.approx(command * 20e3 * 3600, rel=0.002), starts)


def test_sun_on_the_walls_and_through_the_windows_follows_the_way_they_face(assemble):
    def sun(**keys):
        plant = assemble({"zone": ZONE | keys}, weather=SUN | {"latitude": 45})
        run(plant, 86400, 600)
        assert plant.balance_error() < 1e-10
        return plant.components["zone"].sun

    south = sun(window_area="1 m²", window_transmittance=1, facing="180 deg")
    assert south > 5 * sun(window_area="1 m²", window_transmittance=1, facing="0 deg") > 0
    assert sun(absorptance=0.9, facing="180 deg") == pytest.approx(2 * 250 * 0.9 / 17 * south)
