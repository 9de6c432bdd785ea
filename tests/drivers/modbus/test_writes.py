import pytest

from tests.drivers.modbus.harness import BRIEF, FRAMINGS, on_bus, output, reach, spans
from tests.support.modbus_device import ModbusDevice

WIDE = {name: output(address, type="uint32") for name, address in {"a": 0, "b": 2, "c": 4, "far": 8}.items()}


def zeros():
    return dict.fromkeys(range(10), 0)


@pytest.mark.parametrize("framing", FRAMINGS)
@pytest.mark.parametrize(("function", "expected"), [("single", [5, 6, 16, 16]), ("multiple", [15, 16, 16, 16])])
async def test_write_function_picks_the_functions(framing, function, expected):
    points = {
        "pump": output(0, "coil"),
        "speed": output(0),
        "wide": output(2, type="uint32"),
        "fussy": output(6, write_function="multiple"),
    }
    values = {"pump": True, "speed": 5, "wide": 70000, "fussy": 9}
    with FRAMINGS[framing](coil={0: 0}, holding=zeros()) as fake:
        async with on_bus(unit=reach(fake, points, write_function=function)) as field:
            assert await field.write(**values) == dict.fromkeys(values)
            assert field.values() == values
    assert [request.function for request in fake.writes()] == expected


@pytest.mark.parametrize(
    ("keys", "expected"), [({}, [(16, 0, 6), (16, 8, 2)]), ({"max_block": 4}, [(16, 0, 4), (16, 4, 2), (16, 8, 2)])]
)
async def test_adjacent_wide_writes_are_joined(keys, expected):
    with ModbusDevice(holding=zeros()) as fake:
        async with on_bus(unit=reach(fake, WIDE, **keys)) as field:
            await field.write(a=1, b=2, c=3, far=4)
            assert field.values() == {"a": 1, "b": 2, "c": 3, "far": 4}
    assert spans(fake.writes()) == expected


async def test_adjacent_coils_are_joined_only_under_write_function_multiple():
    points = {f"c{i}": output(i, "coil", write_function="multiple" if i < 10 else "single") for i in range(12)}
    values = {name: index % 3 == 0 for index, name in enumerate(points)}
    with ModbusDevice(coil=dict.fromkeys(range(12), 1)) as fake:
        async with on_bus(unit=reach(fake, points)) as field:
            await field.write(**values)
            assert field.values() == values
    assert spans(fake.writes()) == [(15, 0, 10), (5, 10, 1), (5, 11, 1)]


async def test_a_device_that_refuses_joined_writes_gets_them_one_by_one_from_then_on():
    with ModbusDevice(holding=zeros()) as fake:
        fake.tamper = lambda request, frame: (
            frame[:4] + b"\0\x03\x01\x90\x03" if request.function == 16 and request.count > 2 else frame
        )
        async with on_bus(unit=reach(fake, WIDE)) as field:
            assert await field.write(a=1, b=2) == await field.write(a=3, b=4) == {"a": None, "b": None}
    assert spans(fake.writes()) == [(16, 0, 4), *[(16, 0, 2), (16, 2, 2)] * 2]


async def test_an_ignored_joined_write_is_not_repeated_and_the_next_go_one_by_one():
    with ModbusDevice(holding=zeros()) as fake:
        fake.tamper = lambda request, frame: None if request.function == 16 and request.count > 2 else frame
        async with on_bus(unit=reach(fake, WIDE, 3 * BRIEF)) as field:
            assert all((await field.write(a=1, b=2)).values())
            assert await field.write(a=3, b=4) == {"a": None, "b": None}
    assert spans(fake.writes()) == [(16, 0, 4), (16, 0, 2), (16, 2, 2)]


async def test_one_refused_write_does_not_stop_those_joined_to_it():
    with ModbusDevice(holding=dict.fromkeys([0, 1, 4, 5], 0)) as fake:
        async with on_bus(unit=reach(fake, WIDE)) as field:
            errors = await field.write(a=1, b=2, c=3)
    assert errors == {"a": None, "b": "the device refuses it: illegal address (exception 2)", "c": None}
    assert fake.holding == {0: 0, 1: 1, 4: 0, 5: 3}


@pytest.mark.parametrize("framing", FRAMINGS)
async def test_bits_of_one_register_go_in_one_write_that_leaves_foreign_bits_alone(framing):
    points = {"up": output(0, bit=0), "speed": output(1), "down": output(0, bit=1), "lamp": output(0, bit=15)}
    with FRAMINGS[framing](holding={0: 0x0002, 1: 0}) as fake:
        async with on_bus(unit=reach(fake, points)) as field:
            await field.read()
            fake.holding[0] |= 0x0150  # another master, since the last poll
            await field.write(up=True, speed=3, down=False, lamp=True)
            await field.write(lamp=False)
            assert field.values() == {"up": True, "speed": 3, "down": False, "lamp": False}
    assert [request.values for request in fake.writes("holding", 0)] == [(0x8151,), (0x0151,)]


async def test_a_bit_of_a_wide_signed_swapped_value():
    points = {"flag": output(0, type="int32", bit=31, word_order="little", byte_order="little")}
    with ModbusDevice(holding={0: 0x1234, 1: 0x0100}) as fake:
        async with on_bus(unit=reach(fake, points)) as field:
            await field.write(flag=True)
            assert field.values() == {"flag": True}
    assert fake.holding == {0: 0x1234, 1: 0x0180}


async def test_a_bit_is_not_written_when_its_register_cannot_be_read():
    with ModbusDevice() as fake:
        async with on_bus(unit=reach(fake, {"flag": output(0, bit=3)})) as field:
            assert "illegal address" in (await field.write(flag=True))["flag"]
    assert not fake.writes()
