"""How reads are planned, and mended when a device has holes."""

import pytest

from drivers import link
from tests.drivers.modbus.harness import BRIEF, FRAMINGS, holding, in_every_framing, on_bus, once, reach, spans
from tests.support.modbus_device import ModbusDevice


def registers(*addresses):
    return {address: 100 + address for address in addresses}


def points_at(*addresses):
    return {f"p{address}": holding(address) for address in addresses}


def values_at(*addresses):
    return {f"p{address}": 100 + address for address in addresses}


def exception(code):
    return lambda frame: frame[:4] + bytes([0, 3, frame[6], frame[7] | 0x80, code])


def ignoring(fake):
    """Silence in place of each refusal."""
    return lambda request, frame: None if frame[1 if fake.rtu else 7] & 0x80 else frame


async def requests_of_a_scan(field, fake):
    fake.requests.clear()
    await field.scan()
    return spans(fake.requests)


@pytest.mark.parametrize(
    ("addresses", "keys", "expected"),
    [
        ([20, 0, 9, 10], {}, [(3, 0, 11), (3, 20, 1)]),
        ([0, 1, 3], {"max_gap": 0}, [(3, 0, 2), (3, 3, 1)]),
        (range(130), {}, [(3, 0, 125), (3, 125, 5)]),
        (range(5), {"max_block": 2}, [(3, 0, 2), (3, 2, 2), (3, 4, 1)]),
    ],
)
async def test_points_are_read_in_few_requests(addresses, keys, expected):
    with ModbusDevice(holding=registers(*range(130))) as fake:
        async with on_bus(unit=reach(fake, points_at(*addresses), **keys)) as field:
            assert await field.read() == values_at(*addresses)
    assert spans(fake.requests) == expected


async def test_tables_are_read_apart_and_a_wide_value_is_never_cut():
    points = {"low": holding(0), "wide": holding(2, type="uint32")}
    points |= {f"c{address}": {"table": "coil", "address": address} for address in (3, 11, 70)}
    with ModbusDevice(holding={0: 1, 1: 0, 2: 1, 3: 2}, coil={a: a % 2 for a in range(80)}) as fake:
        async with on_bus(unit=reach(fake, points, max_block=3)) as field:
            assert await field.read() == {"low": 1, "wide": 65538, "c3": True, "c11": True, "c70": False}
    assert spans(fake.requests) == [(1, 3, 9), (1, 70, 1), (3, 0, 1), (3, 2, 2)]


@pytest.mark.parametrize("framing", FRAMINGS)
async def test_a_refused_block_is_split_once_and_only_the_missing_point_is_bad(framing):
    with FRAMINGS[framing](holding=registers(0, 1, 5, 6, 8)) as fake:
        async with on_bus(unit=reach(fake, points_at(0, 1, 5, 6, 7, 8))) as field:
            assert await field.read() == values_at(0, 1, 5, 6, 8) | {"p7": None}
            assert "illegal address" in field.why("p7")
            assert await requests_of_a_scan(field, fake) == [(3, 0, 2), (3, 5, 2), (3, 8, 1)]
            fake.holding[7] = 107
            field.now += 5
            assert await field.scan() == values_at(0, 1, 5, 6, 7, 8)


@in_every_framing
async def test_an_ignored_block_is_split_too(framing):
    with FRAMINGS[framing](holding=registers(1, 5, 6)) as fake:
        fake.tamper = ignoring(fake)
        async with on_bus(unit=reach(fake, points_at(0, 1, 5, 6), BRIEF)) as field:
            await field.scan_until(
                lambda: field.values() == values_at(1, 5, 6) | {"p0": None} and not field.readings.down
            )
            assert "none for this address" in field.why("p0")
            asked = await requests_of_a_scan(field, fake)
            assert {a for _, start, count in asked for a in range(start, start + count)} == {1, 5, 6}
            fake.holding[0] = 100
            field.now += 31
            await field.scan_until(lambda: field.values() == values_at(0, 1, 5, 6))


@pytest.mark.parametrize("framing", ["tcp", "serial"])
async def test_registers_that_fall_silent_later_do_not_stop_the_others(framing, monkeypatch):
    monkeypatch.setattr(link, "_BACKOFF", (0.0,))
    with FRAMINGS[framing](holding=registers(0, 1, 20)) as fake:
        fake.tamper = ignoring(fake)
        async with on_bus(unit=reach(fake, points_at(0, 1, 20), BRIEF)) as field:
            await field.scan_until(lambda: field.values() == values_at(0, 1, 20))
            del fake.holding[0]
            fake.holding.update({1: 7, 20: 8})
            await field.scan_until(lambda: field.values() == {"p0": None, "p1": 7, "p20": 8})


