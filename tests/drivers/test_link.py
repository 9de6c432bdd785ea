"""Links and the bus, over real sockets: polling, sharing, backoff, and what is logged."""

import asyncio
import logging
import time
from collections import Counter
from contextlib import ExitStack
from itertools import groupby, pairwise

import pytest

from drivers import link
from drivers.readings import Write
from tests.drivers.modbus.harness import AMPLE, BRIEF, FRAMINGS, holding, load, on_bus, once, output, reach, spans
from tests.support.modbus_device import ModbusDevice
from tests.support.processes import PATIENCE


def units(fake, count, timeout=AMPLE, **keys):
    return {f"u{n}": reach(fake, {f"p{n}": output(n)}, timeout, unit_id=n, **keys) for n in range(1, count + 1)}


def silence(*unit_ids):
    return lambda request, frame: None if request.unit in unit_ids else frame


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():
            await asyncio.sleep(0.01)


@pytest.fixture
def logged(caplog):
    caplog.set_level(logging.INFO)
    return lambda: [record.getMessage() for record in caplog.records if record.name != "asyncio"]


async def test_slow_points_are_read_only_when_due_and_stay_good_between():
    points = {"fast": holding(0), "slow": holding(1, poll="10 s")}
    with ModbusDevice(holding={0: 1, 1: 2}) as fake:
        async with on_bus(unit=reach(fake, points)) as field:
            for field.now in range(25):
                assert await field.scan() == {"fast": 1, "slow": 2}
    assert Counter(spans(fake.requests)) == {(3, 0, 1): 25, (3, 1, 1): 3}


async def test_a_slow_output_is_read_back_at_once():
    with ModbusDevice(holding={0: 1}) as fake:
        fake.on_write = lambda table, address, value: min(value, 50)
        async with on_bus(unit=reach(fake, {"target": output(0, poll="1 h")})) as field:
            await field.scan()
            await field.write(target=60)
            assert field.values() == {"target": 50}


async def test_only_the_latest_queued_write_is_sent_whatever_the_device_holds():
    with ModbusDevice(holding={1: 5, 2: 5}) as fake:
        async with on_bus(**units(fake, 2)) as field:
            await field.read()
            first, second = field.site.points.values()
            field.bus.write([Write(first, 6), Write(first, 7), Write(second, 5)])
            await field.bus.flush()
    assert [(request.address, request.values) for request in fake.writes()] == [(1, (7,)), (2, (5,))]


@pytest.mark.parametrize("framing", FRAMINGS)
async def test_devices_on_one_endpoint_take_turns_on_one_connection_with_their_pause(framing):
    with FRAMINGS[framing](holding={1: 1, 2: 2, 3: 3}) as fake:
        async with on_bus(**units(fake, 3, pause="30 ms")) as field:
            await asyncio.gather(field.read(), field.write_now("p1", 7), field.write(p2=8))
            assert await field.scan() == {"p1": 7, "p2": 8, "p3": 3}
    assert len(fake.connections) == (framing != "serial")
    assert min(later.at - earlier.at for earlier, later in pairwise(fake.requests)) > 0.029


async def test_a_lost_device_is_retried_for_ever_and_logged_once_each_way(logged, monkeypatch):
    monkeypatch.setattr(link, "_BACKOFF", tuple(delay / 100 for delay in link._BACKOFF))
    fake = ModbusDevice(holding={1: 5})
    async with on_bus(**units(fake, 1)) as field:
        for outage in range(2):
            for _ in range(30):  # with no cap, the wait would by now be years
                await field.scan()
                await asyncio.sleep(0.02)
            assert field.readings.down["u1"] == f"cannot connect to 127.0.0.1:{fake.port}"
            fake.holding[1] = outage
            with fake:
                await field.scan_until(lambda: not field.readings.down)
                assert await field.scan() == {"p1": outage}
    assert [line.split(":")[0] for line in logged()] == ["device u1 is lost", "device u1 is back"] * 2


async def test_a_serial_port_that_appears_later_is_opened(tmp_path):
    with FRAMINGS["serial"](holding={1: 5}) as fake:
        async with on_bus(**units(fake, 1, serial_port=str(tmp_path / "usb"))) as field:
            await field.read()
            assert "cannot open" in field.why("p1")
            (tmp_path / "usb").symlink_to(fake.path)
            await field.scan_until(lambda: field.values() == {"p1": 5})


