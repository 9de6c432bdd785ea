"""The Modbus driver, and how it turns writes into requests."""

from __future__ import annotations

from collections.abc import Sequence

from drivers.driver import Batch
from drivers.modbus.codec import block_decoder, to_words
from drivers.modbus.connection import NoReply
from drivers.modbus.line import Line, Refused
from drivers.modbus.reader import Reader
from drivers.points import Device, ModbusEndpoint, Point, Raw, Register
from drivers.readings import Readings, Write

_MOST_WRITTEN = 120


class ModbusDriver:
    def __init__(self, endpoint: ModbusEndpoint) -> None:
        self._line = Line(endpoint)
        self._reader = Reader(self._line)
        self._takes_joined: dict[str, bool] = {}

    def held(self, point: Point, value: Raw) -> Raw:
        return point.to_value(point.to_raw(value))

    async def close(self) -> None:
        self._line.close()

    async def read(self, batch: Batch, into: Readings) -> None:
        await self._reader.read(batch, into)

    async def write(self, device: Device, writes: Sequence[Write]) -> list[str | None]:
        refusals: dict[Write, str | None] = {}
        most = min(_MOST_WRITTEN, device.max_block) if self._takes_joined.get(device.name, True) else 0
        for run in _runs(writes, most):
            if len(run) > 1 and run[0].point.bit is None:
                refusals.update(zip(run, await self._write_joined(device, run), strict=True))
            else:
                refusals.update(dict.fromkeys(run, await self._write_run(device, run)))
        return [refusals[write] for write in writes]

    async def _write_joined(self, device: Device, run: list[Write]) -> Sequence[str | None]:
        """Learns whether the device takes several points in one request."""
        try:
            refusal = await self._write_run(device, run)
        except NoReply:
            self._takes_joined.setdefault(device.name, False)
            raise
        if refusal is None:
            self._takes_joined[device.name] = True
            return [None] * len(run)
        separately = [await self._write_run(device, [write]) for write in run]
        if not any(separately):
            self._takes_joined[device.name] = False
        return separately

    async def _write_run(self, device: Device, run: list[Write]) -> str | None:
        first = run[0].point
        try:
            if first.bit is None:
                words = [word for write in run for word in to_words(write.point, write.point.to_raw(write.value))]
            else:
                words = await self._with_bits(device, run)
            await self._line.write(device, first.register.table, first.register.address, words, _is_multiple(first))
        except Refused as refusal:
            return str(refusal)
        return None

    async def _with_bits(self, device: Device, run: list[Write]) -> list[int]:
        """Bits go into a fresh copy of their register, so that their neighbours keep their state."""
        first = run[0].point
        data = await self._line.read(device, first.register.table, first.register.address, first.width)
        (raw,) = block_decoder([first], first.register.address)(data)
        for write in run:
            raw = int(raw) & ~int(write.point.to_raw(True)) | int(write.point.to_raw(write.value))
        return to_words(first, raw)


def _is_multiple(point: Point) -> bool:
    return point.register.write_multiple or point.width > 1


def _runs(writes: Sequence[Write], most: int) -> list[list[Write]]:
    """The writes of each request, which has up to `most` registers if it joins several points.

    Bits of one register go together. So do writes that follow each other in order and in address, and use
    function 15 or 16 anyway.
    """
    runs: list[list[Write]] = []
    bits_of: dict[Register, list[Write]] = {}
    next_place, size = None, 0
    for write in writes:
        point = write.point
        joinable = _is_multiple(point) and point.bit is None
        place = point.register.table, point.register.address
        if point.bit is not None and point.register in bits_of:
            bits_of[point.register].append(write)
        elif joinable and place == next_place and size + point.width <= most:
            runs[-1].append(write)
            size += point.width
        else:
            runs.append([write])
            size = point.width
            if point.bit is not None:
                bits_of[point.register] = runs[-1]
        next_place = (place[0], place[1] + point.width) if joinable else None
    return runs