async def test_ignored_points_are_retried_one_a_scan_and_the_device_stays_up():
    with ModbusDevice(holding=registers(0)) as fake:
        fake.tamper = ignoring(fake)
        async with on_bus(unit=reach(fake, points_at(0, 20, 40), BRIEF)) as field:
            await field.scan_until(lambda: "none for this address" in field.why("p40"))
            field.now += 31
            assert [span for span in await requests_of_a_scan(field, fake) if span[1]] == [(3, 20, 1)]
            assert [span for span in await requests_of_a_scan(field, fake) if span[1]] == [(3, 40, 1)]
            assert not field.readings.down


async def test_a_device_that_is_silent_at_first_keeps_its_plan():
    with ModbusDevice(holding=registers(*range(8))) as fake:
        fake.tamper = lambda request, frame: None
        async with on_bus(unit=reach(fake, points_at(*range(8)), BRIEF)) as field:
            for _ in range(5):
                await field.read()
                assert "unit" in field.readings.down
            fake.tamper = lambda request, frame: frame
            while await field.read() != values_at(*range(8)):
                pass
            assert set(await requests_of_a_scan(field, fake)) == {(3, 0, 8)}


async def test_a_device_that_refuses_everything_for_a_while_keeps_its_plan():
    with ModbusDevice() as fake:
        async with on_bus(unit=reach(fake, points_at(*range(4)))) as field:
            assert set((await field.read()).values()) == {None}
            fake.holding.update(registers(*range(4)))
            field.now += 5
            assert await requests_of_a_scan(field, fake) == [(3, 0, 4)]
            assert field.values() == values_at(*range(4))


@pytest.mark.parametrize("code", [4, 6])
async def test_one_passing_refusal_costs_neither_a_reading_nor_the_plan(code):
    with ModbusDevice(holding=registers(0, 1)) as fake:
        async with on_bus(unit=reach(fake, points_at(0, 1))) as field:
            await field.read()
            fake.tamper = once(exception(code))
            assert await field.scan() == values_at(0, 1)
            assert await requests_of_a_scan(field, fake) == [(3, 0, 2)]


@pytest.mark.parametrize(
    ("code", "why", "knocks"), [(6, "busy", []), (11, "cannot reach unit 1", [(3, 0, 1), (3, 1, 1)])]
)
async def test_a_busy_unit_or_one_lost_behind_its_gateway_says_so_and_is_not_split(code, why, knocks):
    with ModbusDevice(holding=registers(0, 1)) as fake:
        fake.tamper = lambda request, frame: exception(code)(frame)
        async with on_bus(unit=reach(fake, points_at(0, 1))) as field:
            await field.read()
            assert why in field.why("p1")
            assert spans(fake.requests) == [(3, 0, 2), *knocks]
            fake.tamper = lambda request, frame: frame
            assert await field.read() == values_at(0, 1)
            assert await requests_of_a_scan(field, fake) == [(3, 0, 2)]


def behind_gateway(fake, is_silent=lambda request: False, code=11):
    """The gateway answers in place of a unit that ignores its holes, so no timeout is waited for."""
    fake.tamper = lambda request, frame: exception(code)(frame) if frame[7] & 0x80 or is_silent(request) else frame


@pytest.mark.parametrize("code", [10, 11])
async def test_a_hole_behind_a_gateway_costs_only_its_own_point(code):
    with ModbusDevice(holding=registers(1, 5, 6)) as fake:
        behind_gateway(fake, code=code)
        async with on_bus(unit=reach(fake, points_at(0, 1, 5, 6))) as field:
            for _ in range(3):
                await field.read()
            assert field.values() == values_at(1, 5, 6) | {"p0": None}
            assert "none for this address" in field.why("p0")
            assert not field.readings.down


async def test_an_outage_is_not_held_against_the_block_that_met_it():
    with ModbusDevice(holding=registers(0, 20)) as fake:
        async with on_bus(unit=reach(fake, points_at(0, 20), BRIEF)) as field:
            await field.scan_until(lambda: field.values() == values_at(0, 20))
            fake.tamper = lambda request, frame: None
            for _ in range(4):
                await field.read()
            fake.tamper = once(lambda frame: None, when=lambda request: request.address == 0)
            fake.holding[20] = 7
            while (await field.read())["p20"] != 7:
                pass
            assert fake.tamper.done
            assert field.values() == {"p0": 100, "p20": 7}


@pytest.mark.parametrize("outage", [False, True])
async def test_points_that_have_answered_before_are_retried_early(outage):
    with ModbusDevice(holding=registers(0, 1, 20)) as fake:
        async with on_bus(unit=reach(fake, points_at(0, 1, 20))) as field:
            await field.read()
            behind_gateway(fake, lambda request: request.address < 20)
            for _ in range(5):
                await field.read()
            assert field.values() == {"p0": None, "p1": None, "p20": 120}
            if outage:
                behind_gateway(fake, lambda request: True)
                for _ in range(2):
                    await field.read()
            else:
                field.now += 1
            behind_gateway(fake)
            await field.read()
            assert await field.read() == values_at(0, 1, 20)
