"""How a block's reason reads."""

import pytest

from controller.scan.block import Tick
from controller.site.load import load_site

POINTS = {"room": {"table": "input", "address": 0, "unit": "degC"}, "hand": {"table": "discrete", "address": 0}}
DEVICES = {"panel": {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": POINTS}}


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"value": True}, "it: always on"),
        ({"value": "68 degF", "adjustable": ["10 degC", "25 degC"]}, "it: 20 °C, as the site file has it"),
        ({"value": "room > 20 degC"}, "it: room > 20 degC (room is 18 °C)"),
        (
            {"value": "room < 20 degC and hand", "description": "On while\nit is {cold}."},
            "it: On while it is {cold} (room is 18 °C, hand is on)",
        ),
        ({"value": True, "enable": False}, "it is switched off in the site file"),
        ({"value": True, "enable": "not hand"}, "it is not enabled, because hand is on"),
        ({"value": True, "enable": "room < 5 degC"}, "it is not enabled until room < 5 degC (room is 18 °C)"),
    ],
)
def test_a_reason_is_in_plain_words(site_file, keys, reason):
    site = load_site(site_file({"devices": DEVICES, "control": {"it": {"type": "value", **keys}}}))
    (runner,), tick = site.program().runners, Tick(0.0, 1.0, 0.0, [18.0, True, None])
    runner.run(tick)
    assert runner.reason(tick) == reason
