"""The faults and corrections of air systems, each against an answer that is known without it."""

import math

import pytest

from tests.support.plants import AIR_RATE, SUN, ZONE, run, source

BED = {"type": "pebble_bed", "length": "1.7 m", "area": "3 m²", "wall_loss": "0 W/m²K", "initial": "20 degC"}
FAN = {"type": "fan", "flow": "0.6 m³/s"}


def loop(*path):
    return {"air": {"fluid": "air", "path": ["fan", "hot.up", *path]}}


def test_uneven_segments_are_beds_side_by_side_when_charging_and_one_bed_when_discharging(assemble):
    shares = (0.2, 0.3, 0.5)

    def outlet(bed, flow, way):
        components = {"bed": bed, "hot": source(60), "fan": FAN | {"flow": f"{flow} m³/s"}}
        return run(assemble(components, loop(f"bed.{way}")), 7200, 300)["bed"].ports[way].outlet

    uneven = BED | {"charging_shares": shares}
    apart = sum(share * outlet(BED | {"area": "1 m²"}, 0.6 * share, "down") for share in shares)
    assert outlet(uneven, 0.6, "down") == pytest.approx(apart)
    assert apart > outlet(BED, 0.6, "down") + 3
    assert outlet(uneven, 0.6, "up") == pytest.approx(outlet(BED, 0.6, "up"))
    assert "add up to 100 %" in assemble({"bed": BED | {"charging_shares": [0.5, 0.3]}}, faulty=True)


def test_a_sensor_in_the_wall_reads_its_place_on_the_walls_gradient_and_hours_late(assemble):
    wall = {"type": "wall_sensor", "at": "bed.plenum_temp", "room": "20 degC", "depth": "10 cm"}
    plant = assemble({"bed": BED | {"room": "20 degC"}, "hot": source(60), "fan": FAN, "wall": wall}, loop("bed.down"))
    assert run(plant, 3600, 300)["wall"].value < 23
    inside, whole = 0.13 + 0.1 / 1.4, 0.13 + 0.2 / 1.4 + 0.33
    assert run(plant, 10 * 86400, 3600)["wall"].value == pytest.approx(60 - 40 * inside / whole, abs=0.01)
    plant.components["fan"].command = 0.0
    assert run(plant, 60, 60)["bed"].plenum_temp == pytest.approx(0.25 * 60 + 0.75 * 20, abs=0.01)


def test_a_duct_sensor_drifts_to_the_room_without_flow(assemble):
    sensor = {"type": "sensor", "at": "bed.top_stream_temp", "stagnant": {"flow": "bed.flow", "room": "30 degC"}}
    plant = assemble({"bed": BED, "hot": source(60), "fan": FAN, "duct": sensor}, loop("bed.down"))
    assert run(plant, 3600, 300)["duct"].value == pytest.approx(60)
    plant.components["fan"].command = 0.0
    assert run(plant, 900, 60)["duct"].value == pytest.approx(30 + 30 / math.e)


def test_a_leak_mixes_room_air_in_and_a_heat_meter_counts_its_loss(assemble):
    leak = {"type": "duct_leak", "flow": "0.06 m³/s", "room": "20 degC"}
    components = {"leak": leak, "meter": {"type": "heat_meter"}, "hot": source(60), "fan": FAN}
    plant = assemble(components, loop("meter.supply", "leak", "meter.return"))
    parts = run(plant, 3600, 300)
    assert parts["leak"].temp == pytest.approx(56)
    assert parts["meter"].heat == pytest.approx(parts["leak"].loss) == pytest.approx(0.06 * AIR_RATE * 40 * 3600)
    parts["leak"].active_faults["leak"] = 0.4
    assert run(plant, 300, 300)["leak"].temp == pytest.approx(40)


def test_most_gains_come_in_the_busy_hours_and_the_days_total_stays(assemble):
    plant = assemble({"zone": ZONE | {"busy": {"hours": "09:00-17:00", "share": "80 %"}}})
    gains = [run(plant, hours * 3600, 900)["zone"].gains / 3.6e6 for hours in (9, 8, 7)]
    assert (gains[1] - gains[0], gains[2]) == pytest.approx((0.8 * 24, 24))


def test_fresh_air_comes_in_only_with_the_supply_air(assemble):
    zone = ZONE | {"ventilation": "0 m³/s", "fresh_air": "0.1 m³/s"}
    plant = assemble({"zone": zone, "fan": FAN}, {"air": {"fluid": "air", "path": ["fan", "zone"]}})
    for speed, outdoor_air in ((1.0, 0.15), (0.0, 0.05)):
        plant.components["fan"].command = speed
        temp = run(plant, 30 * 86400, 3600)["zone"].temp
        assert temp == pytest.approx(1000 / (250 + outdoor_air * AIR_RATE), abs=1e-3)


def test_the_sun_on_the_shell_raises_the_sol_air_temperature(assemble):
    plant = assemble({"zone": ZONE | {"absorptance": 0.9, "facing": "90 deg"}}, weather=SUN)
    before = run(plant, 9 * 3600, 60)["zone"].sun
    rise = 0.9 * (run(plant, 60, 60) and plant.sky.irradiance[-1]) / 17
    assert rise > 10
    assert plant.components["zone"].sun - before == pytest.approx(2 * 250 * rise * 60)


def test_the_incidence_modifier_costs_most_when_the_sun_is_low(assemble):
    keys = {"area": "6 m²", "optical_efficiency": 0.7, "loss_coefficient": "4 W/m²K", "test_flow": "1 l/s"}
    bare = {"type": "collector", "tilt": "0 deg", **keys}
    plant = assemble({"bare": bare, "glazed": bare | {"incidence_modifier": 0.1}}, weather=SUN)
    shares = []
    for hours in (7, 5):
        parts = run(plant, hours * 3600, 300)
        shares.append(parts["glazed"].irradiance / parts["bare"].irradiance)
    assert 0.75 < shares[0] < 0.9 < 0.96 < shares[1] < 1
