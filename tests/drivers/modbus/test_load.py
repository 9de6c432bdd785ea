"""The estimate of a serial line's load."""

import pytest

from drivers.modbus.load import TURNAROUND, serial_load
from tests.drivers.modbus.harness import holding, load, on_bus, output, reach
from tests.support.modbus_device import SerialDevice

LINE = {"protocol": "modbus-rtu", "serial_port": "tty-none", "baud": 9600}


async def test_the_estimate_counts_the_requests_and_bytes_that_cross_a_line():
    points = {"a": holding(0), "b": holding(5), "far": holding(50, type="float32"), "fan": output(9, "coil")}
    points |= {"valve": output(20), "wide": output(30, type="uint32"), "flag": output(40, bit=3)}
    with SerialDevice(holding=dict.fromkeys(range(60), 0), coil={9: 0}) as fake:
        sizes = []

        def measure(request, frame):
            sizes.append(len(frame) + (9 + 2 * request.count if request.function == 16 else 8))
            return frame

        def time_taken():
            times = [(size + 3.5) * 10 / 115200 + TURNAROUND + 0.002 for size in sizes]
            sizes.clear()
            return pytest.approx(sum(times))

        fake.tamper = measure
        async with on_bus(unit=reach(fake, points)) as field:
            outputs = [point for point in field.site.points.values() if point.writable]
            estimate = serial_load(field.site.devices, 1.0, [], dict.fromkeys(outputs, 0.0))
            await field.read()
            assert estimate.reads == time_taken()
            for point in outputs:
                assert await field.write_now(point.name, 1)
            assert estimate.writes == time_taken()


def test_framing_polls_pauses_and_neighbours_count():
    line = LINE | {"parity": "even", "stop_bits": 2}  # 1.25 ms a character
    devices = {
        "first": line | {"points": {"a": holding(0), "slow": holding(1, poll="10 s")}},
        "second": line | {"unit_id": 2, "pause": "50 ms", "points": {"b": holding(0)}},
        "remote": {"protocol": "modbus-tcp", "host": "127.0.0.1", "points": {"c": holding(0)}},
    }
    site = load(devices=devices, scan="2 s")
    (estimate,) = site.line_loads(site.program())
    assert estimate.reads == pytest.approx(0.0475 / 2 + 0.0475 / 10 + 0.093125 / 2)


def test_check_prints_the_load_and_warns_of_too_much(stoker, site_file):
    def site(loops, **guards):
        valves = {f"v{n}": holding(2 + n, unit="%", output={"safe": 0, "range": [0, 100], **guards}) for n in loops}
        points = {"beat": holding(0), "demand": holding(1, unit="%"), **valves}
        control = {"share": {"type": "value", "value": "demand", "drives": list(valves)}}
        return site_file({"devices": {"unit": LINE | {"heartbeat": "beat", "points": points}}, "control": control})

    done = stoker("check", site(range(30)))
    assert "reads take 11 % of its time and heartbeats 4 %, which leaves room for 19.3 writes a second" in done.stdout
    assert "may need 30.0" in done.stdout
    assert "cannot carry its load: with its outputs' writes it needs 147 %" in done.stderr
    assert not stoker.json("check", site(range(30), min_write_interval="5 s"))["warnings"]
    (warning,) = stoker.json("check", site(range(30), deadband=1), "--set", "scan=0.1 s")["warnings"]
    assert "reads and heartbeats alone" in warning["message"]


@pytest.mark.parametrize(("lasts", "requests"), [("0 s", 2), ("10 s", 1.1)])
def test_an_unlock_counts_and_a_point_that_is_never_read_does_not(lasts, requests):
    points = {"valve": holding(0, output={"safe": 0, "read_back": "none"})}
    site = load(devices={"unit": LINE | {"unlock": {"address": 9, "value": 1, "lasts": lasts}, "points": points}})
    estimate = serial_load(site.devices, 1.0, [], {site.points["valve"]: 0.0})
    assert (estimate.reads, estimate.writes) == (0, pytest.approx(requests * estimate.write_time))
