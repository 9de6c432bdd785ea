"""The Modbus driver: block reads that learn where a device has holes, and writes."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from drivers.driver import Batch, DeviceError
from drivers.modbus.codec import block_decoder, to_words
from drivers.modbus.line import Line, NoReply, Refused
from drivers.modbus.plan import Block, plan_blocks
from drivers.points import BIT_TABLES, Device, ModbusEndpoint, Point, Raw, Table
from drivers.readings import Readings, Write

_RETRY_REFUSED = 3.0
_RETRY_IGNORED = 600.0
_SPLIT_AGAIN = 60.0
_MOST_WRITTEN = 120


@dataclass
class _Unit:
    """What a unit still owes. RTU replies carry no request number, so a late one fits any request of its shape."""

    unanswered: int = 0
    lost_shape: tuple[Table, int] | None = None
    first_lost_at: float = 0.0
    quiet_until: float = 0.0


class ModbusDriver:
    def __init__(self, endpoint: ModbusEndpoint) -> None:
        self._rtu = endpoint.is_rtu
        self._line = Line(endpoint)
        self._plans: dict[Batch, list[Block]] = {}
        self._units: defaultdict[int, _Unit] = defaultdict(_Unit)
        self._one_by_one: set[str] = set()

    def held(self, point: Point, value: Raw) -> Raw:
        return point.to_value(point.to_raw(value))

    async def close(self) -> None:
        self._line.close()

    async def read(self, batch: Batch, into: Readings) -> None:
        device = batch.device
        if batch not in self._plans:
            self._plans[batch] = plan_blocks(batch.points, device)
        plan = self._plans[batch]
        await self._get_in_step(device, batch.points)
        for block in plan.copy():
            try:
                parts = await self._read_block(device, block, into)
            except NoReply:
                _replace(plan, block, _after_silence(block, into))
                raise
            if parts != [block]:
                _replace(plan, block, parts)

    async def _read_block(self, device: Device, block: Block, into: Readings) -> list[Block]:
        """Read a block, splitting it until only what the device refuses is left. Return its parts."""
        if into.clock() < block.skip_until:
            return [block]
        try:
            data = await self._fetch(device, block.table, block.start, block.count)
        except Refused as refusal:
            if refusal.busy:
                return [block]
            halves = block.halves() if into.clock() >= block.keep_whole_until else []
            parts = [part for half in halves for part in await self._read_block(device, half, into)]
            if any(part.ever_answered for part in parts):
                return parts
            for point in block.points:  # all or nothing is the device's mood, not its map
                into.reject(point, str(refusal))
            block.skip_until = into.clock() + _RETRY_REFUSED
            if halves:
                block.keep_whole_until = into.clock() + _SPLIT_AGAIN
        else:
            block.ever_answered = True
            into.store(block.points, block.decode(data))
        return [block]

    async def _fetch(self, device: Device, table: Table, start: int, count: int) -> bytes:
        try:
            return await self._line.read(device, table, start, count)
        except NoReply as error:
            self._note_loss(device, error, _shape(table, count))
            raise

    def _note_loss(self, device: Device, error: NoReply, shape: tuple[Table, int] | None) -> None:
        unit, now = self._units[device.unit_id], time.monotonic()
        if not unit.unanswered:
            unit.first_lost_at = now
        unit.unanswered += 1
        unit.lost_shape = shape
        if self._rtu:
            error.quiet = device.timeout
            unit.quiet_until = now + error.quiet

    async def _get_in_step(self, device: Device, points: Sequence[Point]) -> None:
        """After a lost reply, ask for one point and throw the answer away.

        A unit answers in order, so once it has answered a request of another shape it owes nothing.
        Where that is not certain, it gets a further quiet spell in which to clear its backlog.
        """
        unit, now = self._units[device.unit_id], time.monotonic()
        catching_up = f"unit {device.unit_id} is catching up after a lost reply"
        if now < unit.quiet_until:
            raise DeviceError(catching_up, unit.quiet_until - now)
        if not unit.unanswered:
            return
        distinct = [point for point in points if _shape(point.register.table, point.width) != unit.lost_shape]
        candidates = distinct or points
        probe = candidates[(unit.unanswered - 1) % len(candidates)]
        certain = bool(distinct) and unit.unanswered == 1
        try:
            await self._fetch(device, probe.register.table, probe.register.address, probe.width)
        except Refused:
            certain = False
        unit.unanswered = 0
        if self._rtu and not certain:
            quiet = min(time.monotonic() - unit.first_lost_at, 3 * device.timeout)
            unit.quiet_until = time.monotonic() + quiet
            raise DeviceError(catching_up, quiet)

    async def write(self, device: Device, writes: Sequence[Write]) -> list[str | None]:
        await self._get_in_step(device, [write.point for write in writes])
        refusals: list[str | None] = []
        for run in [[write] for write in writes] if device.name in self._one_by_one else _runs(writes, device):
            refusal = await self._write_run(device, run)
            if refusal and len(run) > 1:
                separately = [await self._write_run(device, [write]) for write in run]
                if not any(separately):
                    self._one_by_one.add(device.name)
                refusals += separately
            else:
                refusals += [refusal] * len(run)
        return refusals

    async def _write_run(self, device: Device, run: list[Write]) -> str | None:
        first = run[0].point
        try:
            words = [word for write in run for word in to_words(write.point, await self._raw(device, write))]
        except Refused as refusal:
            return str(refusal)
        try:
            await self._line.write(device, first.register.table, first.register.address, words, _is_multiple(first))
        except Refused as refusal:
            return str(refusal)
        except NoReply as error:
            self._note_loss(device, error, None)
            raise
        return None

    async def _raw(self, device: Device, write: Write) -> Raw:
        """A bit goes into a fresh copy of its register, so that its neighbours keep their state."""
        point, raw = write.point, write.point.to_raw(write.value)
        if point.bit is None:
            return raw
        data = await self._fetch(device, point.register.table, point.register.address, point.width)
        (present,) = block_decoder([point], point.register.address)(data)
        return int(present) & ~(1 << point.bit) | int(raw)


def _shape(table: Table, count: int) -> tuple[Table, int]:
    """All that an RTU reply tells of its request."""
    return table, (count + 7) // 8 if table in BIT_TABLES else count


def _replace(plan: list[Block], block: Block, parts: list[Block]) -> None:
    index = plan.index(block)
    plan[index : index + 1] = parts


def _after_silence(block: Block, into: Readings) -> list[Block]:
    """Some devices ignore a request that spans a hole. A block never answered by a live unit is split."""
    block.silences += 1
    if block.ever_answered or block.silences < 2:
        return [block]
    if halves := block.halves():
        return halves
    for point in block.points:
        into.reject(point, "the device ignores requests for it")
    block.skip_until = into.clock() + min(_RETRY_IGNORED, _RETRY_REFUSED * 2 ** min(block.silences, 10))
    return [block]


def _is_multiple(point: Point) -> bool:
    return point.register.write_multiple or point.width > 1


def _runs(writes: Sequence[Write], device: Device) -> list[list[Write]]:
    """Join writes that follow each other in order and in address, and use function 15 or 16 anyway."""
    runs: list[list[Write]] = []
    next_place, size = None, 0
    for write in writes:
        point = write.point
        joinable = _is_multiple(point) and point.bit is None
        place = point.register.table, point.register.address
        if joinable and place == next_place and size + point.width <= min(_MOST_WRITTEN, device.max_block):
            runs[-1].append(write)
            size += point.width
        else:
            runs.append([write])
            size = point.width
        next_place = (place[0], place[1] + point.width) if joinable else None
    return runs
