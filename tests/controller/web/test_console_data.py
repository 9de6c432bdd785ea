"""What the console is told of a site."""

from functools import cache

import pytest

from controller.site.load import load_site
from controller.site.sections.faults import FaultKeys, build_fault
from controller.web.console.description import Scales, describe, fault_offers
from controller.web.console.schematic import schematic_of
from plant_models.foundation.units import TEMPERATURE_DIFFERENCE
from tests.support.sites import ROOT


@cache
def example(name):
    return load_site(ROOT / "config" / f"{name}.yaml")


def paths_of(path):
    yield path
    for item in path["items"]:
        for branch in item.get("branches", ()):
            yield from paths_of(branch)


def flows(name, circuit, **readings):
    """By the parts on each of the circuit's paths. Points that are not given read zero."""
    site = example(name)
    schematic = schematic_of(site)
    shares = schematic.flows([readings.get(point, 0.0) for point in site.points])
    drawn = next(each for each in schematic.drawing["circuits"] if each["name"] == circuit)
    parts = lambda path: " ".join(item["part"].removeprefix("office_") for item in path["items"] if "part" in item)  # noqa: E731
    return {parts(path): shares[path["flow"]] for path in paths_of(drawn)}


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "config").glob("*.yaml")))
def test_every_example_is_described_and_each_offered_fault_is_accepted(name):
    site = example(name)
    schematic, bench = schematic_of(site), site.bench()
    described = describe(site, site.program(), schematic)
    assert {entry["scale"] for entry in (described["points"] | described["blocks"]).values()} <= set(
        described["scales"]
    )
    numbers = [path["flow"] for circuit in schematic.drawing["circuits"] for path in paths_of(circuit)]
    assert numbers == list(range(len(schematic.flows([None] * len(site.points)))))
    for targets in fault_offers(site, bench).values():
        assert targets
        for on, offers in targets.items():
            for offer in offers:
                keys = FaultKeys(on=on, kind=offer["kind"], size=offer.get("size"))
                assert build_fault("fault", keys, site.inventory, bench.wired).target == on


def test_a_store_has_its_state_of_charge_and_parts_on_no_circuit_stand_apart():
    drawing = schematic_of(example("heat-pump-tank")).drawing
    assert {name: part["charge"] for name, part in drawing["parts"].items() if part["charge"]} == {"tank": "store"}
    assert drawing["apart"] == drawing["reversing"] == ["reversing_valve"]


def test_an_open_economiser_takes_the_air():
    found = flows("heat-pump-rock-bed", "bed", bed_fan=True, fresh_air=True)
    assert found == {"bed_fan bed": 1, "economiser": 1, "return_air delivery house": 0}


def test_air_takes_the_ways_that_the_dampers_leave_open():
    discharging = {"office_solar_fan": True, "office_md1": True, "office_md3": True}
    assert flows("solar-air", "office_solar", **discharging) == {
        "solar_fan": 1,
        "md2 bed collector md4": 0,
        "md1 furnace office": 1,
        "collector md4": 0,
        "bed md3": 1,
    }
    assert set(flows("solar-air", "office_solar", office_solar_fan=True).values()) == {0}
    assert flows("solar-air", "office_main", office_main_fan=True, office_md1=True, office_md2=True)[
        "md1 md2 bed"
    ] == pytest.approx(250 / 2377, abs=1e-3)


def test_a_flow_that_hangs_on_a_lost_point_is_unknown():
    found = flows("solar-air", "office_solar", office_solar_fan=True, office_md2=None, office_md4=True)
    assert (found["solar_fan"], found["md2 bed collector md4"], found["md1 furnace office"]) == (None, None, 0)


def test_a_flow_switch_is_believed_before_the_pump_and_a_mixing_valve_divides():
    for switch in (True, False):
        assert list(flows("boiler-house", "heating", heating_pump=True, heating_flow=switch).values()) == [switch]
    mixed = flows("hybrid-hydronic", "top_up", exchanger_pump=True, mixing_valve=0.3)
    assert mixed == {"exchanger_pump boiler": 1, "mixing_valve exchanger": 0.3, "": 0.7}


@pytest.mark.parametrize(
    ("unit", "value", "metric", "us"),
    [
        ("degF", 113, (45, "°C"), (113, "°F")),
        ("K", 293.15, (20, "°C"), (68, "°F")),
        ("W", 1000, (1000, "W"), (3.412, "MBH")),
        ("cfm", 1000, (1699, "m³/h"), (1000, "cfm")),
        ("l/min", 37.85, (37.85, "l/min"), (10, "gpm")),
        ("Pa", 249.1, (249.1, "Pa"), (1, "inWC")),
        ("W/m²", 315.5, (315.5, "W/m²"), (100, "Btu/h·ft²")),
        ("V", 230, (230, "V"), (230, "V")),
    ],
)
def test_a_point_is_shown_in_either_system(site_file, unit, value, metric, us):
    points = {"reading": {"table": "input", "address": 0, "unit": unit}}
    site = load_site(
        site_file({"devices": {"panel": {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": points}}})
    )
    scales = Scales()
    entry = scales.table[scales.of_point(site.points["reading"])]
    for (symbol, gain, offset), (number, wanted) in ((entry["metric"], metric), (entry["us"], us)):
        assert (value * gain + offset, symbol) == (pytest.approx(number, rel=1e-3), wanted)


def test_a_temperature_difference_has_no_offset():
    scales = Scales()
    assert scales.table[scales.of_kind(TEMPERATURE_DIFFERENCE)]["us"] == ("°F", pytest.approx(1.8), 0)
