"""Reads and writes on one connection. No request is sent while a late reply could be mistaken for its answer."""

from __future__ import annotations

import asyncio
from collections import defaultdict
from contextlib import suppress
from typing import Any

from pymodbus.pdu import ModbusPDU, bit_message, register_message

from drivers.driver import DeviceError, NoReply
from drivers.modbus.addresses import ModbusEndpoint, Table, data_bytes
from drivers.modbus.connection import EXCEPTION, Connection, Dropped
from drivers.points import Device

Span = tuple[Table, int, int]
"""A table, a first address and a count."""

_READ_REQUESTS: dict[str, type[ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
}
_WRITE_REQUESTS: dict[tuple[str, bool], type[ModbusPDU]] = {
    ("coil", False): bit_message.WriteSingleCoilRequest,
    ("coil", True): bit_message.WriteMultipleCoilsRequest,
    ("holding", False): register_message.WriteSingleRegisterRequest,
    ("holding", True): register_message.WriteMultipleRegistersRequest,
}
_OTHER_TABLE: dict[Table, Table] = {"coil": "discrete", "discrete": "coil", "holding": "input", "input": "holding"}
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    5: "busy",
    6: "busy",
}
_GATEWAY_EXCEPTIONS = (10, 11)
_LONGEST_HOLD = 1.5  # timeouts for which a unit's quiet spell may hold up the line
_PROBES_PER_CHANGE = 4


class Refused(Exception):  # noqa: N818
    """The device answered, but did not do as asked."""

    def __init__(self, message: str, busy: bool = False) -> None:
        super().__init__(message)
        self.busy = busy


class NoReplyAtGateway(NoReply):
    """A gateway reports that the unit gave no reply. The unit may be down, or may only ignore this address."""


class CatchingUp(DeviceError):  # noqa: N818
    """The unit answers again, but more of its late replies may still come."""


class _Probes:
    """Reads that one RTU unit is known to answer, one of each reply shape. They are used to resynchronise with it."""

    def __init__(self) -> None:
        self.lost = 0
        self.unanswered: set[Span] = set()
        self._answered: dict[bytes, Span] = {}

    def note_answer(self, span: Span, shape: bytes) -> None:
        """Record an answered read. Since the unit is up, the reads that it left unanswered are dropped as probes."""
        if self.unanswered != {span}:
            self._answered = {key: known for key, known in self._answered.items() if known not in self.unanswered}
        self.unanswered.clear()
        self.lost = 0
        self._answered[shape] = span

    def pick(self, device: Device, unlike: bytes) -> Span | None:
        """A probe whose reply differs from `unlike`, or None. The choice changes when probes keep being lost."""
        spans = [*self._answered.values(), *((table, start, 1) for table, start, _ in self._answered.values())]
        distinct = [span for span in spans if _read_request(device, span)[1] != unlike]
        changes, turn = divmod(self.lost + 1, _PROBES_PER_CHANGE)
        return distinct[changes % len(distinct)] if distinct and turn else None


