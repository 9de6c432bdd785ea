"""Numbers on the wire, against bytes worked out from the formats' definitions."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.modbus.addresses import Register
from drivers.modbus.codec import block_decoder, from_words, to_words
from drivers.points import RAW_TYPES, Point
from plant_models.foundation.units import parse_unit
from tests.drivers.modbus.harness import FRAMINGS, holding, on_bus, output, reach, spans
from tests.support.modbus_device import ModbusDevice

ORDERS = [("big", "big"), ("little", "big"), ("big", "little"), ("little", "little")]
KNOWN = {
    "int16": (-40, "FFD8", "FFD8", "D8FF", "D8FF"),
    "uint16": (65496, "FFD8", "FFD8", "D8FF", "D8FF"),
    "int32": (-123456789, "F8A4 32EB", "32EB F8A4", "A4F8 EB32", "EB32 A4F8"),
    "uint32": (0xDEADBEEF, "DEAD BEEF", "BEEF DEAD", "ADDE EFBE", "EFBE ADDE"),
    "float32": (123456.0, "47F1 2000", "2000 47F1", "F147 0020", "0020 F147"),
    "int64": (
        -0x0001020304050607,
        "FFFE FDFC FBFA F9F9",
        "F9F9 FBFA FDFC FFFE",
        "FEFF FCFD FAFB F9F9",
        "F9F9 FAFB FCFD FEFF",
    ),
    "uint64": (
        0xF102030405060800,
        "F102 0304 0506 0800",
        "0800 0506 0304 F102",
        "02F1 0403 0605 0008",
        "0008 0605 0403 02F1",
    ),
    "float64": (
        123456789.0,
        "419D 6F34 5400 0000",
        "0000 5400 6F34 419D",
        "9D41 346F 0054 0000",
        "0000 0054 346F 9D41",
    ),
}


@pytest.mark.parametrize("framing", FRAMINGS)
async def test_every_type_in_every_order_is_read_and_written(framing):
    points, values, registers = {}, {}, {}
    for name, (value, *layouts) in KNOWN.items():
        for (words, within), layout in zip(ORDERS, layouts, strict=True):
            point = f"{name}_{words}_{within}"
            points[point] = output(len(registers), type=name, word_order=words, byte_order=within)
            values[point] = value
            registers.update(enumerate((int(word, 16) for word in layout.split()), len(registers)))
    with FRAMINGS[framing](holding=registers) as fake:
        async with on_bus(unit=reach(fake, points)) as field:
            assert await field.read() == values
            fake.holding.update(dict.fromkeys(registers, 0))
            assert await field.write(**values) == dict.fromkeys(values)
    assert fake.holding == registers


async def test_a_point_overrides_the_order_of_its_device():
    points = {"usual": holding(0, type="uint32"), "odd": holding(0, type="uint32", word_order="big", byte_order="big")}
    with ModbusDevice(holding={0: 0x0102, 1: 0x0304}) as fake:
        async with on_bus(unit=reach(fake, points, word_order="little", byte_order="little")) as field:
            assert await field.read() == {"usual": 0x04030201, "odd": 0x01020304}


@pytest.mark.parametrize(
    ("addressing", "addresses"),
    [
        ("wire", [7, 7, 7, 7]),
        ("one-based", [8, 8, 8, 8]),
        ("modicon", [8, 10008, 30008, 40008]),
        ("modicon", [8, 100008, 300008, 400008]),
    ],
)
async def test_each_addressing_reaches_the_same_registers(addressing, addresses):
    points = {
        table: {"address": address} | ({} if addressing == "modicon" else {"table": table})
        for table, address in zip(["coil", "discrete", "input", "holding"], addresses, strict=True)
    }
    points["coil"]["output"], points["holding"]["output"] = {"safe": False}, {"safe": 0}
    with ModbusDevice(coil={7: 0}, discrete={7: 1}, input={7: 30}, holding={7: 40}) as fake:
        async with on_bus(unit=reach(fake, points, addressing=addressing)) as field:
            assert await field.read() == {"coil": False, "discrete": True, "input": 30, "holding": 40}
            await field.write(coil=True, holding=41)
    assert spans(fake.writes()) == [(5, 7, 1), (6, 7, 1)]
    assert (fake.coil, fake.holding) == ({7: 1}, {7: 41})


async def test_scale_offset_and_unit_apply_both_ways():
    points = {"target": output(0, type="int16", scale=0.1, offset=-20, unit="degF")}
    with ModbusDevice(holding={0: -200}) as fake:
        async with on_bus(unit=reach(fake, points)) as field:
            assert await field.read() == {"target": -40}
            await field.write(target=100.0)
    assert fake.holding == {0: 2320}


@pytest.mark.parametrize(
    ("keys", "words", "why"),
    [
        ({"type": "int16", "invalid": [0x8000]}, [0x8000], "means no reading"),
        ({"type": "uint16", "invalid": [-32768]}, [0x8000], "means no reading"),
        ({"type": "int32", "invalid": [0x7FFFFFFF]}, [0x7FFF, 0xFFFF], "means no reading"),
        ({"type": "float32", "invalid": [-999.9]}, [0xC479, 0xF99A], "means no reading"),
        ({"scale": 0.1, "unit": "degC", "valid": [-40, 120]}, [1201], "outside the valid range"),
        ({"type": "float32"}, [0x7FC0, 0], "gives nan"),
        ({"type": "float32"}, [0xFF80, 0], "gives -inf"),
        ({"type": "float64"}, [0x7FF8, 0, 0, 0], "gives nan"),
    ],
)
async def test_a_value_that_is_no_reading_is_bad_and_leaves_nothing_behind(keys, words, why):
    with ModbusDevice(holding=dict.fromkeys(range(5), 0)) as fake:
        async with on_bus(unit=reach(fake, {"sensor": holding(0, **keys), "other": holding(4)})) as field:
            assert await field.read() == {"sensor": 0, "other": 0}
            fake.holding.update(enumerate(words))
            assert await field.read() == {"sensor": None, "other": 0}
            assert why in field.why("sensor")


@st.composite
def numbers(draw):
    raw_type = draw(st.sampled_from([raw for raw in RAW_TYPES.values() if raw.name != "bool"]))
    if raw_type.is_float:
        return raw_type, draw(st.floats(width=16 * raw_type.words, allow_nan=False))
    return raw_type, draw(st.integers(raw_type.low, raw_type.high))


@given(st.lists(st.tuples(numbers(), st.booleans(), st.booleans(), st.integers(0, 3)), min_size=1, max_size=8))
def test_any_block_of_numbers_survives_the_round_trip(layout):
    points, words = [], []
    for slot, ((raw_type, raw), swap_words, swap_bytes, gap) in enumerate(layout):
        words += [0xAAAA] * gap if words else []
        place = Register("holding", 100 + len(words), swap_words, swap_bytes)
        points.append(point := Point(f"p{slot}", "unit", slot, place, raw_type, parse_unit("")))
        words += to_words(point, raw)
        assert from_words(point, to_words(point, raw)) == raw
    decoded = block_decoder(points, 100)(struct.pack(f">{len(words)}H", *words))
    assert list(decoded) == [raw for (_, raw), *_ in layout]
