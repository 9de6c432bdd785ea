"""Converts raw numbers to and from the bytes of Modbus registers."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from operator import itemgetter

from drivers.modbus.addresses import BIT_TABLES, Register
from drivers.points import Point, Raw


def byte_order(words: int, swap_words: bool, swap_bytes: bool) -> list[int]:
    """The position on the wire of each byte of the big-endian number. The same list maps back again."""
    within = (1, 0) if swap_bytes else (0, 1)
    return [2 * word + byte for word in range(words)[:: -1 if swap_words else 1] for byte in within]


def _order_of(point: Point) -> list[int]:
    return byte_order(point.width, Register.of(point).swap_words, Register.of(point).swap_bytes)


def _code_of(point: Point) -> str:
    """The point's `struct` code. It is unsigned if the point is a single bit."""
    assert point.type is not None
    return point.type.code if point.bit is None else point.type.code.upper()


def to_words(point: Point, raw: Raw) -> list[int]:
    """The registers that hold `raw`. A coil's one word is 0 or 1."""
    if Register.of(point).table in BIT_TABLES:
        return [int(raw)]
    packed = struct.pack(">" + _code_of(point), raw)
    words = struct.unpack(f"{'<' if Register.of(point).swap_bytes else '>'}{point.width}H", packed)
    return list(reversed(words) if Register.of(point).swap_words else words)


def from_words(point: Point, words: Sequence[int]) -> Raw:
    if Register.of(point).table in BIT_TABLES:
        return int(words[0])
    return block_decoder([point], Register.of(point).address)(struct.pack(f">{len(words)}H", *words))[0]


def block_decoder(points: Sequence[Point], start: int) -> Callable[[bytes], Sequence[Raw]]:
    """A function from the bytes of a reply that begins at `start` to the points' raw numbers."""
    offsets = [Register.of(point).address - start for point in points]
    if Register.of(points[0]).table in BIT_TABLES:
        return lambda data: [data[offset >> 3] >> (offset & 7) & 1 for offset in offsets]
    positions = [2 * offset + i for point, offset in zip(points, offsets, strict=True) for i in _order_of(point)]
    unpack = struct.Struct(">" + "".join(map(_code_of, points))).unpack
    if positions == list(range(len(positions))):
        return unpack
    gather = itemgetter(*positions)
    return lambda data: unpack(bytes(gather(data)))
