"""`stoker read --raw`: a point's registers, decoded with every type, byte order and word order."""

from __future__ import annotations

import asyncio
import math
import struct
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, field, replace
from itertools import product

from drivers.driver import Batch, DeviceError, NoReply
from drivers.modbus.addresses import BIT_TABLES, ModbusEndpoint, Register, addresses_of
from drivers.modbus.codec import from_words
from drivers.modbus.line import Line, Refused, Span
from drivers.points import RAW_TYPES, Device, Point
from drivers.protocol import Listing
from plant_models.foundation.units import tidy


@dataclass(frozen=True)
class Interpretation:
    """One way to decode the registers. `value` has scale and offset applied. `shift` is added to the address."""

    type: str
    word_order: str
    byte_order: str
    shift: int
    raw: float | None
    value: float | None
    as_written: bool


@dataclass
class RawView:
    """The registers that the device gave around a point, by wire address, and the ways to decode them."""

    registers: dict[int, int] = field(default_factory=dict)
    readings: list[Interpretation] = field(default_factory=list)


async def raw_listings(batches: Sequence[Batch], warn: Callable[[str], None]) -> dict[str, Listing]:
    """The table of each point, for batches on one connection."""
    listings, endpoint = {}, batches[0].device.endpoint
    assert isinstance(endpoint, ModbusEndpoint)
    with closing(Line(endpoint)) as line:
        for batch in batches:
            try:
                for point in batch.points:
                    listings[point.name] = _listing(await read_raw(line, batch.device, point), point.unit.text)
            except DeviceError as error:
                warn(f"no raw registers from {batch.device.name}: {error}")
    return listings


def _listing(view: RawView, unit: str) -> Listing:
    rows = [
        (
            way.type,
            "" if way.type.endswith("16") else way.word_order,
            way.byte_order,
            (way.raw, "") if abs(way.raw or 0) < 1e15 else f"{way.raw:.5g}",
            (way.value, unit) if abs(way.value or 0) < 1e15 else "",
            "as the site file says" if way.as_written else f"at address {way.shift:+}" if way.shift else "",
        )
        for way in view.readings
    ]
    held = "  ".join(f"{address}: 0x{word:04X}" for address, word in view.registers.items())
    headings = ["type", "word_order", "byte_order", "raw>", "scaled>", ""]
    return Listing(asdict(view), headings, rows, held or "The device gives no register there.")


async def read_raw(line: Line, device: Device, point: Point) -> RawView:
    """Read the registers at and beside a point. Raises `DeviceError` if the device cannot be reached."""
    place, view = Register.of(point), RawView()
    if place.table in BIT_TABLES:
        spans = [(place.address + shift, 1) for shift in (0, -1, 1)]
    else:
        widths = dict.fromkeys((point.width, 1, 2))
        spans = [*((place.address, width) for width in widths), *((place.address + s, point.width) for s in (-1, 1))]
    for start, count in spans:
        if 0 <= start <= 65536 - count:
            if (data := await _ask(line, device, (place.table, start, count))) is None:
                continue
            words = [data[0] & 1] if place.table in BIT_TABLES else struct.unpack(f">{count}H", data)
            view.registers.update(enumerate(words, start))
    view.registers = dict(sorted(view.registers.items()))
    if place.table not in BIT_TABLES:
        view.readings = _interpretations(point, view.registers)
    return view


async def _ask(line: Line, device: Device, span: Span) -> bytes | None:
    """Read these registers. Return None if the device refuses or ignores the request."""
    while True:
        try:
            return await line.read(device, *span)
        except (Refused, NoReply):
            return None
        except DeviceError as error:
            if not error.quiet:
                raise
            await asyncio.sleep(error.quiet)


def _interpretations(point: Point, registers: dict[int, int]) -> list[Interpretation]:
    assert point.type is not None
    place = Register.of(point)
    own = (point.type.name.replace("bool", "uint16"), place.swap_words and point.width > 1, place.swap_bytes)
    ways = [
        (raw.name, swap_words, swap_bytes, 0)
        for raw, swap_words, swap_bytes in product(RAW_TYPES.values(), (False, True), (False, True))
        if raw.name != "bool" and raw.words <= max(2, point.width) and (raw.words > 1 or not swap_words)
    ]
    found = []
    for name, swap_words, swap_bytes, shift in [*ways, (*own, -1), (*own, 1)]:
        register = Register(place.table, place.address + shift, swap_words, swap_bytes)
        trial = replace(point, place=register, type=RAW_TYPES[name], bit=None)
        if all(address in registers for address in addresses_of(trial)):
            number = from_words(trial, [registers[address] for address in addresses_of(trial)])
            raw = (tidy(number, 7) if name == "float32" else number) if math.isfinite(number) else None
            value = None if raw is None or abs(raw) > 1e200 else tidy(raw * point.scale + point.offset, 12)
            word_order, bytes_order = ("little" if swapped else "big" for swapped in (swap_words, swap_bytes))
            as_written = (name, swap_words, swap_bytes) == own and not shift
            found.append(Interpretation(name, word_order, bytes_order, shift, raw, value, as_written))
    return found
