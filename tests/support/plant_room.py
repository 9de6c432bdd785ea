"""A small plant room for tests on the simulator's clock."""

import json

import pytest

from tests.simulator.world import World


def device(port, points, **keys):
    return {"protocol": "modbus-tcp", "host": "127.0.0.1", "port": port, "points": points, **keys}


def coil(address, **output):
    return {"table": "coil", "address": address, "output": {"safe": False, **output}}


def percent(address, **output):
    return {"table": "holding", "address": address, "unit": "%", "output": {"safe": 0, "range": [0, 100], **output}}


def plant_room(**burner):
    """The burner follows `demand`, the valve an operator's setting, and the pump runs only against frost."""
    points = {
        "supply": {"table": "input", "address": 0, "unit": "degC"},
        "demand": {"table": "discrete", "address": 0},
        "frost": {"table": "discrete", "address": 1},
        "burner": coil(0, **burner),
        "pump": coil(1),
        "valve": percent(0),
        "alive": {"table": "holding", "address": 1},
    }
    return {
        "scan": "1 s",
        "devices": {"plc": device(5020, points, heartbeat="alive")},
        "control": {
            "firing": {"type": "value", "value": "demand", "drives": "burner"},
            "opening": {"type": "value", "value": "40 %", "adjustable": ["0 %", "100 %"], "drives": "valve"},
        },
        "interlocks": {
            "overheat": {"when": "supply > 95 degC", "force": {"burner": False}, "latch": True},
            "freezing": {"when": "frost", "force": {"pump": True}, "on_bad": "ignore"},
        },
    }


def points(site):
    return site["devices"]["plc"]["points"]


def edited(site, **replacements):
    text = json.dumps(site)
    for old, new in replacements.items():
        assert old in text
        text = text.replace(old, new)
    return json.loads(text)


def taken(plc, name):
    return [entry.value for entry in plc.writes(name)]


@pytest.fixture
def plant(tmp_path, request):
    """Gives a world, not yet started, and its first device, on which there is demand."""

    def build(site):
        world = World(site, tmp_path).__enter__()
        request.addfinalizer(world.__exit__)
        plc = world.device("plc")
        plc.set(demand=1)
        return world, plc

    return build