async def test_one_missed_reply_is_made_up_for_at_once_and_not_logged(logged):
    with ModbusDevice(holding={1: 5}) as fake:
        async with on_bus(**units(fake, 1, 3 * BRIEF)) as field:
            await field.read()
            fake.holding[1], fake.tamper = 6, once(lambda frame: None)
            assert await field.scan() == {"p1": 6}
    assert not logged()


@pytest.mark.parametrize("framing", FRAMINGS)
async def test_a_dead_unit_among_ten_on_one_line_is_backed_off_alone(framing, logged):
    with FRAMINGS[framing](holding=dict.fromkeys(range(1, 11), 5)) as fake:
        devices = units(fake, 10)
        devices["u4"]["timeout"] = f"{BRIEF} s"
        async with on_bus(**devices) as field:
            await field.scan_until(lambda: None not in field.values().values())
            fake.tamper = silence(4)
            await field.scan_until(logged)
            fake.requests.clear()
            began, rounds = time.monotonic(), 0
            while sum(request.unit == 4 for request in fake.requests) < 1 or rounds < 10:
                await field.scan()
                rounds += 1
            asked = [request.unit for request in fake.requests]
            assert [unit for unit in asked if unit != 4] == [1, 2, 3, 5, 6, 7, 8, 9, 10] * rounds
            assert {before for before, unit in pairwise(asked) if unit == 4} == {10}
            assert asked.count(4) <= 1 + (time.monotonic() - began) / 1.0

            field.bus.write([Write(field.site.points["p4"], 6)])
            assert await field.write(p5=6) == {"p5": None}
            assert [request.unit for request in fake.writes()] == [5]
            fake.tamper = silence()
            await field.scan_until(lambda: not field.readings.down)
    assert [line.split(":")[0] for line in logged()] == ["device u4 is lost", "device u4 is back"]


async def test_dead_units_take_turns_and_never_more_than_one_timeout_between_rounds(monkeypatch):
    monkeypatch.setattr(link, "_BACKOFF", (0.0, 0.01))
    with ModbusDevice(holding=dict.fromkeys(range(1, 5), 5)) as fake:
        fake.tamper = silence(1, 2, 3)
        async with on_bus(**units(fake, 3, 0.1) | {"u4": units(fake, 4)["u4"]}) as field:
            await field.read()
            fake.requests.clear()
            await field.scan_until(lambda: sum(request.unit != 4 for request in fake.requests) >= 6)
    asked = [unit for unit, _ in groupby(request.unit for request in fake.requests)]
    assert asked[:12] == [4, 1, 4, 2, 4, 3] * 2


async def test_one_silent_device_among_ten_endpoints_holds_up_no_scan():
    with ExitStack() as stack:
        fakes = [stack.enter_context(ModbusDevice(holding={0: 0})) for _ in range(10)]
        async with on_bus(
            **{f"d{n}": reach(fake, {f"p{n}": output(0)}, "2 min") for n, fake in enumerate(fakes)}
        ) as field:
            await field.read()
            fakes[3].tamper = silence(1)
            await field.bus.poll(patience=0.05)
            await until(lambda: all(len(fake.requests) == 2 for fake in fakes))
            others = [n for n in range(10) if n != 3]
            async with asyncio.timeout(PATIENCE):  # a scan that waited for the silent one would outlast this
                for scan in range(1, 21):
                    field.bus.write(Write(field.site.points[f"p{n}"], scan) for n in range(10))
                    await field.bus.poll(patience=2 * PATIENCE)
                    await asyncio.gather(*(field.bus.link_of[f"d{n}"].idle.wait() for n in others))
                    assert [field.values()[f"p{n}"] for n in others] == [scan] * 9
            assert len(fakes[3].requests) == 2


async def test_waiting_for_a_silent_device_at_the_start_leaves_no_other_stale():
    with ModbusDevice(holding={0: 5}) as prompt, ModbusDevice() as silent:
        site = load(devices={"a": reach(prompt, {"good": holding(0)}), "b": reach(silent, {"lost": holding(0)}, 0.5)})
        async with on_bus(site) as field:
            silent.tamper = silence(1)
            reading = asyncio.create_task(field.read())
            await until(lambda: field.values()["good"])
            field.now += 100
            assert await reading == {"good": 5, "lost": None}
