"""One Modbus connection: a request goes out, and only its own, whole reply comes back."""

from __future__ import annotations

import asyncio
import logging
import math
import time
from collections.abc import Callable
from typing import Any

from pymodbus import FramerType, ModbusException
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient, ModbusBaseClient
from pymodbus.pdu import ModbusPDU, bit_message, register_message

from drivers.driver import DeviceError
from drivers.points import BIT_TABLES, Device, ModbusEndpoint, Table

logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it logs every miss; the link logs loss and recovery

_READ_REQUESTS: dict[str, type[ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
}
_EXCEPTIONS = {
    1: "illegal function",
    2: "illegal address",
    3: "illegal value",
    4: "device failure",
    5: "busy",
    6: "busy",
}
_GATEWAY_EXCEPTIONS = (10, 11)
_BITS_PER_CHARACTER = 11


class NoReply(DeviceError):  # noqa: N818
    """No usable reply came in time. It may still come."""


class Refused(Exception):  # noqa: N818
    """The device answered with a Modbus exception."""

    def __init__(self, code: int) -> None:
        super().__init__(f"the device refuses it: {_EXCEPTIONS.get(code, 'unknown cause')} (exception {code})")
        self.busy = code in (5, 6)


def _unparsed(function: int) -> type[ModbusPDU]:
    """A reply that keeps its bytes, so that they can be checked and then decoded in one go."""

    class Reply(ModbusPDU):
        function_code = function
        data = b""

        @classmethod
        def x_calculateRtuFrameSize(cls, data: bytes) -> int:  # noqa: N802
            return data[2] + 5 if function <= 4 else 8

        def x_decode(self, data: bytes) -> None:
            self.data = data

        def x_encode(self) -> bytes:
            return self.data

    return Reply


_REPLIES = [_unparsed(function) for function in (1, 2, 3, 4, 5, 6, 15, 16)]


def _dropping_garbage(handle: Callable[..., Any]) -> Callable[..., Any]:
    """pymodbus lets a frame that it cannot decode raise into the event loop."""

    def handle_frame(data: bytes, *expected: int) -> Any:
        try:
            return handle(data, *expected)
        except ModbusException:
            return len(data), None

    return handle_frame


class Line:
    def __init__(self, endpoint: ModbusEndpoint) -> None:
        self._endpoint = endpoint
        self._client: ModbusBaseClient | None = None
        self._free_at = -math.inf
        self._misses_in_a_row = 0
        self._frame_gap = max(0.002, 3.5 * _BITS_PER_CHARACTER / endpoint.baud) if endpoint.serial_port else 0.0

    async def read(self, device: Device, table: Table, start: int, count: int) -> bytes:
        data = await self._ask(device, _READ_REQUESTS[table](address=start, count=count, dev_id=device.unit_id))
        size = (count + 7) // 8 if table in BIT_TABLES else 2 * count
        if len(data) != size + 1 or data[0] != size:
            raise self._miss(device, f"a reply of {len(data) - 1} bytes to a request for {size}")
        return data[1:]

    async def write(self, device: Device, table: Table, start: int, words: list[int], multiple: bool) -> None:
        where: dict[str, Any] = {"address": start, "dev_id": device.unit_id}
        request: ModbusPDU
        if table == "coil":
            kind = bit_message.WriteMultipleCoilsRequest if multiple else bit_message.WriteSingleCoilRequest
            request, echo = kind(bits=[bool(word) for word in words], **where), 0xFF00 * words[0]
        elif multiple:
            request, echo = (
                register_message.WriteMultipleRegistersRequest(registers=words, count=len(words), **where),
                0,
            )
        else:
            request, echo = register_message.WriteSingleRegisterRequest(registers=words, **where), words[0]
        data = await self._ask(device, request)
        # A device that rounds or clamps may echo what it kept, which the read-back then shows.
        expected = start.to_bytes(2) + (len(words) if multiple else echo).to_bytes(2)
        if len(data) != len(expected) or data[:2] != expected[:2] or (multiple and data != expected):
            raise self._miss(device, "the acknowledgement of another write")

    def close(self) -> None:
        if self._client:
            self._client.close()
        self._client = None

    async def _ask(self, device: Device, request: ModbusPDU) -> bytes:
        client = self._client if self._client and self._client.connected else await self._connect(device)
        if (wait := self._free_at - time.monotonic()) > 0:
            await asyncio.sleep(wait)
        client.ctx.comm_params.timeout_connect = device.timeout
        try:
            reply: Any = await client.execute(False, request)
        except (ModbusException, OSError):
            if not client.connected:
                raise DeviceError(f"{self._endpoint} closed the connection") from None
            raise self._miss(device, f"no reply within {device.timeout:g} s") from None
        finally:
            self._free_at = time.monotonic() + max(device.pause, self._frame_gap)
        self._misses_in_a_row = 0
        if not reply.isError():
            return bytes(reply.data)
        if reply.exception_code in _GATEWAY_EXCEPTIONS:
            raise DeviceError(f"the gateway at {self._endpoint} cannot reach unit {device.unit_id}")
        raise Refused(reply.exception_code)

    def _miss(self, device: Device, what: str) -> NoReply:
        """A new connection cures a dead socket and, under RTU framing, sheds a late reply."""
        self._misses_in_a_row += 1
        if not self._endpoint.serial_port and (self._endpoint.is_rtu or self._misses_in_a_row > 1):
            self.close()
        return NoReply(f"unit {device.unit_id} at {self._endpoint} gave {what}")

    async def _connect(self, device: Device) -> ModbusBaseClient:
        self.close()
        endpoint = self._endpoint
        options: dict[str, Any] = {"timeout": device.timeout, "retries": 0, "reconnect_delay": 0}
        options["framer"] = FramerType.RTU if endpoint.is_rtu else FramerType.SOCKET
        client: ModbusBaseClient
        if endpoint.serial_port:
            client = AsyncModbusSerialClient(endpoint.serial_port, **serial_settings(endpoint), **options)
            trouble = f"cannot open {endpoint}; check that it exists, that this user may use it, and its settings"
        else:
            client = AsyncModbusTcpClient(endpoint.host, port=endpoint.port, **options)
            trouble = f"cannot connect to {endpoint}"
        for reply in _REPLIES:
            client.register(reply)
        client.ctx.framer.handleFrame = _dropping_garbage(client.ctx.framer.handleFrame)  # type: ignore[method-assign]
        try:
            connected = await client.connect()
        except Exception as error:  # termios raises its own errors for settings that a port lacks
            raise DeviceError(f"{trouble} ({error})") from None
        if not connected:
            raise DeviceError(trouble)
        self._client = client
        return client


def serial_settings(endpoint: ModbusEndpoint) -> dict[str, Any]:
    return {"baudrate": endpoint.baud, "parity": endpoint.parity[0].upper(), "stopbits": endpoint.stop_bits}
