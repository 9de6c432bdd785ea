import json

import pytest

from tests.drivers.modbus.harness import holding, output, reach, spans, tcp
from tests.support.modbus_device import ModbusDevice
from tests.support.processes import free_port
from tests.support.sites import ROOT

POINTS = {
    "outdoor": {"table": "input", "address": 0, "type": "int16", "scale": 0.1, "unit": "degC"},
    "supply": holding(2, type="float32", unit="degF"),
    "alive": holding(4),
    "pump": output(0, "coil"),
}


@pytest.fixture
def panel():
    with ModbusDevice(input={0: -40}, holding={2: 0x42E2, 3: 0, 4: 7}, coil={0: 1}) as fake:
        yield fake
        assert not fake.writes()


def row(process, first):
    return next(" ".join(line.split()) for line in process.stdout.splitlines() if line.split()[:1] == [first])


def test_every_point_is_read_once_in_its_own_unit(stoker, site_file, panel):
    site = site_file({"devices": {"panel": reach(panel, POINTS, heartbeat="alive")}})
    assert stoker.json("read", site)["points"] == {
        "outdoor": {"value": -4.0, "unit": "degC", "quality": "good"},
        "supply": {"value": 113.0, "unit": "degF", "quality": "good"},
        "alive": {"value": 7, "unit": None, "quality": "good"},
        "pump": {"value": True, "unit": None, "quality": "good"},
    }
    assert spans(panel.requests) == [(1, 0, 1), (3, 2, 3), (4, 0, 1)]


def test_points_that_are_not_good_say_why_and_fail_the_command(stoker, site_file, panel):
    absent = free_port()
    devices = {
        "panel": reach(panel, POINTS | {"typo": holding(6)}),
        "meter": tcp(absent) | {"points": {"power": holding(0)}},
    }
    done = stoker("read", site_file({"devices": devices}), status=1)
    assert row(done, "outdoor") == "outdoor panel input 0 -4 degC good"
    assert row(done, "typo").endswith("- bad the device refuses it: illegal address (exception 2)")
    assert row(done, "power").endswith(f"- bad cannot connect to 127.0.0.1:{absent}")


def test_a_library_that_is_slow_to_load_costs_no_other_device_its_timeout(stoker, site_file, panel, tmp_path):
    slow = 'sys.addaudithook(lambda event, of: event == "import" and of[0] == "asyncua" and time.sleep(2))'
    (tmp_path / "sitecustomize.py").write_text(f"import sys, time\n{slow}")
    absent = {"protocol": "opcua", "url": f"opc.tcp://127.0.0.1:{free_port()}", "security": "none"}
    devices = {
        "panel": reach(panel, POINTS, timeout="2 s"),
        "boiler": absent | {"points": {"flame": {"node": "ns=2;s=Flame"}}},
    }
    env = {"PYTHONPATH": f"{ROOT}:{tmp_path}"}
    points = json.loads(stoker.process("read", site_file({"devices": devices}), "--json", status=1, env=env).stdout)
    assert [name for name, point in points["points"].items() if point["quality"] != "good"] == ["flame"]


@pytest.mark.parametrize("rtu", [False, True])
def test_the_other_points_of_a_device_that_ignores_a_hole_are_read(stoker, site_file, rtu):
    with ModbusDevice(rtu, holding={1: 11, 4: 14}) as fake:
        fake.tamper = lambda request, frame: None if frame[1 if rtu else 7] & 0x80 else frame
        site = site_file({"devices": {"meter": reach(fake, {f"p{a}": holding(a) for a in (0, 1, 4)}, 0.25)}})
        points = stoker.json("read", site, status=1)["points"]
    assert {name: point["value"] for name, point in points.items()} == {"p0": None, "p1": 11, "p4": 14}


def test_a_silent_device_is_given_up(stoker, site_file, panel):
    panel.tamper = lambda request, frame: None
    site = site_file({"devices": {"panel": reach(panel, POINTS, 0.2)}})
    points = stoker.json("read", site, "--raw", status=1)["points"]
    assert {point["problem"] for point in points.values()} == {
        f"unit 1 at 127.0.0.1:{panel.port} gave no reply within 0.2 s"
    }
    assert len(panel.requests) == 3


def test_point_reads_and_judges_only_those_named(stoker, site_file, panel):
    site = site_file({"devices": {"panel": reach(panel, POINTS | {"typo": holding(6)})}})
    assert list(stoker.json("read", site, "--point", "supply", "--point", "pump")["points"]) == ["supply", "pump"]
    assert spans(panel.requests) == [(1, 0, 1), (3, 2, 2)]
    assert "supply" in stoker("read", site, "--point", "suply", status=2).stderr


def test_raw_shows_the_reading_that_was_meant(stoker, site_file):
    points = {
        "unsigned": {"address": 30001, "scale": 0.1, "unit": "degC"},
        "swapped": {"address": 40011, "type": "float32", "unit": "degC"},
        "shifted": {"address": 40021, "unit": "kW"},
    }
    with ModbusDevice(input={0: -40}, holding={10: 0, 11: 0x4234, 21: 12}) as fake:
        done = stoker(
            "read", site_file({"devices": {"d": reach(fake, points, addressing="modicon")}}), "--raw", status=1
        )
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert "uint16 big 65496 6549.6 degC as the site file says" in lines
    assert "int16 big -40 -4 degC" in lines
    assert "float32 little big 45 45 degC" in lines
    assert "uint16 big 12 12 kW at address +1" in lines
    assert "10: 0x0000 11: 0x4234" in " ".join(lines)
    assert not fake.writes()


def test_raw_passes_over_neighbours_that_the_device_ignores(stoker, site_file):
    with ModbusDevice(rtu=True, holding={5: 15, 6: 16}) as fake:
        fake.tamper = lambda request, frame: None if frame[1] & 0x80 else frame
        site = site_file({"devices": {"meter": reach(fake, {"power": holding(5)}, 0.5)}})
        raw = stoker.json("read", site, "--raw")["points"]["power"]["raw"]
    assert raw["registers"] == {"5": 15, "6": 16}
    assert [way["value"] for way in raw["readings"] if way["as_written"]] == [15]
