"""Stoker's client against a server built on libmodbus."""

import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.drivers.modbus.harness import AMPLE, holding, on_bus, output, serial, serial_cable, tcp
from tests.support.processes import free_port
from tests.support.tools import missing, tool

INPUTS = {
    "outdoor": {"table": "input", "address": 0, "type": "int16", "scale": 0.1, "unit": "degC"},
    "balance": {"table": "input", "address": 2, "type": "int32"},
    "total": {"table": "input", "address": 4, "type": "uint64"},
    "supply": {"table": "input", "address": 8, "type": "float32", "word_order": "little", "unit": "degC"},
    "position": {"table": "input", "address": 10, "unit": "%"},
    "ready": {"table": "discrete", "address": 0},
    "running": {"table": "discrete", "address": 1},
}


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    compiler, built = tool("gcc"), tmp_path_factory.mktemp("libmodbus") / "server"
    header = subprocess.run([compiler, "-E", "-"], input=b"#include <modbus/modbus.h>", capture_output=True)
    if header.returncode:
        missing("libmodbus-dev")
    subprocess.run([compiler, Path(__file__).with_name("libmodbus_server.c"), "-o", built, "-lmodbus"], check=True)
    return built


@pytest.fixture(params=["tcp", "rtu"])
def device(request, program, tmp_path):
    """The keys that reach a running server."""
    with ExitStack() as stack:
        if request.param == "tcp":
            place = free_port()
            keys = tcp(place)
        else:
            place, near = stack.enter_context(serial_cable(tmp_path))
            keys = serial(near)
        server = stack.enter_context(subprocess.Popen([program, request.param, str(place)], stdout=subprocess.PIPE))
        stack.callback(server.kill)
        assert server.stdout.readline() == b"ready\n"
        yield keys | {"unit_id": 7, "timeout": AMPLE}


async def test_every_table_is_read_and_a_missing_register_is_bad_alone(device):
    async with on_bus(plc=device | {"points": INPUTS | {"last": holding(31), "beyond": holding(32)}}) as field:
        assert await field.read() == {
            "outdoor": -4.5,
            "balance": -123456789,
            "total": 1234567890123,
            "supply": 61.5,
            "position": 0,
            "ready": True,
            "running": False,
            "last": 0,
            "beyond": None,
        }
        assert "illegal address" in field.why("beyond")


@pytest.mark.parametrize("function", ["single", "multiple"])
async def test_every_kind_of_write_arrives(device, function):
    points = INPUTS | {
        "fan": output(0, "coil"),
        "pump": output(1, "coil"),
        "target": output(0, type="float32"),
        "limit": output(2, type="int32"),
        "lamp": output(4, bit=8),
        "flags": holding(4),
        "valve": output(10),
    }
    written = {"fan": False, "pump": True, "target": 21.5, "limit": -70000, "lamp": True, "valve": 40}
    async with on_bus(plc=device | {"points": points, "write_function": function}) as field:
        assert await field.write(**written) == dict.fromkeys(written)
        assert field.values().items() >= (written | {"running": True, "position": 40, "flags": 0x01F0}).items()


def test_a_site_with_no_plant_controls_it_and_leaves_it_safe(device, stoker, site_file):
    outputs = {"pump": output(1, "coil"), "valve": holding(10, unit="%", output={"safe": 5, "range": [0, 100]})}
    curve = [["-14.5 degC", "100 %"], ["5.5 degC", "20 %"]]
    site = site_file(
        {
            "scan": "0.2 s",
            "devices": {"plc": device | {"points": INPUTS | outputs}},
            "control": {
                "heating": {"type": "value", "value": "outdoor < 10 degC", "drives": "pump"},
                "opening": {"type": "reset_curve", "input": "outdoor", "curve": curve, "drives": "valve"},
            },
        }
    )
    supervisor = stoker.supervisor(site)
    supervisor.wait_for(lambda: supervisor.point("running")["value"] and supervisor.point("position")["value"] == 60)
    assert supervisor.stop() == 0
    points = stoker.json("read", site)["points"]
    assert (points["running"]["value"], points["position"]["value"]) == (False, 5)
