import codecs

import pytest

from controller.site.errors import SiteError
from controller.site.examples import examples
from controller.site.load import load_site
from controller.site.reading.document import Scenario, Setting
from tests.support.rig import TEMP, site_of
from tests.support.sites import shared

BOILER_HOUSE = examples()["boiler-house"].read_text(encoding="utf-8")


def essence(site):
    return site.name, site.devices, site.inventory.rules, site.keys.control, site.plant


def test_the_reference_site_loads_unchanged():
    site = load_site(shared("boiler-house.yaml"), [Scenario("low-temperature")])
    assert site.points["outdoor_temp"].invalid == (-32768,)
    assert site.points["tank_temp"].decode(113.0) == pytest.approx(45)
    assert site.points["supply_temp"].stale_after == 4
    assert (site.inventory.rules["solar_pump"].min_on, site.warnings, site.plant) == (120, [], None)


@pytest.mark.parametrize("name", examples())
def test_every_example_and_scenario_loads_without_warning_and_names_only_loopback(name):
    site = load_site(name)
    assert all("127.0.0.1:" in str(device.endpoint) for device in site.devices)
    for scenario in site.keys.scenarios:
        assert load_site(name, [Scenario(scenario)]).warnings == []


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("cp1252"),
        lambda text: "# Größe\n".encode("cp1252") + text.encode(),
        lambda text: text.replace(" degC", "\u00a0degC").encode(),
        lambda text: ("%YAML 1.2\n---\n" + text + "...\n").encode(),
    ],
)
def test_files_as_people_save_them_load_like_clean_ones(tmp_path, save):
    (tmp_path / "saved.yaml").write_bytes(save(BOILER_HOUSE))
    assert essence(load_site(tmp_path / "saved.yaml")) == essence(load_site("boiler-house"))


def test_changes_apply_in_order():
    def first_pair(*changes):
        return load_site("boiler-house", changes).keys.control["supply_target"]["curve"][0]

    own, low = Setting("control.supply_target.curve.0=[-20 degC, 80 degC]"), Scenario("low-temperature")
    assert first_pair(own, low) == ["-15 degC", "55 degC"]
    assert first_pair(low, own) == ["-20 degC", "80 degC"]


def test_null_removes_a_key():
    assert "tank_full" not in load_site("boiler-house", [Setting("interlocks.tank_full=null")]).keys.interlocks


@pytest.mark.parametrize(
    ("change", "mend"),
    [
        (Scenario("low-temprature"), "did you mean 'low-temperature'"),
        (Setting("control.fireing.band=5 K"), "did you mean 'firing'"),
        (Setting("control.firing.bnad=5 K"), "--set control.firing.bnad: .*did you mean 'band'"),
        (Setting("control.firing.band=5"), "--set control.firing.band: .*'5 K'"),
        (Setting("scan.fast=1"), "has no part 'fast'"),
        (Setting("scan"), "PATH=VALUE"),
    ],
)
def test_a_bad_change_is_named(change, mend):
    with pytest.raises(SiteError, match=mend):
        load_site("boiler-house", [change])


DEVICE = "devices:\n  panel: {protocol: modbus-tcp, host: 127.0.0.1}\n"


def test_a_site_can_be_split_and_a_zone_written_once(tmp_path, site_file):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "zones.yaml").write_text(
        """
repeat:
  zones:
    each: {east: {base: 10, target: 21 degC}, west: {base: 20, target: 19 degC}}
    devices:
      panel:
        points:
          <name>_temp: {table: input, address: <base> + 1, unit: degC}
    control:
      <name>_call: {type: value, value: <name>_temp < <target>}
"""
    )
    changes = [Setting("repeat.zones.each.west.base=30"), Setting("devices.panel.points.east_temp.scale=0.1")]
    site = load_site(site_file(DEVICE + "include: parts/zones.yaml"), changes)
    assert [(p.name, p.register.address, p.scale) for p in site.points.values()] == [
        ("east_temp", 11, 0.1),
        ("west_temp", 31, 1),
    ]
    assert site.keys.control["west_call"]["value"] == "west_temp < 19 degC"


def test_errors_in_an_included_file_name_that_file(tmp_path, errors_of):
    (tmp_path / "more.yaml").write_text("name: other\ncontrol:\n  it: {type: valeu}\ninclude: site.yaml\n")
    errors = errors_of(DEVICE + "include: [more.yaml]")
    assert "more.yaml:1: name: this is also given at" in errors
    assert "more.yaml:3: control.it.type:" in errors
    assert "more.yaml:4: include: site.yaml is part of this site already" in errors


def test_anchors_merge_and_a_change_to_one_use_leaves_the_others(site_file):
    points = "    points:\n      a: &a {table: input, address: 0, valid: [0, 9]}\n      b: {<<: *a, address: 1}\n"
    path = site_file("devices:\n  panel:\n    protocol: modbus-tcp\n    host: 127.0.0.1\n" + points)
    site = load_site(path, [Setting("devices.panel.points.a.valid.1=5")])
    assert [(p.register.address, p.valid) for p in site.points.values()] == [(0, (0, 5)), (1, (0, 9))]


def test_secrets_come_from_the_environment_and_never_show(site_file, errors_of, monkeypatch):
    monkeypatch.setenv("PLC_SECRET", "hunter-2")
    plc = {
        "protocol": "opcua",
        "url": "opc.tcp://127.0.0.1",
        "security": "none",
        "user": "u",
        "password": "${PLC_SECRET}",
    }
    site = load_site(site_file({"devices": {"plc": plc}}))
    assert site.devices[0].endpoint.password == "hunter-2"
    assert "hunter" not in repr(site.devices) + site.scrub("refused hunter-2")
    errors = errors_of(
        {"devices": {"plc": plc | {"timeout": "${PLC_SECRET}", "pasword": "${PLC_SECRET}", "user": "${NOBODY}"}}}
    )
    assert "hunter" not in errors
    assert "timeout: the value of ${PLC_SECRET}" in errors
    assert "did you mean 'password'" in errors
    assert "NOBODY is not set" in errors


def test_a_point_in_kelvin_serves_as_a_temperature_or_a_difference(rig):
    control = {"warm": {"type": "value", "value": "t > 20 degC"}, "wide": {"type": "value", "value": "spread > 5 K"}}
    plant = rig({"t": {"unit": "K"}, "spread": {"unit": "K"}}, control=control).step(t=294, spread=6)
    assert (plant["warm"], plant["wide"], plant.step(t=293, spread=4)["warm"], plant["wide"]) == (
        True,
        True,
        False,
        False,
    )


def test_blocks_run_in_the_order_that_they_need(rig):
    chain = {f"b{i}": {"type": "value", "value": f"b{i + 1} + 1 K"} for i in range(1500)}
    assert rig({"b1500": TEMP}, control=chain).step(b1500=0)["b0"] == 1500


def test_a_site_of_several_megabytes_and_20_000_points_loads(tmp_path):
    line = "      p{0}: {{table: input, address: {0}, type: int16, scale: 0.1, unit: degC, "
    line += "valid: [-45, 55], invalid: [0x8000]}}\n"
    head = "format: 1\nname: big\ndevices:\n  panel:\n    protocol: modbus-tcp\n    host: 127.0.0.1\n    points:\n"
    (tmp_path / "big.yaml").write_text(head + "".join(line.format(i) for i in range(20_000)))
    assert len(load_site(tmp_path / "big.yaml").points) == 20_000


def test_a_folder_stands_for_its_site_file(site_file):
    assert load_site(site_file(site_of({"t": TEMP})).parent).name == "test"