class Line:
    """Modbus requests on one connection. The methods raise `Refused` or `DeviceError`."""

    def __init__(self, endpoint: ModbusEndpoint) -> None:
        self._endpoint = endpoint
        self._rtu = endpoint.is_rtu
        self.connection = Connection(endpoint)
        self._probes: defaultdict[int, _Probes] = defaultdict(_Probes)

    async def read(self, device: Device, table: Table, start: int, count: int) -> bytes:
        span = table, start, count
        request, shape = _read_request(device, span)
        if self._rtu:
            await self._resynchronise(device, shape, span)
            self._probes[device.unit_id].unanswered.add(span)
        try:
            reply = await self.connection.ask(device, request, shape, shape[1])
        except Dropped:  # many devices close a connection that is idle, or after each reply
            if self._rtu:
                raise
            reply = await self.connection.ask(device, request, shape, shape[1])
        if reply[0] & EXCEPTION:
            raise self._failure(device, reply[1])
        if self._rtu:
            self._probes[device.unit_id].note_answer(span, shape)
        return reply[2:]

    async def write(self, device: Device, table: Table, start: int, words: list[int], multiple: bool) -> None:
        request, echo = _write_request(device, table, start, words, multiple)
        shape = echo if multiple else echo[:3]
        if self._rtu:
            await self._resynchronise(device, shape, (table, start, len(words)))
        reply = await self.connection.ask(device, request, shape, 2 * len(words))
        if reply[0] & EXCEPTION:
            raise self._failure(device, reply[1])
        if reply != echo:  # a device that rounds or clamps may echo what it kept
            raise Refused(f"the device acknowledges 0x{reply[3:].hex()} to a write of 0x{echo[3:].hex()}")

    def close(self) -> None:
        self.connection.close()

    def _failure(self, device: Device, code: int) -> Exception:
        if code in _GATEWAY_EXCEPTIONS:
            return NoReplyAtGateway(f"the gateway at {self._endpoint} cannot reach unit {device.unit_id}")
        cause = _EXCEPTIONS.get(code, "unknown cause")
        return Refused(f"the device refuses it: {cause} (exception {code})", busy=cause == "busy")

    async def _resynchronise(self, device: Device, shape: bytes, own: Span) -> None:
        """Return once the unit owes no late reply of this shape.

        An answer to a read of another shape proves that. If no such read is known, `own` is read and discarded, and
        then its address in another table, where even an exception is proof. Without proof, wait out a quiet spell.
        """
        backlog, probes = self.connection.backlogs[device.unit_id], self._probes[device.unit_id]
        if shape not in backlog.owed:
            return
        while shape in backlog.owed and not backlog.spell:
            probe = probes.pick(device, unlike=shape) or own
            request, probe_shape = _read_request(device, probe)
            probes.unanswered.add(probe)
            probes.lost += 1
            reply = await self.connection.ask(device, request, probe_shape, probe_shape[1], any_fitting=True)
            if not reply[0] & EXCEPTION:
                probes.note_answer(probe, probe_shape)
            if probe_shape == shape or reply[0] & EXCEPTION:
                if backlog.owed:
                    request, last_shape = _read_request(device, (_OTHER_TABLE[own[0]], own[1], 1))
                    with suppress(Dropped):  # some devices hang up instead of refusing
                        await self.connection.send(device, request, last_shape, last_shape[1])
                backlog.begin_quiet_spell(device.timeout)
        if backlog.spell:
            await self._sit_out_spell(device)

    async def _sit_out_spell(self, device: Device) -> None:
        backlog = self.connection.backlogs[device.unit_id]
        while backlog.owed:
            if (left := backlog.quiet_left()) > _LONGEST_HOLD * device.timeout:
                raise CatchingUp(f"unit {device.unit_id} at {self._endpoint} is catching up after lost replies", left)
            await asyncio.sleep(min(max(left, 0.001), device.timeout / 10))
            if left <= 0 and backlog.quiet_left() <= 0:  # the sleep lets in replies that came during a stall
                break
        backlog.end_quiet_spell()


def _read_request(device: Device, span: Span) -> tuple[ModbusPDU, bytes]:
    """The request, and how its reply begins."""
    table, start, count = span
    request = _READ_REQUESTS[table](address=start, count=count, dev_id=device.unit_id)
    return request, bytes((request.function_code, data_bytes(table, count)))


def _write_request(
    device: Device, table: Table, start: int, words: list[int], multiple: bool
) -> tuple[ModbusPDU, bytes]:
    """The request, and its acknowledgement."""
    content: dict[str, Any]
    if table == "coil":
        content, value = {"bits": [bool(word) for word in words]}, 0xFF00 * words[0]
    else:
        content, value = {"registers": words}, words[0]
    request = _WRITE_REQUESTS[table, multiple](address=start, dev_id=device.unit_id, **content)
    return request, bytes([request.function_code]) + start.to_bytes(2) + (len(words) if multiple else value).to_bytes(2)
